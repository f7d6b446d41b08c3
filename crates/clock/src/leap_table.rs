//! The IERS's `leap-seconds.list`, read where it lies.
//!
//! ```text
//! #$  3960835200              when it was written, in seconds since 1900
//! #@  3991593600              when it expires
//! 3692217600  37  # comment   TAI less UTC, from that midnight on
//! #h  49db2447 571e5e1b ...   the SHA-1 of the digits of all the numbers above
//! ```

use core::fmt;

use sha1_smol::Sha1;

use crate::{Instant, Leap};

/// The seconds from 1900 to 1970.
const NTP_EPOCH: i64 = 2_208_988_800;
const DAY: i64 = 86_400;

/// What is wrong with a leap table. Lines count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the one field is described above")]
pub enum LeapTableError {
    /// A line cannot be read.
    #[error("line {line} of the leap table is not an ASCII line in the form of leap-seconds.list")]
    Syntax { line: u32 },
    /// An entry cannot follow the one before.
    #[error("line {line} of the leap table must give a later midnight, and an offset 1 s away")]
    Sequence { line: u32 },
    /// There is no entry, or no expiry after the last.
    #[error("the leap table needs its entries, and an expiry (#@) that is not before them")]
    Incomplete,
    /// The hash is missing.
    #[error("the leap table has no hash (#h): it may have been cut short")]
    NoHash,
    /// The hash is not that of the contents.
    #[error("the leap table does not match its hash (#h): it was damaged or edited")]
    WrongHash,
}

/// A leap second that a [`LeapTable`] lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ListedLeap {
    /// Whether a second is inserted or deleted.
    pub kind: Leap,
    /// The midnight that ends the day with the leap.
    pub midnight: Instant,
}

/// Every leap second from 1972 to the table's expiry, for
/// [`Timekeeper::set_leap_table`](crate::Timekeeper::set_leap_table).
///
/// ```
/// use syncclock::{Instant, LeapTable};
///
/// let table = LeapTable::parse(b"#@ 3991593600\n3644697600 36\n3692217600 37\n\
///                                #h 0e2ee97b 8f0b9935 05bdca59 b5a2a230 88b14b66\n")?;
/// assert_eq!(table.tai_offset_at(Instant::from_unix(1_700_000_000)), 37);
/// assert_eq!(format!("{:.0}", table.expires()), "2026-06-28T00:00:00Z");
/// # Ok::<(), syncclock::LeapTableError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct LeapTable {
    /// The file, from its first entry to its last.
    entries: &'static [u8],
    /// In days since 1970.
    expires: i32,
}

/// The time between two leaps.
#[derive(Clone, Copy)]
pub(crate) struct Era {
    /// TAI less UTC.
    pub offset: i16,
    /// What the leap at its end adds to UTC, or 0 for the last era.
    pub step: i8,
    /// The day after that leap, counted from 1970.
    pub until: i32,
}

impl Era {
    pub fn midnight(self) -> i64 {
        i64::from(self.until) * DAY
    }

    /// The second at whose start the leap happens. A deletion comes a second before midnight.
    pub fn edge(self) -> i64 {
        self.midnight() - i64::from(self.step.max(0))
    }
}

impl LeapTable {
    /// Reads the `leap-seconds.list` that the IERS, NIST and tzdata publish, and checks its hash.
    /// An expired table is no error.
    pub fn parse(file: &'static [u8]) -> Result<Self, LeapTableError> {
        let file = file.strip_prefix("\u{feff}".as_bytes()).unwrap_or(file);
        let table = Self::check(file)?;
        check_hash(file).map(|()| table)
    }

    #[inline(never)]
    fn check(file: &'static [u8]) -> Result<Self, LeapTableError> {
        let (mut start, mut end, mut expires, mut last) = (None, 0, None, None::<(i32, i16)>);
        let (mut at, mut line) = (0, 0_u32);
        for text in file.split_inclusive(|&byte| byte == b'\n') {
            line = line.saturating_add(1);
            let syntax = LeapTableError::Syntax { line };
            if let Some(value) = text.strip_prefix(b"#@") {
                expires = Some(words(value).next().and_then(day_of).ok_or(syntax)?.0);
            } else if words(text).next().is_some() {
                let (day, offset) = entry(text).ok_or(syntax)?;
                if last.is_some_and(|last| day <= last.0 || offset.abs_diff(last.1) != 1) {
                    return Err(LeapTableError::Sequence { line });
                }
                (start, end, last) = (start.or(Some(at)), at + text.len(), Some((day, offset)));
            }
            at += text.len();
        }
        let entries = start.and_then(|start| file.get(start..end));
        let expires = expires.filter(|&expires| last.is_some_and(|(day, _)| day <= expires));
        let table = entries.zip(expires).map(|(entries, expires)| Self { entries, expires });
        table.ok_or(LeapTableError::Incomplete)
    }

