//! An external clock, such as a GPS receiver (Mills, sections 2.4.2 and 3.2.4).

use crate::dissent::SANITY_LIMIT;
use crate::{Claim, DateTime, Dissent, Error, Instant, Ruling, Span, Status};

/// Beyond this Mills steps the clock instead of steering it.
const STEP_LIMIT: Span = Span::from_millis(128);
/// The external clock has failed once this many seconds begin without a good timecode.
const TIMEOUT: u32 = 11;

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
    /// It is over 1000 s from the clock. The kernel's own time stands in, for 900 s at most.
    Insane,
}

impl Timecode {
    pub(crate) fn near(self, now: Instant) -> Option<Instant> {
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

/// What a timecode asks for.
pub(crate) enum Outcome {
    Steer,
    Step,
    Wait,
}

#[derive(Clone)]
pub(crate) struct External {
    state: ExternalState,
    /// Seconds since the last good timecode.
    silence: u32,
    dissent: Dissent,
}

impl External {
    pub const OFF: Self = Self { state: ExternalState::Off, silence: 0, dissent: Dissent::NONE };

    pub fn state(&self) -> ExternalState {
        self.state
    }

    pub fn status(&self) -> Status {
        match self.state {
            ExternalState::Failed | ExternalState::Insane => Status::CLOCKERR,
            _ => Status::empty(),
        }
    }

    pub fn switch(&mut self, on: bool) {
        if on == (self.state == ExternalState::Off) {
            let state = if on { ExternalState::Waiting } else { ExternalState::Off };
            *self = Self { state, ..Self::OFF };
        }
    }

    pub fn fail(&mut self) {
        if self.state != ExternalState::Off {
            self.state = ExternalState::Failed;
        }
    }

    pub fn weigh(&mut self, claim: Claim, established: bool) -> Result<Outcome, Error> {
        let outcome = match self.dissent.weigh(claim, STEP_LIMIT + claim.accuracy, established) {
            Ruling::Steer => Outcome::Steer,
            Ruling::Step => Outcome::Step,
            Ruling::BeforeBackstop => return Err(Error::BeforeBackstop),
            Ruling::Wait if established && claim.offset.abs() > SANITY_LIMIT => {
                self.state = ExternalState::Insane;
                return Err(Error::ExternalInsane);
            }
            Ruling::Wait => return Ok(Outcome::Wait),
        };
        (self.state, self.silence) = (ExternalState::Working, 0);
        Ok(outcome)
    }

    /// Says whether it has just failed.
    pub fn second(&mut self, seconds: u32) -> bool {
        self.silence = self.silence.saturating_add(seconds);
        let failed = self.timeout() == Some(0);
        if failed {
            self.fail();
        }
        failed
    }

    pub fn timeout(&self) -> Option<u32> {
        (self.state == ExternalState::Working).then(|| TIMEOUT.saturating_sub(self.silence))
    }
}
