//! Keeping the clock and the RTC together: this carries out what the state machines ask for.

use syncclock::{
    Events, Instant, Request, Scale as TimeScale, Source, Span, State, SyncFlags, Timekeeper, Trust,
};

use super::readback::{Readback, Verdict};
use super::scale::Scale;
use super::survey::Edge;
use super::suspend::Baseline;
use super::sync::{Correction, Measurement, Sync};
use super::todr::Todr;
use super::writer::Writer;
use crate::error::RtcError;
use crate::hardware::Hardware;

/// Seconds between looks at whether to write back, and at whether a local face is right.
const ROUND: u8 = 15;

/// The lead is this much more, on average, than a read between two edges shows.
const HALF_SECOND: Span = Span::from_millis(500);

/// What the running survey is for.
#[derive(Clone, Copy)]
enum Purpose {
    Pickup,
    Readback(Readback),
    /// Moving the face for a leap or a zone.
    Review,
    /// With the raw time and the step counter at its start.
    Sync(Span, u32),
}

pub struct Upkeep {
    pub(super) sync: Sync,
    pub writer: Writer,
    pub(super) scale: Scale,
    purpose: Purpose,
    baseline: Option<Baseline>,
    /// Seconds until the next round.
    round_in: u8,
    /// The clock has to be looked at, and the face reviewed.
    look_due: bool,
    review_due: bool,
    /// The RTC is the source of pulses, so a write would move the reference.
    pub pulsing: bool,
    pub(super) writes: u32,
}

impl Upkeep {
    pub const NEW: Self = Self {
        sync: Sync::OFF,
        writer: Writer::NEW,
        scale: Scale::UTC,
        purpose: Purpose::Pickup,
        baseline: None,
        round_in: 0,
        look_due: false,
        review_due: false,
        pulsing: false,
        writes: 0,
    };

    /// Takes a tick's events.
    #[inline]
    pub fn note(&mut self, events: &Events) {
        if let Some(leap) = events.leap {
            self.scale.count_leap(leap);
        }
        self.round_in = self.round_in.saturating_sub(events.second.into());
        self.review_due |= events.leap.is_some() || events.zone_changed;
        self.look_due |= events.leap.is_some() || events.zone_changed || events.stepped.is_some();
        self.look_due |= events.second && self.sync.is_on();
    }

    /// Whether the next tick has [work](Rtc::tick).
    #[inline]
    pub fn is_busy(&self) -> bool {
        self.look_due || self.round_in == 0 || self.writer.is_pending()
    }
}

/// The RTC and the locked clock.
pub struct Rtc<'a, H> {
    pub(super) hardware: &'a H,
    pub(super) keeper: &'a mut Timekeeper,
    pub(super) todr: &'a mut Todr,
    pub(super) state: &'a mut Upkeep,
}

impl<'a, H: Hardware> Rtc<'a, H> {
    pub fn new(
        hardware: &'a H,
        keeper: &'a mut Timekeeper,
        todr: &'a mut Todr,
        state: &'a mut Upkeep,
    ) -> Self {
        state.scale.look(keeper);
        Self { hardware, keeper, todr, state }
    }

    /// Does a tick's work.
    #[inline]
    pub fn tick(&mut self) {
        self.state.look_due = false;
        self.state.scale.rearm(self.keeper);
        if let Err(error) = self.use_edge().and_then(|()| self.write_if_due()) {
            self.todr.distrust(error);
        }
        self.plan();
    }

    /// Lets go of the clock if it must, and starts the next survey.
    #[inline(never)]
    pub fn plan(&mut self) {
        let (synchronized, raw) = (self.is_synchronized(), self.keeper.raw());
        if self.state.sync.gives_way(synchronized) || self.todr.error.is_some() {
            self.keeper.release(Source::Rtc);
        }
        if self.state.round_in == 0 {
            (self.state.round_in, self.state.review_due) = (ROUND, true);
            let follows_rtc = self.state.pulsing || self.is_steered_by(Source::Rtc);
            if synchronized && self.is_confirmed() && !follows_rtc {
                self.state.writer.offer(raw, self.keeper.steps());
            }
        }
        if self.todr.survey.is_running() || self.todr.error.is_some() {
            return;
        }
        if core::mem::take(&mut self.state.review_due) && self.state.scale.may_be_stale() {
            self.begin(Purpose::Review);
        } else if self.state.sync.is_due(raw, synchronized) && !self.state.writer.is_pending() {
            self.begin(Purpose::Sync(raw, self.keeper.steps()));
        }
    }