    /// The time from which there may be leaps that the table does not list.
    pub fn expires(&self) -> Instant {
        Instant::from_unix(i64::from(self.expires) * DAY)
    }

    /// TAI less UTC at `utc`. Before 1972, when that was not whole seconds, it is the first offset
    /// listed, and after the expiry the last.
    pub fn tai_offset_at(&self, utc: Instant) -> i32 {
        self.era(utc.unix_seconds()).offset.into()
    }

    /// The first leap that is listed after `utc`.
    pub fn next_leap(&self, utc: Instant) -> Option<ListedLeap> {
        let era = self.era(utc.unix_seconds());
        let kind = if era.step < 0 { Leap::Insert } else { Leap::Delete };
        (era.step != 0).then(|| ListedLeap { kind, midnight: Instant::from_unix(era.midnight()) })
    }

    /// The era that holds `second`. The clock is locked meanwhile, and the present is in the last era
    /// or near it, so this reads from the end.
    #[inline(never)]
    pub(crate) fn era(&self, second: i64) -> Era {
        let mut era = Era { offset: 0, step: 0, until: i32::MAX };
        let mut later = None;
        for (day, offset) in self.entries.rsplit(|&byte| byte == b'\n').filter_map(entry) {
            let (until, next) = later.replace((day, offset)).unwrap_or((i32::MAX, offset));
            era = Era { offset, step: (offset - next) as i8, until };
            if i64::from(day) * DAY <= second {
                break;
            }
        }
        era
    }

    /// As [`era`](Self::era), reading forwards from byte `start`. It moves that on to the era's own
    /// entry, so that a walk through the eras need not read the earlier ones again.
    #[inline(never)]
    pub(crate) fn era_from(&self, start: &mut usize, second: i64) -> Era {
        let (mut found, mut at) = (None, *start);
        for line in self.entries.get(at..).unwrap_or_default().split(|&byte| byte == b'\n') {
            if let Some((day, next)) = entry(line) {
                if let Some(offset) = found.filter(|_| i64::from(day) * DAY > second) {
                    return Era { offset, step: (offset - next) as i8, until: day };
                }
                (found, *start) = (Some(next), at);
            }
            at += line.len() + 1;
        }
        Era { offset: found.unwrap_or(0), step: 0, until: i32::MAX }
    }
}

impl fmt::Debug for LeapTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LeapTable").field("expires", &self.expires()).finish_non_exhaustive()
    }
}

/// The words of a line, up to its comment.
fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let text = line.split(|&byte| byte == b'#').next().unwrap_or_default();
    text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

fn number(word: &[u8], radix: u32) -> Option<i64> {
    word.iter().try_fold(0_i64, |value, &byte| {
        value.checked_mul(radix.into())?.checked_add(char::from(byte).to_digit(radix)?.into())
    })
}

/// The day of an NTP time, counted from 1970, and whether the time is that day's start.
fn day_of(word: &[u8]) -> Option<(i32, bool)> {
    let seconds = number(word, 10)? - NTP_EPOCH;
    Some((seconds.div_euclid(DAY).try_into().ok()?, seconds % DAY == 0))
}

/// The day on which an offset takes effect, and the offset.
#[inline(always)]
fn entry(line: &[u8]) -> Option<(i32, i16)> {
    let mut words = words(line);
    let ((day, is_midnight), offset) = (day_of(words.next()?)?, number(words.next()?, 10)?);
    (is_midnight && words.next().is_none()).then_some((day, offset.try_into().ok()?))
}

#[inline(never)]
fn check_hash(file: &[u8]) -> Result<(), LeapTableError> {
    let (mut hash, mut stated) = (Sha1::new(), None);
    for line in file.split(|&byte| byte == b'\n') {
        match line {
            [b'#', b'h', rest @ ..] if rest.first().is_some_and(u8::is_ascii_whitespace) => {
                stated = Some(rest);
            }
            [b'#', b'$' | b'@', numbers @ ..] | numbers => {
                words(numbers).for_each(|number| hash.update(number));
            }
        }
    }
    // Some editions leave out the leading zeros of the hash's five words.
    let stated = words(stated.ok_or(LeapTableError::NoHash)?).map(|word| number(word, 16));
    let digest = hash.digest().bytes();
    let computed = digest
        .chunks(4)
        .map(|word| Some(word.iter().fold(0, |value, &byte| value << 8 | i64::from(byte))));
    if stated.eq(computed) { Ok(()) } else { Err(LeapTableError::WrongHash) }
}
