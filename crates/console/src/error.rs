//! Why a command or a file was refused.

use core::fmt;

use syncclock::DateError;
use syncclock::zone::ZoneError;

/// The most bytes that a command may take, as UTF-8 and without its comment.
pub const MAX_COMMAND: usize = 1024;

/// The cause of a refusal.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// No command begins this way.
    #[error("unknown command {0}")]
    Unknown(Excerpt),
    /// A value is missing or malformed.
    #[error("expected {what}, found {found}")]
    Expected {
        /// What would be accepted.
        what: &'static str,
        /// What stood there.
        found: Excerpt,
    },
    /// The command is well formed, but cannot be done.
    #[error("{0}")]
    Refused(&'static str),
    /// The clock or one of its devices refused.
    #[error("{0}")]
    Clock(#[from] syncclock::Error),
    /// There is no such date.
    #[error("{0}")]
    Date(#[from] DateError),
    /// There is no such zone or rule.
    #[error("{0}")]
    Zone(#[from] ZoneError),
    /// A time names a weekday other than its date's, which is this.
    #[error("the weekday is wrong: that date is a {0}")]
    Weekday(&'static str),
    /// A time has another zone's abbreviation.
    #[error("{0} is neither UTC nor the current zone's abbreviation: give an offset, as in -05:00")]
    Abbreviation(Excerpt),
    /// The text is neither a zone's name nor a rule.
    #[error("there is no zone {name}; {}", advice(nearest))]
    NoSuchZone {
        /// What stood there.
        name: Excerpt,
        /// The names that are most like it, the nearest first.
        nearest: [Option<&'static str>; 3],
    },
    /// The leap table is damaged.
    #[error("{0}")]
    LeapTable(#[from] syncclock::LeapTableError),
    /// TIMESYNC refused.
    #[error("{0}")]
    TimeSync(#[from] syncclock_timesync::SettingsError),
    /// The command is too long.
    #[error("a command may take at most {MAX_COMMAND} bytes")]
    TooLong,
    /// The bytes are not Unicode.
    #[error("the text is not UTF-8 or UTF-16; other encodings may be used only in comments")]
    Encoding,
    /// The text holds a control character.
    #[error("a command cannot hold the control character {0:#04x}")]
    Control(u32),
    /// Text follows a DOS end-of-file byte.
    #[error("text follows the DOS end-of-file byte 0x1a; remove one or the other")]
    AfterEnd,
}

fn advice(nearest: &[Option<&str>]) -> impl fmt::Display {
    fmt::from_fn(move |f| {
        let mut names = nearest.iter().flatten();
        let Some(first) = names.next() else {
            return f.write_str("give a name such as Europe/Paris, or a rule such as JST-9");
        };
        write!(f, "nearest: {first}")?;
        names.try_for_each(|name| write!(f, ", {name}"))
    })
}

/// The start of what was typed, to quote in an error. It ends before anything that looks like a key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Excerpt(heapless::String<46, u8>);

impl From<&str> for Excerpt {
    fn from(text: &str) -> Self {
        let after = |mark: &str| {
            let is_mark = |part: &[u8]| part.eq_ignore_ascii_case(mark.as_bytes());
            Some(text.as_bytes().windows(mark.len()).position(is_mark)? + mark.len())
        };
        let marks = ["AES128", "AES256", "HEX:", "ASCII:"].into_iter().filter_map(after);
        let end = text.floor_char_boundary(marks.fold(43, usize::min));
        let more = if end < text.len() { "..." } else { "" };
        Self(text[..end].chars().chain(more.chars()).collect())
    }
}

impl fmt::Display for Excerpt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() { f.write_str("nothing") } else { write!(f, "`{}`", self.0) }
    }
}
