//! Reading the RTC: whether to trust it, setting the clock from it, and watching for its edges.

use super::chip::{Chip, Second, sure_face};
use super::error::RtcError;
use super::pickup::{Pickup, was_wrong};
use super::survey::{Edge, Step, Survey};
use crate::{Instant, Source, Span, Status, Timekeeper};

/// How far the RTC may be behind the base time.
const BASE_TIME_GRACE: Span = Span::from_secs(2 * 86_400);

/// BSD's name for the time-of-day register, and for the routines around it.
pub struct Todr {
    /// The proposal's `bad_clock`.
    pub error: Option<RtcError>,
    pub unreported: bool,
    pub survey: Survey,
    pub pickup: Option<Pickup>,
    /// The clock's time asleep when the survey began.
    asleep: Span,
}

impl Todr {
    pub const NEW: Self = Self {
        error: Some(RtcError::Absent),
        unreported: false,
        survey: Survey::IDLE,
        pickup: None,
        asleep: Span::ZERO,
    };

    /// Judges the RTC afresh, and sets the clock from it. Its face is `ahead` of UTC.
    pub fn inittodr(
        &mut self,
        chip: &impl Chip,
        keeper: &mut Timekeeper,
        base: Option<Instant>,
        ahead: Span,
    ) -> Result<(), RtcError> {
        self.stop_watching();
        // Reading the battery's flag may set it again, but the time stays lost.
        self.error = self.error.filter(|&error| error == RtcError::Battery);
        let loaded = self.readtodr(chip, keeper, ahead).and_then(|time| {
            if base.is_some_and(|base| time < base - BASE_TIME_GRACE) {
                return Err(RtcError::BeforeBaseTime);
            }
            keeper.restore(time).map_err(|_| RtcError::Invalid)?;
            self.pickup = Some(Pickup::new(time.since_epoch() + ahead - keeper.raw(), keeper));
            self.start_survey(keeper);
            Ok(())
        });
        self.error = loaded.err();
        loaded
    }

    pub fn readtodr(
        &self,
        chip: &impl Chip,
        keeper: &Timekeeper,
        ahead: Span,
    ) -> Result<Instant, RtcError> {
        self.error.map_or(Ok(()), Err)?;
        let time = sure_face(chip)? - ahead;
        if time < keeper.backstop() { Err(RtcError::BeforeBackstop) } else { Ok(time) }
    }

    pub fn start_survey(&mut self, keeper: &Timekeeper) {
        self.asleep = keeper.asleep();
        self.survey.start();
    }

    pub fn stop_watching(&mut self) {
        self.survey.stop();
        self.pickup = None;
    }

    pub fn distrust(&mut self, error: RtcError) {
        self.unreported |= self.error.replace(error) != Some(error);
        self.stop_watching();
    }

    /// Takes a tick, and says whether an edge waits to be [taken](Self::take_edge).
    #[inline(never)]
    pub fn tick(&mut self, chip: &impl Chip, raw: &impl Fn() -> Span) -> bool {
        if !self.survey.is_running() {
            return false;
        }
        match self.survey.tick(raw()) {
            Step::Wait => {}
            Step::Listen if chip.listen() => {}
            Step::Listen | Step::Look => self.look(chip, raw),
            Step::GiveUp(error) => self.distrust(error),
        }
        self.survey.has_edge()
    }

    /// Goes by glances at the chip from now on, and takes one.
    #[inline]
    pub fn look(&mut self, chip: &impl Chip, raw: &impl Fn() -> Span) {
        self.survey.keep_looking();
        if self.survey.glance(|| chip.glance()) {
            self.note_edge(chip, raw, chip.second() == Second::Shown);
        }
    }

    /// Raw time is read last, so that no delay makes the RTC seem ahead.
    #[inline(never)]
    pub fn note_edge(&mut self, chip: &impl Chip, raw: &impl Fn() -> Span, exact: bool) {
        match chip.read().or_else(|_| sure_face(chip)) {
            Ok(face) => {
                let (face, raw) = (face.since_epoch(), raw());
                // A read that is torn at one edge may be torn alike at the next.
                let again = chip.read().map_or(face, Instant::since_epoch);
                if (again - face).abs() > Span::SECOND {
                    return;
                }
                let jumped =
                    self.pickup.as_ref().is_some_and(|it| it.is_far(face - raw - self.asleep));
                if jumped && chip.has_lost_power() {
                    return self.distrust(RtcError::Battery);
                }
                self.survey.note(face, raw, exact);
            }
            Err(error) => self.distrust(error),
        }
    }

    /// The survey's latest finding. A clock that has just been set from the RTC catches up by the
    /// first, and by the last if that is surely better.
    #[inline(never)]
    pub fn take_edge(&mut self, keeper: &mut Timekeeper) -> Option<Edge> {
        if self.survey.is_running() && self.asleep != keeper.asleep() {
            // Edges from before a sleep say nothing of the lead now.
            self.start_survey(keeper);
        }
        let edge = self.survey.take()?;
        let blur = if edge.settled { self.survey.blur() } else { Span::ZERO };
        let pickup = self.pickup.as_mut().filter(|_| !has_better_source(keeper));
        if let Some(missed) = pickup.and_then(|it| it.measure(&edge, blur, keeper)) {
            // Only the end of the clock's range is refused.
            let _ = if was_wrong(missed, keeper) {
                keeper.restore(keeper.now() + missed)
            } else {
                // A bound that somebody has stated was for the time before this.
                keeper.set_max_error(keeper.max_error() + missed);
                keeper.catch_up(missed)
            };
        }
        self.pickup.take_if(|_| edge.settled);
        Some(edge)
    }
}

/// Pulses do not know which second it is, but the other sources know better than the RTC. Under
/// pulses, those show only by having bounded the clock.
pub fn has_better_source(keeper: &Timekeeper) -> bool {
    let bounded = !keeper.status().contains(Status::UNSYNC);
    keeper.owner().is_some_and(|it| it.source != Source::Pulse || bounded)
}
