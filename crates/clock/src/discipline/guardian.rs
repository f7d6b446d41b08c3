//! Guardian's `SYSTEMCLOCK_SET_` and `JULIANTIMESTAMP`.

use crate::{Error, Instant, Rate, Span, Timeval};

/// Microseconds from noon on 1 January 4713 BC to 1970: 2,440,587½ days.
const JULIAN_1970: i64 = 210_866_760_000_000_000;
const YEARS: core::ops::Range<Instant> = start_of(1975)..start_of(10_001);

const fn start_of(year: i32) -> Instant {
    Instant::from_unix(datealgo::datetime_to_secs((year, 1, 1, 0, 0, 0)))
}

/// Modes 0 to 3 step when the change is larger, or the last one more recent, than these.
const MAX_CONDITIONAL_SLEW: Span = Span::from_secs(120);
const QUIET_TIME: Span = Span::from_secs(10);
const MAX_SLEW: Span = Span::from_secs(3600);
const MODERATE_SLEW_TIME: Span = Span::from_secs(300);
/// In parts per trillion.
const MAX_RATE_CHANGE: u64 = 100_000_000;
const MAX_RATE: u64 = 200_000_000;

/// Whose slew rates Guardian's calls use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Series {
    /// H- and J-series (TNS/E): from 1 µs in 75 ms, up to +4000 and −400 ppm.
    #[default]
    HJ,
    /// G-series (TNS/R): from 1 µs in 300 ms, up to +1000 and −100 ppm.
    G,
}

impl Series {
    /// A slew takes five minutes, unless that would be slower or faster than the series goes.
    fn rate(self, correction: Span) -> Rate {
        let (microsecond_every_ms, advance_ppm, retard_ppm) = match self {
            Self::HJ => (75, 4000, 400),
            Self::G => (300, 1000, 100),
        };
        let slowest = Span::from_micros(1) / Span::from_millis(microsecond_every_ms);
        let fastest =
            Rate::from_ppm(if correction < Span::ZERO { retard_ppm } else { advance_ppm });
        (correction.abs() / MODERATE_SLEW_TIME).clamp(slowest, fastest)
    }
}

/// What a call asks for.
pub(crate) enum Action {
    Set(Instant),
    Step(Span),
    Slew(Span, Rate),
    Stop,
    /// Follow the new [`Guardian::rate`].
    Rate,
}

#[derive(Clone)]
pub(crate) struct Guardian {
    /// In parts per trillion, so that changes add up exactly.
    trillionths: i64,
    rate: Rate,
    pub series: Series,
}

impl Guardian {
    pub const NEW: Self = Self { trillionths: 0, rate: Rate::ZERO, series: Series::HJ };

    pub fn rate(&self) -> Rate {
        self.rate
    }

    /// Takes `SYSTEMCLOCK_SET_` at `now`. `quiet` is the time since the operator's last change.
    pub fn call(
        &mut self,
        mode: i32,
        value: i64,
        now: Instant,
        quiet: Option<Span>,
    ) -> Result<Action, Error> {
        let absolute = matches!(mode, 0 | 1 | 7);
        let target = match mode {
            0 | 1 | 7 => Instant::EPOCH + Span::from_micros(value.saturating_sub(JULIAN_1970)),
            2 | 3 | 5 | 6 => now + Span::from_micros(value),
            8 => return Ok(Action::Stop),
            9 if value.unsigned_abs() > MAX_RATE_CHANGE => return Err(Error::GuardianRate),
            9 => return self.set_rate(self.trillionths + value),
            10 => return self.set_rate(0),
            _ => return Err(Error::GuardianMode),
        };
        let change = target - now;
        let recent = quiet.is_some_and(|quiet| quiet < QUIET_TIME);
        if mode == 6 && change.abs() > MAX_SLEW {
            Err(Error::GuardianSlew)
        } else if !YEARS.contains(&target) {
            Err(Error::GuardianTime)
        } else if mode == 6 || (mode <= 3 && change.abs() <= MAX_CONDITIONAL_SLEW && !recent) {
            Ok(Action::Slew(change, self.series.rate(change)))
        } else {
            Ok(if absolute { Action::Set(target) } else { Action::Step(change) })
        }
    }

    fn set_rate(&mut self, trillionths: i64) -> Result<Action, Error> {
        if trillionths.unsigned_abs() > MAX_RATE {
            return Err(Error::GuardianRate);
        }
        (self.trillionths, self.rate) = (trillionths, Rate::from_ppt(trillionths));
        Ok(Action::Rate)
    }
}

impl Instant {
    /// Guardian's Julian timestamp: microseconds since noon GMT on 1 January 4713 BC, saturating.
    pub fn julian_timestamp(self) -> i64 {
        let Timeval { tv_sec, tv_usec } = self.into();
        tv_sec.saturating_mul(1_000_000).saturating_add(JULIAN_1970 + tv_usec)
    }
}