    fn begin(&mut self, purpose: Purpose) {
        self.todr.stop_watching();
        self.todr.survey.start();
        self.state.purpose = purpose;
    }

    #[inline]
    fn use_edge(&mut self) -> Result<(), RtcError> {
        let Some(Edge { lead, settled }) = self.todr.take_edge(self.keeper) else { return Ok(()) };
        match self.state.purpose {
            Purpose::Review => self.review(lead).map(drop),
            _ if !settled => Ok(()),
            Purpose::Pickup => {
                self.sharpen_baseline(lead);
                Ok(())
            }
            Purpose::Readback(_) => self.read_back(lead),
            Purpose::Sync(..) => self.synchronize(lead),
        }
    }

    fn is_synchronized(&self) -> bool {
        self.keeper.state() != State::Error
            || self.keeper.sync_flags().contains(SyncFlags::NETWORK_SYNCHRONIZED)
    }

    /// Whether the time is the operator's or a confirmed one.
    pub fn is_confirmed(&self) -> bool {
        self.keeper.trust() >= Trust::Confirmed
    }

    fn is_steered_by(&self, source: Source) -> bool {
        self.keeper.owner().is_some_and(|owner| owner.source == source)
    }
}

/// From the RTC to the clock.
impl<H: Hardware> Rtc<'_, H> {
    pub fn readtodr(&self) -> Result<Instant, RtcError> {
        self.todr.readtodr(self.hardware, self.keeper, self.state.scale.east())
    }

    pub fn inittodr(&mut self, base: Option<Instant>) -> Result<(), RtcError> {
        #[cfg(feature = "zones")]
        self.interpret();
        self.keeper.release(Source::Rtc);
        let loaded = self.todr.inittodr(self.hardware, self.keeper, base, self.state.scale.east());
        self.note_load();
        loaded
    }

    /// Takes a local face to show the time of the zone now in force.
    #[cfg(feature = "zones")]
    #[inline(never)]
    pub fn interpret(&mut self) {
        if self.state.scale.local
            && let Ok(face) = self.todr.cmos.read(self.hardware)
        {
            let utc = self.keeper.zone().to_utc_near(face, self.keeper.now());
            self.state.scale.set_east(face - utc);
        }
    }

    /// Follows an attempt to set the clock from the RTC, which is then up to a second ahead.
    #[inline(never)]
    pub fn note_load(&mut self) {
        let now = self.keeper.stamp();
        let lead = now.utc.since_epoch() + self.state.scale.east() + Span::SECOND - now.raw;
        self.state.baseline = self.todr.error.is_none().then(|| self.baseline(lead));
        self.state.purpose = Purpose::Pickup;
    }

    #[inline(never)]
    fn sharpen_baseline(&mut self, lead: Span) {
        let found = self.baseline(lead);
        self.state.baseline = self.state.baseline.filter(|it| it.lead < found.lead).or(Some(found));
    }

    #[inline(never)]
    fn baseline(&self, lead: Span) -> Baseline {
        let counted = self.keeper.reading().get(TimeScale::BootTime) - self.keeper.monotonic();
        Baseline { lead: lead - counted, raw: self.keeper.raw() }
    }

    fn slept_until(&self, now: &Baseline) -> Span {
        self.state.baseline.map_or(Span::ZERO, |baseline| baseline.slept_until(now))
    }

    /// UTC by an RTC with this lead.
    fn rtc_time(&self, lead: Span) -> Instant {
        Instant::after_epoch(self.keeper.raw() + lead - self.state.scale.east())
    }

    #[inline(never)]
    fn synchronize(&mut self, lead: Span) -> Result<(), RtcError> {
        let Some(correction) = self.measure(lead)? else { return Ok(()) };
        correction.resume().map_or(Ok(()), |resume| self.request(resume))?;
        correction.step().map_or(Ok(()), |step| self.request(step))?;
        self.request(correction.slew())
    }

    #[inline(never)]
    fn measure(&mut self, lead: Span) -> Result<Option<Correction>, RtcError> {
        let Purpose::Sync(begun, steps) = self.state.purpose else { return Ok(None) };
        // Whoever has stepped the clock gets the time of another survey to write it to the RTC.
        if steps != self.keeper.steps()
            || self.state.writer.is_pending()
            || !self.state.sync.is_due(begun, self.is_synchronized())
        {
            return Ok(None);
        }
        let (time, now) = (self.rtc_time(lead), self.baseline(lead));
        if time < self.keeper.backstop() {
            return Err(RtcError::BeforeBackstop);
        }
        let offset = time - self.keeper.stamp().utc;
        let measurement = Measurement {
            offset: (offset, offset + self.todr.blur),
            slept: self.slept_until(&now),
            rests_on_rtc: !self.is_confirmed(),
        };
        self.state.baseline = Some(now);
        Ok(Some(self.state.sync.measure(begun, &measurement)))
    }

    fn request(&mut self, request: Request) -> Result<(), RtcError> {
        match self.keeper.request(Source::Rtc, request) {
            Ok(()) | Err(syncclock::Error::Outranked(_)) => Ok(()),
            Err(_) => Err(RtcError::Invalid),
        }
    }
}

