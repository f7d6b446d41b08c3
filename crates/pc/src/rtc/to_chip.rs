//! Writing the RTC: the clock's time, or its own moved by a leap or a zone.

use syncclock::{Instant, Source, Span, State};

use super::readback::{Readback, Verdict};
use super::upkeep::{Purpose, Rtc};
use crate::error::RtcError;
use crate::hardware::Hardware;

/// The lead is this much more, on average, than a read between two edges shows.
const HALF_SECOND: Span = Span::from_millis(500);

impl<H: Hardware> Rtc<'_, H> {
    /// Writes the clock now, and again at the right phase if this is not it.
    pub fn resettodr(&mut self) -> Result<(), RtcError> {
        self.write()?;
        let now = self.keeper.stamp();
        if !self.state.writer.is_in_phase(now.utc) {
            self.state.writer.ask(now.raw, self.keeper.steps());
        }
        Ok(())
    }

    /// Writes the clock if it is surely the better, or else moves a stale face.
    pub fn shutdown(&mut self) -> Result<bool, RtcError> {
        let lead = self.rough_lead();
        let better = match self.readtodr() {
            Ok(time) => {
                let out = (self.keeper.now() - time).floor_secs().abs() > 1;
                let meant = self.state.writer.is_meant_for(self.keeper.steps());
                out && (meant || self.is_synchronized()) && self.overrules(lead)
            }
            Err(error) => error != RtcError::Absent,
        };
        if better && self.is_confirmed() {
            return self.resettodr().map(|()| true);
        }
        lead.filter(|_| self.todr.error.is_none()).map_or(Ok(false), |lead| self.review(lead))
    }

    /// The lead to within half a second, without waiting for an edge.
    #[inline(never)]
    fn rough_lead(&self) -> Option<Span> {
        let face = self.todr.cmos.read(self.hardware).ok()?;
        Some(face.since_epoch() + HALF_SECOND - self.keeper.raw())
    }

    /// Whether the clock may be written over an RTC with this rough lead. One that is ahead because
    /// it ran on through a suspend has the only right time in the machine.
    #[inline(never)]
    fn overrules(&mut self, lead: Option<Span>) -> bool {
        let slept = lead.filter(|_| self.todr.error.is_none()).is_some_and(|lead| {
            let least = lead - HALF_SECOND;
            self.slept_until(&self.baseline(least)) != Span::ZERO
                && self.rtc_time(least) > self.keeper.now()
        });
        // Pulses vouch for the fraction of a second alone.
        let bounded = self.keeper.state() != State::Error && !self.is_steered_by(Source::Pulse);
        let bound = bounded.then(|| self.keeper.max_error());
        self.state.writer.overrules(slept, self.keeper.raw(), bound)
    }

    #[inline]
    pub(super) fn write_if_due(&mut self) -> Result<(), RtcError> {
        match self.is_write_due().then(|| self.write()) {
            // An RTC that is not trusted has been reported already.
            Some(Err(error)) if self.todr.error.is_none() => Err(error),
            _ => Ok(()),
        }
    }

    #[inline(never)]
    fn is_write_due(&mut self) -> bool {
        let waits = matches!(self.state.purpose, Purpose::Pickup | Purpose::Readback(_));
        !(waits && self.todr.survey.is_running())
            && self.state.writer.tick(&self.keeper.stamp(), self.keeper.steps())
            && self.overrules(self.rough_lead())
    }

    #[inline]
    fn write(&mut self) -> Result<(), RtcError> {
        let former = self.rough_lead();
        self.store_clock(former).and_then(|face| self.check(face))
    }

    /// Writes the clock over an RTC with the `former` lead, and returns the face.
    #[inline(never)]
    fn store_clock(&mut self, former: Option<Span>) -> Result<Instant, RtcError> {
        let (second, late) = self.state.writer.aim(self.keeper.stamp().utc);
        let east = self.state.scale.wanted(self.keeper, second);
        self.state.writer.tried(self.keeper.raw());
        self.todr.cmos.write(self.hardware, second + east)?;

        let expected = self.keeper.stamp().utc.since_epoch() + east - late - self.keeper.raw();
        self.state.baseline = Some(self.baseline(expected));
        self.keeper.release(Source::Rtc);
        // A chip that has lost a write has to keep one before it is trusted again.
        self.todr.error.take_if(|error| *error != RtcError::NotKept);
        self.note_write(east, Readback { expected, former, is_probe: false });
        Ok(second + east)
    }

    /// Moves a face that a leap or a zone has left behind, and says whether it did. The RTC's own
    /// time decides which offset is in force.
    #[inline(never)]
    pub(super) fn review(&mut self, lead: Span) -> Result<bool, RtcError> {
        self.todr.stop_watching();
        let east = self.state.scale.wanted(self.keeper, self.rtc_time(lead));
        let stale = east != self.state.scale.east();
        if stale {
            self.shift(lead, east, false)?;
        }
        Ok(stale)
    }

    /// Moves the face by whole seconds, until it is `east` ahead of the RTC's own UTC.
    #[inline(never)]
    fn shift(&mut self, lead: Span, east: Span, is_probe: bool) -> Result<(), RtcError> {
        let by = east - self.state.scale.east();
        let face = self.todr.cmos.read(self.hardware)? + by;
        self.todr.cmos.write_keeping_phase(self.hardware, face)?;
        self.move_baseline(by);
        self.note_write(east, Readback { expected: lead + by, former: Some(lead), is_probe });
        self.check(face)
    }

    fn move_baseline(&mut self, by: Span) {
        if let Some(baseline) = &mut self.state.baseline {
            baseline.lead += by;
        }
    }

    /// Starts the survey that reads a write back after the chip's next updates.
    fn note_write(&mut self, east: Span, readback: Readback) {
        self.state.writes = self.state.writes.wrapping_add(1);
        self.state.scale.set_east(east);
        // The last write may be lost yet, and take this one with it.
        let former = match self.state.purpose {
            Purpose::Readback(last) if self.todr.survey.is_running() => last.former,
            _ => readback.former,
        };
        self.begin(Purpose::Readback(Readback { former, ..readback }));
    }

    /// Reads a write back at once.
    #[inline(never)]
    fn check(&mut self, face: Instant) -> Result<(), RtcError> {
        let shown = self.todr.cmos.read(self.hardware);
        if !shown.is_ok_and(|shown| (face..=face + Span::SECOND).contains(&shown)) {
            self.todr.distrust(RtcError::NotKept);
            return Err(RtcError::NotKept);
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn read_back(&mut self, lead: Span) -> Result<(), RtcError> {
        let Purpose::Readback(readback) = &self.state.purpose else { return Ok(()) };
        match readback.judge(lead) {
            Verdict::Kept(excess) => {
                self.move_baseline(excess);
                self.todr.error = None;
                Ok(())
            }
            Verdict::Lost => Err(RtcError::NotKept),
            Verdict::Probe => self.shift(lead, self.state.scale.east(), true),
        }
    }
}
