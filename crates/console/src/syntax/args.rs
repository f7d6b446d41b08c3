//! The words and quantities of a command.

use syncclock::{Rate, Span};

use crate::Error;

const BILLION: i128 = 1_000_000_000;

/// Units of time in nanoseconds, and of rate in parts per trillion.
const TIME_UNITS: &[(&str, i128)] = &[
    ("ns", 1),
    ("us", 1_000),
    ("ms", 1_000_000),
    ("s|sec|second|seconds", BILLION),
    ("m|min|minute|minutes", 60 * BILLION),
    ("h|hour|hours", 3600 * BILLION),
    ("d|day|days", 86_400 * BILLION),
];
const RATE_UNITS: &[(&str, i128)] = &[("ppm", 1_000_000), ("ppb", 1_000), ("ppt", 1)];

const THOUSANDS: &str = "1.5 or 1500 in place of a number like 1,500, which could be either";

/// What is left of a command. Letter case and spaces never matter, and a method that fails takes
/// nothing.
#[derive(Clone, Copy)]
pub struct Args<'a>(pub(super) &'a str);

impl<'a> Args<'a> {
    pub fn new(text: &'a str) -> Self {
        Self(text.trim())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Fails unless nothing is left.
    pub fn end(&self) -> Result<(), Error> {
        if self.is_empty() { Ok(()) } else { Err(self.expected("nothing more")) }
    }

    /// The next word, left in place.
    pub fn peek(&self) -> &'a str {
        self.0.split(' ').next().unwrap_or_default()
    }

