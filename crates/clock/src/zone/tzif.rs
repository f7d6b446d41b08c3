//! TZif files (RFC 9636), read where they lie.
//!
//! A file lists *periods*: the first runs from the beginning of time, and each transition begins
//! another. After the last transition, the TZ rule that closes the file takes over.

use core::ffi::CStr;
use core::fmt;

use super::error::{FileError, HOUR, MAX_NAMES};

const HEADER: usize = 44;
/// The bytes of a local time type: its offset, its daylight flag, and where its name begins.
const TYPE: usize = 6;

/// How many periods of daylight time may follow each other before the standard time behind them is
/// guessed. Britain had eleven from 1940 to 1945.
const LOOK_BACK: usize = 32;

/// The offsets that section 3.2 allows, from -24:59:59 to 25:59:59.
pub(super) const OFFSETS: core::ops::RangeInclusive<i32> = 1 - 25 * HOUR..=26 * HOUR - 1;

/// What clocks show during one period.
#[derive(Clone, Copy, Default)]
pub(super) struct Period {
    /// Seconds east of UTC.
    pub offset: i32,
    pub daylight: bool,
}

/// A header and its data block. The header's counts are read anew for each question, which keeps a
/// zone small.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Table(&'static [u8]);

impl Table {
    /// Checks a whole file, and returns its table and its closing rule, which may be empty.
    #[inline(never)]
    pub fn open(file: &'static [u8]) -> Result<(Self, &'static [u8]), FileError> {
        let (mut table, mut rest) = Self::split(file, 4)?;
        let mut rule: &[u8] = &[];
        // Version 2 and later repeat the block with 64-bit times, and then give the rule.
        if table.width() == 8 {
            (table, rest) = Self::split(rest, 8).map_err(|_| FileError::Truncated)?;
            let mut lines = rest.splitn(3, |&byte| byte == b'\n');
            rule = match (table.width(), lines.next(), lines.next(), lines.next()) {
                (8, Some([]), Some(rule), Some(_)) => rule,
                _ => return Err(FileError::Truncated),
            };
        }
        table.check().map(|()| (table, rule))
    }

    /// Takes a header and a block whose times have `width` bytes.
    fn split(bytes: &'static [u8], width: u64) -> Result<(Self, &'static [u8]), FileError> {
        if !bytes.starts_with(b"TZif") {
            return Err(FileError::Magic);
        }
        // Two kinds of indicator, leap records, transitions, types and the names' bytes.
        let sizes = [1, 1, width + 4, width + 1, TYPE as u64, 1].into_iter().enumerate();
        let block: u64 = sizes.map(|(field, size)| Self(bytes).count(field) as u64 * size).sum();
        let end = usize::try_from(block + HEADER as u64).ok();
        let parts = end.and_then(|end| bytes.split_at_checked(end));
        parts.map(|(table, rest)| (Self(table), rest)).ok_or(FileError::Truncated)
    }

    fn check(&self) -> Result<(), FileError> {
        if self.count(2) != 0 {
            return Err(FileError::LeapSeconds);
        }
        if (1..self.len()).any(|index| self.transition(index - 1) >= self.transition(index)) {
            return Err(FileError::Order);
        }
        for index in 0..=self.len() {
            let &[.., flag, _] = self.record(index).ok_or(FileError::Type)?;
            if flag > 1 || !OFFSETS.contains(&self.period(index).offset) {
                return Err(FileError::Type);
            }
            let name = self.name(index);
            let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"+-".contains(&byte);
            if !(1..=MAX_NAMES).contains(&name.len()) || !name.bytes().all(is_plain) {
                return Err(FileError::Name);
            }
        }
        Ok(())
    }

    fn bytes<const N: usize>(&self, at: usize) -> Option<&'static [u8; N]> {
        self.0.get(at..)?.first_chunk()
    }

    /// One of the header's six counts.
    fn count(&self, field: usize) -> usize {
        self.bytes(20 + 4 * field).map_or(0, |&count| u32::from_be_bytes(count) as usize)
    }

    /// The bytes in a time.
    fn width(&self) -> usize {
        if self.bytes(4) == Some(&[0]) { 4 } else { 8 }
    }

    /// The number of transitions, which is also the index of the last period.
    pub fn len(&self) -> usize {
        self.count(3)
    }

    /// The second at which the period `index` ends, unless it is the last.
    pub fn transition(&self, index: usize) -> Option<i64> {
        match self.width() {
            _ if index >= self.len() => None,
            4 => self.bytes(HEADER + 4 * index).map(|&time| i32::from_be_bytes(time).into()),
            _ => self.bytes(HEADER + 8 * index).map(|&time| i64::from_be_bytes(time)),
        }
    }

    /// The index of the period that holds `second`.
    pub fn index_at(&self, second: i64) -> usize {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low + (high - low) / 2;
            if self.transition(middle) <= Some(second) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }

    /// Where the types begin.
    fn types(&self) -> usize {
        HEADER + self.len() * (self.width() + 1)
    }

    /// The type of a period. The first has type 0, and each transition names the next one's.
    fn record(&self, index: usize) -> Option<&'static [u8; TYPE]> {
        let [number] = match index.checked_sub(1) {
            Some(transition) => *self.bytes(self.types() - self.len() + transition)?,
            None => [0],
        };
        let number = Some(usize::from(number)).filter(|&number| number < self.count(4))?;
        self.bytes(self.types() + TYPE * number)
    }

    pub fn period(&self, index: usize) -> Period {
        self.record(index).map_or(Period::default(), |&[offset @ .., flag, _]| Period {
            offset: i32::from_be_bytes(offset),
            daylight: flag != 0,
        })
    }

    /// The abbreviation of a period.
    pub fn name(&self, index: usize) -> &'static str {
        let name = || {
            let names = self.0.get(self.types() + TYPE * self.count(4)..)?.get(..self.count(5))?;
            let &[.., start] = self.record(index)?;
            CStr::from_bytes_until_nul(names.get(start.into()..)?).ok()?.to_str().ok()
        };
        name().unwrap_or_default()
    }

    /// The period that gives standard or `daylight` time to the period `index`: itself, the
    /// standard time before it, or the daylight time that comes next.
    pub fn season(&self, index: usize, daylight: bool) -> Option<usize> {
        let is_wanted = |&index: &usize| self.period(index).daylight == daylight;
        match daylight {
            true => (index..=self.len().min(index + 1)).find(is_wanted),
            false => (0..=index).rev().take(LOOK_BACK).find(is_wanted),
        }
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} transitions", self.len())
    }
}