/// From the clock to the RTC.
impl<H: Hardware> Rtc<'_, H> {
    /// Writes the clock now, and again at the right phase if this is not it.
    pub fn resettodr(&mut self) -> Result<(), RtcError> {
        self.write(self.rough_lead())?;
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

    #[inline(never)]
    fn write_if_due(&mut self) -> Result<(), RtcError> {
        let waits = matches!(self.state.purpose, Purpose::Pickup | Purpose::Readback(_));
        if (waits && self.todr.survey.is_running())
            || !self.state.writer.tick(&self.keeper.stamp(), self.keeper.steps())
        {
            return Ok(());
        }
        let lead = self.rough_lead();
        match self.overrules(lead).then(|| self.write(lead)) {
            // An RTC that is not trusted has been reported already.
            Some(Err(error)) if self.todr.error.is_none() => Err(error),
            _ => Ok(()),
        }
    }

    /// Writes the clock over an RTC with the `former` lead.
    #[inline(never)]
    fn write(&mut self, former: Option<Span>) -> Result<(), RtcError> {
        let now = self.keeper.stamp();
        let (second, _) = self.state.writer.aim(now.utc);
        let east = self.state.scale.wanted(self.keeper, second);
        self.state.writer.tried(now.raw);
        self.todr.cmos.write(self.hardware, second + east)?;

        let next_update = now.raw + self.state.writer.update_delay;
        let expected = second.since_epoch() + east + Span::SECOND - next_update;
        self.state.baseline = Some(self.baseline(expected));
        self.keeper.release(Source::Rtc);
        // A chip that has lost a write has to keep one before it is trusted again.
        self.todr.error.take_if(|error| *error != RtcError::NotKept);
        self.check(second + east, east, Readback { expected, former, is_probe: false })
    }

    /// Moves a face that a leap or a zone has left behind, and says whether it did. The RTC's own
    /// time decides which offset is in force.
    #[inline(never)]
    fn review(&mut self, lead: Span) -> Result<bool, RtcError> {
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
        self.check(face, east, Readback { expected: lead + by, former: Some(lead), is_probe })
    }

    fn move_baseline(&mut self, by: Span) {
        if let Some(baseline) = &mut self.state.baseline {
            baseline.lead += by;
        }
    }

    /// Follows every write of `face`: reads it back now, and starts a survey to do so again.
    #[inline(never)]
    fn check(&mut self, face: Instant, east: Span, readback: Readback) -> Result<(), RtcError> {
        self.state.writes = self.state.writes.wrapping_add(1);
        self.state.scale.set_east(east);
        // The last write may be lost yet, and take this one with it.
        let former = match self.state.purpose {
            Purpose::Readback(last) if self.todr.survey.is_running() => last.former,
            _ => readback.former,
        };
        self.begin(Purpose::Readback(Readback { former, ..readback }));
        let shown = self.todr.cmos.read(self.hardware);
        if !shown.is_ok_and(|shown| (face..=face + Span::SECOND).contains(&shown)) {
            self.todr.distrust(RtcError::NotKept);
            return Err(RtcError::NotKept);
        }
        Ok(())
    }

    #[inline(never)]
    fn read_back(&mut self, lead: Span) -> Result<(), RtcError> {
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
