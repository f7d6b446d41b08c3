//! Guardian's `SYSTEMCLOCK_SET_` and `JULIANTIMESTAMP`.

use crate::keeper::Slew;
use crate::{Error, Instant, Rate, Span, Timekeeper, Timeval};

/// Microseconds from noon on 1 January 4713 BC to 1970: 2,440,587½ days.
const JULIAN_1970: i64 = 210_866_760_000_000_000;
const EARLIEST: Instant = Instant::from_unix(datealgo::datetime_to_secs((1975, 1, 1, 0, 0, 0)));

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
    fn slew(self, correction: Span) -> Slew {
        let (microsecond_every_ms, advance_ppm, retard_ppm) = match self {
            Self::HJ => (75, 4000, 400),
            Self::G => (300, 1000, 100),
        };
        let slowest = Span::from_micros(1) / Span::from_millis(microsecond_every_ms);
        let fastest =
            Rate::from_ppm(if correction < Span::ZERO { retard_ppm } else { advance_ppm });
        let rate = (correction.abs() / MODERATE_SLEW_TIME).clamp(slowest, fastest);
        Slew { remaining: correction, rate }
    }
}

#[derive(Clone)]
pub(super) struct Guardian {
    /// In parts per trillion, so that changes add up exactly.
    rate: i64,
    series: Series,
}

impl Guardian {
    pub const NEW: Self = Self { rate: 0, series: Series::HJ };
}

impl Timekeeper {
    /// Guardian's `SYSTEMCLOCK_SET_`. A `tuid`, if given, must equal the
    /// [step counter](Self::steps).
    ///
    /// | Mode | `value` | Action |
    /// | --- | --- | --- |
    /// | 0, 1 | Julian timestamp | Slews up to two minutes. Steps beyond that, or within 10 s of the last change |
    /// | 2, 3 | microseconds | The same |
    /// | 5 | microseconds | Steps |
    /// | 6 | microseconds | Slews, up to one hour |
    /// | 7 | Julian timestamp | Steps |
    /// | 8 | | Stops the slew |
    /// | 9 | parts per trillion | Adds to the rate: ±100 ppm at a time, and ±200 ppm in all |
    /// | 10 | | Resets the rate |
    pub fn systemclock_set(
        &mut self,
        mode: i32,
        value: i64,
        tuid: Option<u32>,
    ) -> Result<(), Error> {
        if tuid.is_some_and(|tuid| tuid != self.steps()) {
            return Err(Error::Tuid { current: self.steps() });
        }
        let absolute = matches!(mode, 0 | 1 | 7);
        let target = match mode {
            0 | 1 | 7 => Instant::EPOCH + Span::from_micros(value.saturating_sub(JULIAN_1970)),
            2 | 3 | 5 | 6 => self.now() + Span::from_micros(value),
            8 => return self.adjtime(Span::ZERO).map(drop),
            9 => return self.change_rate(value),
            10 => {
                self.discipline.guardian.rate = 0;
                return self.change_rate(0);
            }
            _ => return Err(Error::GuardianMode),
        };
        let change = target - self.now();
        if mode == 6 && change.abs() > MAX_SLEW {
            return Err(Error::GuardianSlew);
        }
        if target < EARLIEST || crate::keeper::check_range(target).is_err() {
            return Err(Error::GuardianTime);
        }
        let recent = self.last_change.is_some_and(|last| self.monotonic() - last < QUIET_TIME);
        if mode == 6 || (mode <= 3 && change.abs() <= MAX_CONDITIONAL_SLEW && !recent) {
            self.start_slew(self.series().slew(change));
            Ok(())
        } else if absolute {
            self.set_time(target)
        } else {
            self.step(change)
        }
    }

    fn change_rate(&mut self, change: i64) -> Result<(), Error> {
        let rate = self.discipline.guardian.rate.saturating_add(change);
        if change.unsigned_abs() > MAX_RATE_CHANGE || rate.unsigned_abs() > MAX_RATE {
            return Err(Error::GuardianRate);
        }
        self.discipline.guardian.rate = rate;
        self.apply_frequency();
        Ok(())
    }

    /// The sum of the rate changes made with mode 9.
    pub fn guardian_rate(&self) -> Rate {
        Rate::from_ppt(self.discipline.guardian.rate)
    }

    /// Whose slew rates Guardian's calls use.
    pub fn series(&self) -> Series {
        self.discipline.guardian.series
    }

    /// Chooses the slew rates for later calls.
    pub fn set_series(&mut self, series: Series) {
        self.discipline.guardian.series = series;
    }
}

impl Instant {
    /// Guardian's Julian timestamp: microseconds since noon GMT on 1 January 4713 BC, saturating.
    pub fn julian_timestamp(self) -> i64 {
        let Timeval { tv_sec, tv_usec } = self.into();
        tv_sec.saturating_mul(1_000_000).saturating_add(JULIAN_1970 + tv_usec)
    }
}
