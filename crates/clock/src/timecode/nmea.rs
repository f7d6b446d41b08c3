//! The time in NMEA 0183's RMC and ZDA sentences. The NMEA crates parse it as floating point,
//! which a kernel may not have.

use crate::{DateTime, Instant, Span};

/// The standard allows 82 bytes, and receivers with many decimals go a little over.
const MAX_LINE: usize = 120;

/// Which sentences give the time. Some receivers' RMC and ZDA are a second apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sentences {
    /// RMC while it comes, and ZDA when there has been none for 10 s.
    #[default]
    Auto,
    /// RMC alone.
    Rmc,
    /// ZDA alone. It counts only while RMC, if there is any, reports a fix.
    Zda,
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Rmc,
    Zda,
}

#[derive(Clone, Copy)]
pub(super) enum Sentence {
    Time(Kind, Instant),
    /// The receiver does not know the time.
    NoFix(Kind),
    Bad,
}

pub(super) struct Nmea {
    line: [u8; MAX_LINE],
    /// One more than fits, if the line was too long.
    length: usize,
    /// The last RMC was void. ZDA has no such field, and shows a guess meanwhile.
    void: bool,
}

impl Nmea {
    pub const NEW: Self = Self { line: [0; MAX_LINE], length: 0, void: false };

    /// Drops the line that is arriving.
    pub fn clear(&mut self) {
        self.length = 0;
    }

    /// Takes a byte. RMC's two-digit year lies in the century from `first_year`.
    pub fn push(&mut self, byte: u8, first_year: i32) -> Option<Sentence> {
        let ends = matches!(byte, b'\r' | b'\n' | b'$');
        let length = if ends { core::mem::take(&mut self.length) } else { 0 };
        let sentence = match self.line.get(..length) {
            Some([]) => Some(None),
            line => line.and_then(checked).and_then(|body| parse(body, &mut self.void, first_year)),
        };
        if !ends || byte == b'$' {
            if let Some(slot) = self.line.get_mut(self.length) {
                *slot = byte;
            }
            self.length = (self.length + 1).min(MAX_LINE + 1);
        }
        sentence.unwrap_or(Some(Sentence::Bad))
    }
}

/// What lies between `$` and `*`, if the checksum after it is right.
fn checked(line: &[u8]) -> Option<&[u8]> {
    let [b'$', body @ .., b'*', high, low] = line else { return None };
    let sum = char::from(*high).to_digit(16)? << 4 | char::from(*low).to_digit(16)?;
    (u32::from(body.iter().fold(0, |sum, byte| sum ^ byte)) == sum).then_some(body)
}

/// `None` for a malformed sentence, and `Some(None)` for one with nothing to say.
fn parse(body: &[u8], void: &mut bool, first_year: i32) -> Option<Option<Sentence>> {
    let field = |index| body.split(|&byte| byte == b',').nth(index);
    let (kind, date) = match field(0)? {
        [b'P', ..] => return Some(None),
        [_, _, b'R', b'M', b'C'] => {
            *void = field(2)? != b"A";
            if *void {
                return Some(Some(Sentence::NoFix(Kind::Rmc)));
            }
            let [day, month, year] = pairs(field(9)?)?;
            // GPS's week 0 is no date, in whichever century the digits would fall.
            let first_year = if (year, month) == (80, 1) && day <= 12 { 1980 } else { first_year };
            (Kind::Rmc, (first_year + (i32::from(year) - first_year).rem_euclid(100), month, day))
        }
        [_, _, b'Z', b'D', b'A'] if *void || field(1)?.is_empty() => {
            return Some(Some(Sentence::NoFix(Kind::Zda)));
        }
        [_, _, b'Z', b'D', b'A'] => {
            let ([day], [month]) = (pairs(field(2)?)?, pairs(field(3)?)?);
            let [century, year] = pairs(field(4)?)?;
            (Kind::Zda, (i32::from(century) * 100 + i32::from(year), month, day))
        }
        _ => return Some(None),
    };
    let (whole, decimals) = field(1)?.split_at_checked(6)?;
    let fraction = match decimals {
        [] => Span::ZERO,
        [b'.', digits @ ..] if digits.len() <= 9 => {
            Span::from_nanos(number(digits)? * 10i64.pow(9 - digits.len() as u32))
        }
        _ => return None,
    };
    let time = DateTime::new(date, pairs(whole)?.into());
    // Unix time cannot tell a leap second from the second before it.
    time.ok().map(|time| {
        (time.time().2 < 60).then(|| Sentence::Time(kind, time.to_instant() + fraction))
    })
}

/// At most nine digits.
fn number(digits: &[u8]) -> Option<i64> {
    digits
        .iter()
        .try_fold(0, |sum, &digit| Some(sum * 10 + i64::from(char::from(digit).to_digit(10)?)))
}

/// Exactly `N` two-digit numbers.
fn pairs<const N: usize>(digits: &[u8]) -> Option<[u8; N]> {
    let mut numbers = [0; N];
    for (slot, pair) in numbers.iter_mut().zip(digits.chunks(2)) {
        *slot = number(pair)? as u8;
    }
    (digits.len() == 2 * N).then_some(numbers)
}
