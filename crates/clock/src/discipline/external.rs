//! An external clock, such as a GPS receiver (Mills, sections 2.4.2 and 3.2.4).

use crate::{DateTime, Error, Instant, Span, Stamp, Status, Timekeeper};

/// A timecode further from the clock than this needs an operator.
const SANITY_LIMIT: Span = Span::from_secs(1000);
/// Beyond this Mills steps the clock instead of steering it.
const STEP_LIMIT: Span = Span::from_millis(128);
/// Seconds without a good timecode after which the external clock has failed.
const TIMEOUT: u32 = 10;

/// The time that an external clock gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Timecode {
    /// A whole date and time.
    Utc(Instant),
    /// Time since the start of an unnamed year, as IRIG gives it. The clock supplies the year
    /// that puts it nearest.
    InYear(Span),
}

/// How the external clock is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExternalState {
    /// Timecodes are ignored.
    Off,
    /// It is switched on, and has given no timecode yet.
    Waiting,
    /// It steers the clock, and [`microtime`](crate::Reading::microtime) reads it.
    Working,
    /// It is silent, or reports a fault. The kernel's own time stands in.
    Failed,
    /// It is over 1000 s from the clock. The kernel's own time stands in.
    Insane,
}

#[derive(Clone)]
pub(super) struct External {
    state: ExternalState,
    /// Seconds since the last good timecode.
    silence: u32,
    /// An offset large enough for a step, which the next timecode has to confirm.
    suspect: Option<Span>,
}

impl External {
    pub const OFF: Self = Self { state: ExternalState::Off, silence: 0, suspect: None };
}

impl Timecode {
    fn near(self, now: Instant) -> Option<Instant> {
        let into_year = match self {
            Self::Utc(time) => return Some(time),
            Self::InYear(span) => span,
        };
        let (year, ..) = DateTime::from_instant(now).ok()?.date();
        let start = |year| Instant::from_unix(datealgo::datetime_to_secs((year, 1, 1, 0, 0, 0)));
        (year - 1..=year + 1)
            .filter(|&year| (Span::ZERO..start(year + 1) - start(year)).contains(&into_year))
            .map(|year| start(year) + into_year)
            .min_by_key(|&time| (time - now).abs())
    }
}

impl Timekeeper {
    /// How the external clock is doing.
    pub fn external_state(&self) -> ExternalState {
        self.discipline.external.state
    }

    /// Switches the external clock on or off.
    pub fn use_external_clock(&mut self, on: bool) {
        if on == (self.external_state() == ExternalState::Off) {
            self.discipline.external = External::OFF;
            self.enter(if on { ExternalState::Waiting } else { ExternalState::Off });
        }
    }

    /// Takes the time that the external clock showed at `stamp`, good to within `accuracy`.
    ///
    /// It steers the loop, which it switches on. An offset over 128 ms plus the accuracy is
    /// stepped instead: at once for the first timecode, and later only when two in a row agree.
    pub fn external_timecode(
        &mut self,
        timecode: Timecode,
        stamp: Stamp,
        accuracy: Span,
    ) -> Result<(), Error> {
        let state = self.external_state();
        if state == ExternalState::Off {
            return Err(Error::ExternalOff);
        }
        let own = self.scales.true_utc(stamp.monotonic);
        let time = timecode.near(own).ok_or(Error::ExternalTimecode)?;
        let mut offset = time - own;
        if offset.abs() > SANITY_LIMIT {
            self.enter(ExternalState::Insane);
            return Err(Error::ExternalInsane);
        }
        let suspect = self.discipline.external.suspect.take();
        if offset.abs() > STEP_LIMIT + accuracy.abs() {
            let confirmed = suspect.is_some_and(|last| (offset - last).abs() <= STEP_LIMIT);
            if state != ExternalState::Waiting && !confirmed {
                self.discipline.external.suspect = Some(offset);
                return Ok(());
            }
            self.step(core::mem::take(&mut offset))?;
        }
        self.set_status((self.status() | Status::PLL) - Status::UNSYNC);
        self.hardupdate(offset);
        self.set_max_error(offset.abs() + accuracy.abs());
        self.set_estimated_error(offset.abs());
        self.scales.external = time.since_epoch();
        self.scales.external_at = stamp.raw;
        self.scales.external_rate = self.rate().to_bits();
        self.discipline.external.silence = 0;
        self.enter(ExternalState::Working);
        Ok(())
    }

    /// Takes the external clock's word that it does not know the time.
    pub fn external_fault(&mut self) {
        if self.external_state() != ExternalState::Off {
            self.enter(ExternalState::Failed);
        }
    }

    pub(super) fn external_second(&mut self, seconds: u32) {
        let external = &mut self.discipline.external;
        external.silence = external.silence.saturating_add(seconds);
        if external.state == ExternalState::Working && external.silence > TIMEOUT {
            self.enter(ExternalState::Failed);
        }
    }

    fn enter(&mut self, state: ExternalState) {
        self.discipline.external.state = state;
        self.scales.external_valid = (state == ExternalState::Working).into();
        self.flag(Status::CLOCKERR, matches!(state, ExternalState::Failed | ExternalState::Insane));
    }
}
