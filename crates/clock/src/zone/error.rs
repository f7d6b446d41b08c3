//! Why a zone was refused, and the limits behind that.

pub(super) const HOUR: i32 = 3600;
pub(super) const DAY: i32 = 24 * HOUR;
/// The largest offset that POSIX allows, 24:59:59.
const MAX_OFFSET: i32 = 25 * HOUR - 1;
/// Each name is stored twice in 80 bytes, beside four angle brackets, a nine-byte offset and three
/// NULs.
pub(super) const MAX_NAMES: usize = (80 - 4 - 9 - 3) / 2;

/// Why a zone or a daylight setting was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ZoneError {
    /// A name is missing, or its `<` is not closed.
    #[error("a zone starts with a name, as in MST7MDT or <+03>-3")]
    Name,
    /// The names do not fit.
    #[error("a zone's two names may take {MAX_NAMES} bytes together")]
    NamesTooLong,
    /// The offset is missing or out of range.
    #[error("a zone's name is followed by its hours west of UTC, [+|-]h[:m[:s]] up to 24:59:59")]
    Offset,
    /// The daylight offset is out of range.
    #[error("a daylight offset is at most 24:59:59 either way")]
    DaylightOffset,
    /// The text after the names is not a pair of rules.
    #[error("the names may be followed by ,START,END, each Mm.w.d, Jn or n with an optional /time")]
    Rules,
    /// A rule's day is out of range.
    #[error("a yearly rule needs a day that every year has")]
    Day,
    /// A rule's time is out of range.
    #[error("a rule's time is [+|-]h[:m[:s]], within 167:59:59 of midnight")]
    Time,
    /// A TZif file cannot be used.
    #[error("{0}")]
    File(#[from] FileError),
}

/// What is wrong with a TZif file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FileError {
    /// It is some other kind of file.
    #[error("the zone's file does not begin with `TZif`, as those of /usr/share/zoneinfo do")]
    Magic,
    /// It is shorter than its headers say, or they are wrong.
    #[error("the zone's file is damaged: it is cut short, or its header's counts are wrong")]
    Truncated,
    /// It is one of tzdata's `right/` zones, whose times are not Unix times.
    #[error("the zone's file counts leap seconds: use the same zone from outside right/")]
    LeapSeconds,
    /// The transitions do not ascend.
    #[error("the zone's file is damaged: its transitions are out of order")]
    Order,
    /// A local time type is missing or out of range.
    #[error("the zone's file is damaged: an offset or daylight flag is missing or out of range")]
    Type,
    /// An abbreviation is missing or malformed.
    #[error("the zone's file is damaged: a name is not 1 to {MAX_NAMES} letters, digits and signs")]
    Name,
    /// The closing rule is malformed.
    #[error("the zone's file is damaged: its last line is not a POSIX TZ rule")]
    Rule,
}

pub(super) fn check_saving(seconds: i32) -> Result<i32, ZoneError> {
    let fits = (-MAX_OFFSET..=MAX_OFFSET).contains(&seconds);
    if fits { Ok(seconds) } else { Err(ZoneError::DaylightOffset) }
}
