//! Times in a process's memory, at each width.

use crate::Span;
use crate::calls::{Caller, Errno, Width};
use crate::process::table::Setting;

pub(super) type Result<T = i64> = core::result::Result<T, Errno>;

const NANOS_PER_SECOND: i64 = 1_000_000_000;
const HALF_A_NANOSECOND: Span = Span::from_ratio(1, 2_000_000_000);

/// Linux takes any longer length of time, which would be over 292 years, for this one.
pub(super) const LONGEST: Span = Span::from_nanos(i64::MAX);

/// The unit of a structure's fraction of a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unit {
    /// A `timespec`.
    Nanos,
    /// A `timeval`. Those of these calls are two `long`s, even where `time_t` is wider.
    Micros,
}

/// The width at which a caller lays out a structure of `long`s.
pub(super) fn longs(width: Width) -> Width {
    if width == Width::Long64 { width } else { Width::Time32 }
}

impl Unit {
    #[inline(always)]
    fn width(self, width: Width) -> Width {
        if self == Self::Micros { longs(width) } else { width }
    }

    /// Reads `N` fields, unchecked.
    #[inline(always)]
    pub fn read<const N: usize>(
        self,
        caller: &mut impl Caller,
        width: Width,
        address: u64,
    ) -> Result<[i64; N]>
    where
        [i64; N]: bytemuck::Pod,
    {
        let (mut fields, width) = ([0; N], self.width(width));
        width.read(caller, address, &mut fields)?;
        if width == Width::Time64 {
            fields.iter_mut().skip(1).step_by(2).for_each(|it| *it = (*it as i32).into());
        }
        Ok(fields)
    }

    /// A time that is not negative, and whose fraction is less than a second.
    #[inline]
    pub fn span(self, seconds: i64, fraction: i64) -> Result<Span> {
        let nanos = if self == Self::Micros { fraction.saturating_mul(1000) } else { fraction };
        match (seconds, nanos) {
            (0.., 0) => Ok(Span::from_secs(seconds)),
            (0.., 0..NANOS_PER_SECOND) => Ok(Span::from_secs(seconds) + Span::from_nanos(nanos)),
            _ => Err(Errno::Invalid),
        }
    }

    #[inline]
    pub fn read_time(self, caller: &mut impl Caller, width: Width, address: u64) -> Result<Span> {
        let [seconds, fraction] = self.read(caller, width, address)?;
        self.span(seconds, fraction)
    }

    /// Reads an `itimerspec` or an `itimerval`. Only an absolute value can be over [`LONGEST`].
    #[inline(always)]
    pub fn read_setting(
        self,
        caller: &mut impl Caller,
        (width, address): (Width, u64),
        is_absolute: bool,
    ) -> Result<Setting> {
        let [a, b, c, d] = self.read(caller, width, address)?;
        let (period, value) = (self.span(a, b)?.min(LONGEST), self.span(c, d)?);
        Ok(Setting { period, value: if is_absolute { value } else { value.min(LONGEST) } })
    }

    /// The fields of a length of time, from its nearest nanosecond. One that the caller's `time_t`
    /// cannot hold is cut short.
    #[inline(always)]
    pub fn fields(self, width: Width, span: Span) -> [i64; 2] {
        let per_second = if self == Self::Micros { 1_000_000 } else { NANOS_PER_SECOND as u64 };
        let (seconds, fraction) = (span + HALF_A_NANOSECOND).truncated(per_second);
        let most = if self.width(width) == Width::Time32 { i32::MAX.into() } else { i64::MAX };
        [seconds.min(most), fraction as i64]
    }

    pub fn write_time(
        self,
        caller: &mut impl Caller,
        (width, address): (Width, u64),
        span: Span,
    ) -> Result<()> {
        self.width(width).write(caller, address, &self.fields(width, span))
    }

    /// A timer that is armed never shows a zero.
    #[inline(always)]
    pub fn write_setting(
        self,
        caller: &mut impl Caller,
        (width, address): (Width, u64),
        Setting { period, value }: Setting,
    ) -> Result<()> {
        let ([a, b], [c, d]) = (self.fields(width, period), self.fields(width, value));
        let least = i64::from(self == Self::Micros && c == 0 && value != Span::ZERO);
        self.width(width).write(caller, address, &[a, b, c, d.max(least)])
    }
}

/// A 32-bit caller's arguments are the low halves.
#[inline(always)]
pub(super) fn arguments<const N: usize>(width: Width, args: [u64; N]) -> [u64; N] {
    if width == Width::Long64 { args } else { args.map(|it| it as u32 as u64) }
}
