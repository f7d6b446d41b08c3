//! A board's RTC, and its faults. Times are in nanoseconds, and `now` counts sleeps too.

use syncclock::rtc::{RtcError, Second};

use super::story::RtcFault;

pub const SECOND: i64 = 1_000_000_000;
const YEAR_2000: i64 = 946_684_800 * SECOND;

pub struct BoardRtc {
    pub second: Second,
    gain: f64,
    /// The face, with its fraction, at a moment.
    set: (i64, i64),
    stopped: bool,
    silent: bool,
    pub lost_power: bool,
    /// What is wrong with the next read.
    once: Option<RtcFault>,
    pub writes: usize,
}

impl BoardRtc {
    pub fn new(face: i64, second: Second, ppm: f64) -> Self {
        let (stopped, silent, lost_power, once, writes) = Default::default();
        Self { second, gain: ppm * 1e-6, set: (face, 0), stopped, silent, lost_power, once, writes }
    }

    pub fn face(&self, now: i64) -> i64 {
        let run = if self.stopped { 0 } else { now - self.set.1 };
        self.set.0 + run + (run as f64 * self.gain) as i64
    }

    pub fn seems_sound(&self) -> bool {
        !(self.stopped || self.silent || self.lost_power)
    }

    /// How long until just after its second next changes, if it can interrupt then.
    pub fn until_edge(&self, now: i64) -> Option<i64> {
        let left = SECOND - self.face(now).rem_euclid(SECOND);
        (!self.stopped && !self.silent).then(|| (left as f64 / (1.0 + self.gain)) as i64 + 10)
    }

    pub fn set_fault(&mut self, fault: Option<RtcFault>, now: i64) {
        self.set = (self.face(now), now);
        match fault {
            None => (self.stopped, self.silent) = (false, false),
            Some(RtcFault::Stops) => self.stopped = true,
            Some(RtcFault::Resets) => (self.set.0, self.lost_power) = (YEAR_2000, true),
            Some(RtcFault::Silent) => self.silent = true,
            Some(RtcFault::FailsOnce | RtcFault::Tears(_)) => self.once = fault,
        }
    }

    pub fn read(&mut self, now: i64) -> Result<i64, RtcError> {
        let face = match self.once.take() {
            _ if self.silent => return Err(RtcError::Absent),
            Some(RtcFault::Tears(by)) => self.face(now) + by as i64 * SECOND,
            Some(_) => return Err(RtcError::Absent),
            None => self.face(now),
        };
        Ok(if self.second == Second::Shown { face } else { face - face.rem_euclid(SECOND) })
    }

    pub fn write(&mut self, time: i64, now: i64) -> Result<(), RtcError> {
        if self.silent {
            return Err(RtcError::Absent);
        }
        let fraction = match self.second {
            Second::RunsOn => self.face(now).rem_euclid(SECOND),
            Second::Restarts(delay) => SECOND - delay.as_nanos(),
            _ => 0,
        };
        (self.set, self.stopped, self.lost_power) = ((time + fraction, now), false, false);
        self.writes += 1;
        Ok(())
    }
}