    /// Takes the next word.
    pub fn word(&mut self) -> &'a str {
        self.take(self.peek().len())
    }

    /// Takes all that is left.
    pub fn rest(&mut self) -> &'a str {
        self.take(self.0.len())
    }

    /// Takes `length` bytes and the spaces after them.
    pub(super) fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.0.split_at(length);
        self.0 = rest.trim_start();
        taken
    }

    /// The error for finding the next word in place of `what`.
    pub fn expected(&self, what: &'static str) -> Error {
        Error::Expected { what, found: self.0.into() }
    }

    /// Runs `parse`, and takes what it took only if it succeeds.
    pub fn attempt<T>(&mut self, parse: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        parse(&mut ahead).inspect(|_| *self = ahead)
    }

    /// A value, unless nothing is left.
    pub fn optional<T>(
        &mut self,
        parse: fn(&mut Self) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        (!self.is_empty()).then(|| parse(self)).transpose()
    }

    /// Takes `phrase` if it comes next. `|` separates the spellings of one word.
    pub fn accept(&mut self, phrase: &str) -> bool {
        let all =
            |args: &mut Self| phrase.split(' ').all(|word| args.accept_word(word)).then_some(());
        self.attempt(all).is_some()
    }

    fn accept_word(&mut self, spellings: &str) -> bool {
        let found = spellings.split('|').find(|word| {
            let Some((head, tail)) = self.0.split_at_checked(word.len()) else { return false };
            let runs_on =
                head.ends_with(char::is_alphabetic) && tail.starts_with(char::is_alphabetic);
            head.eq_ignore_ascii_case(word) && !runs_on
        });
        found.map(|word| self.take(word.len())).is_some()
    }

    /// Takes one of `choices`, if one comes next.
    pub fn pick<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        choices.iter().find(|(phrase, _)| self.accept(phrase)).map(|&(_, value)| value)
    }

    /// Takes one of `choices`, which `what` lists for the error.
    pub fn choice<T: Copy>(
        &mut self,
        what: &'static str,
        choices: &[(&str, T)],
    ) -> Result<T, Error> {
        self.pick(choices).ok_or_else(|| self.expected(what))
    }

    pub fn switch(&mut self) -> Result<bool, Error> {
        self.choice("on or off", &[("on|yes|true|1", true), ("off|no|false|0", false)])
    }

    /// Drops the `=` before a value, and quotes around it.
    pub fn begin_value(&mut self) {
        self.accept("=");
        if let Some(inner) = self.0.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
            *self = Self::new(inner);
        }
    }

    /// Whether a number comes next as a word of its own, with no unit after it.
    pub fn is_bare_number(mut self) -> bool {
        let mut word = Self::new(self.word());
        word.sign();
        let has_unit = self.pick(TIME_UNITS).or(self.pick(RATE_UNITS)).is_some();
        word.decimal().is_some() && word.is_empty() && !has_unit && self.month().is_none()
    }

    /// A whole number that fits `T`, which `what` describes for the error.
    pub fn integer<T: TryFrom<i128>>(&mut self, what: &'static str) -> Result<T, Error> {
        let whole = |args: &mut Self| {
            let value = args.sign() * args.decimal().filter(|value| value % BILLION == 0)?;
            (value / BILLION).try_into().ok()
        };
        self.attempt(whole).ok_or_else(|| self.expected_number(what))
    }

    /// A signed length of time: seconds, a number with a unit, or `h:m[:s]`.
    pub fn span(&mut self) -> Result<Span, Error> {
        let span = self.attempt(|args| {
            let sign = args.sign();
            let nanos = sign
                * args.attempt(Self::sexagesimal).or_else(|| args.scaled(TIME_UNITS, BILLION))?;
            let seconds = nanos.div_euclid(BILLION).try_into().ok()?;
            Some(Span::from_secs(seconds) + Span::from_nanos(nanos.rem_euclid(BILLION) as i64))
        });
        span.ok_or_else(|| {
            self.expected_number("a length of time such as 1.5, 250ms, 2min or 1:30:00")
        })
    }

    /// A [`span`](Self::span) that is not negative.
    pub fn duration(&mut self) -> Result<Span, Error> {
        let before = *self;
        let span = self.span()?;
        if span < Span::ZERO {
            Err(before.expected("a length of time that is not negative"))
        } else {
            Ok(span)
        }
    }

    /// A rate in ppm, or with a unit.
    pub fn rate(&mut self) -> Result<Rate, Error> {
        let rate = self.attempt(|args| {
            let ppt = args.sign() * args.scaled(RATE_UNITS, 1_000_000)?;
            (ppt.abs() < 500 * BILLION).then(|| Rate::from_ppt(ppt as i64))
        });
        rate.ok_or_else(|| {
            self.expected_number("a rate below 500000 ppm, such as 50, -12.5ppm or 300ppb")
        })
    }

    pub(super) fn sign(&mut self) -> i128 {
        self.pick(&[("-", -1), ("+", 1)]).unwrap_or(1)
    }

    /// An unsigned number times its unit, or times `default` if it has none.
    fn scaled(&mut self, units: &[(&str, i128)], default: i128) -> Option<i128> {
        Some(self.decimal()?.checked_mul(self.pick(units).unwrap_or(default))? / BILLION)
    }

    /// `h:m[:s]` in nanoseconds.
    fn sexagesimal(&mut self) -> Option<i128> {
        let hours = self.digits(1..=9)?;
        self.accept(":").then_some(())?;
        let minutes = self.digits(1..=2).filter(|&minutes| minutes < 60)?;
        // Seconds below 60 have no thousands, so `15,500` can mean only one thing here.
        let nanos = if self.accept(":") { self.fixed().filter(|&n| n < 60 * BILLION)? } else { 0 };
        Some((i128::from(hours) * 60 + i128::from(minutes)) * 60 * BILLION + nanos)
    }

    /// An unsigned decimal in billionths, unless its comma may mark thousands.
    fn decimal(&mut self) -> Option<i128> {
        if self.may_be_thousands() { None } else { self.fixed() }
    }

    /// An unsigned decimal in billionths, with a point or a comma. Further places are dropped.
    fn fixed(&mut self) -> Option<i128> {
        let text = self.numeral();
        let (whole, places) = text.split_once(['.', ',']).unwrap_or((text, ""));
        let is_malformed = whole.len() + places.len() == 0 || places.contains(['.', ',']);
        if whole.len() > 20 || is_malformed {
            return None;
        }
        self.take(text.len());
        let digits = whole.bytes().chain(places.bytes().chain([b'0'; 9]).take(9));
        Some(digits.fold(0, |value, digit| value * 10 + i128::from(digit - b'0')))
    }

    /// The digits, points and commas that come next. A comma at their end is not the number's.
    fn numeral(&self) -> &'a str {
        let length = self.0.bytes().take_while(|b| b.is_ascii_digit() || b".,".contains(b)).count();
        self.0[..length].trim_end_matches(',')
    }

    /// Whether a number such as `1,500` comes next, which is 1.5 to some and 1500 to others.
    fn may_be_thousands(&self) -> bool {
        self.numeral().split_once(',').is_some_and(|(whole, places)| {
            (1..=3).contains(&whole.len()) && !whole.starts_with('0') && places.len() == 3
        })
    }

    /// The error for a number that is not `what`.
    fn expected_number(&self, what: &'static str) -> Error {
        let mut unsigned = *self;
        unsigned.sign();
        self.expected(if unsigned.may_be_thousands() { THOUSANDS } else { what })
    }

    /// A run of digits whose length lies in `lengths`.
    pub(super) fn digits(&mut self, lengths: core::ops::RangeInclusive<usize>) -> Option<u32> {
        let length = self.0.bytes().take_while(u8::is_ascii_digit).count();
        lengths.contains(&length).then(|| self.take(length).parse().ok())?
    }
}
