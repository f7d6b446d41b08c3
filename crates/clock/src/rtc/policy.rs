//! What a driver calls: at the start, on a tick, and on the RTC's interrupt.

use super::chip::{Chip, Second};
use super::error::RtcError;
use super::todr::Todr;
#[cfg(feature = "rtc-sync")]
use super::upkeep::{Purpose, Rtc, Upkeep};
use crate::{Clock, Counter, Events, Instant, Span, Timekeeper};

/// All that is known about one RTC, and what is to be done with it.
///
/// Keep it under a lock that the timer interrupt can take or try, and give each method the same
/// chip and clock. It only ever tries the clock's lock.
pub struct Policy {
    todr: Todr,
    has_interrupt: bool,
    #[cfg(feature = "rtc-sync")]
    upkeep: Upkeep,
}

impl Policy {
    /// One that has not started. It takes the RTC to be absent.
    pub const NEW: Self = Self {
        todr: Todr::NEW,
        has_interrupt: false,
        #[cfg(feature = "rtc-sync")]
        upkeep: Upkeep::NEW,
    };

    /// Sets the clock from the RTC. If that cannot be trusted it returns why, and uses the first
    /// that is in range of `time`, `base_time` and the [backstop](Timekeeper::backstop).
    ///
    /// `time` is from another source, such as firmware. `base_time` is known to have passed, and an
    /// RTC more than two days before it is not trusted.
    #[inline]
    pub fn start(
        &mut self,
        chip: &impl Chip,
        keeper: &mut Timekeeper,
        time: Option<Instant>,
        base_time: Option<Instant>,
    ) -> Option<RtcError> {
        let backstop = keeper.backstop();
        self.todr.error = chip.has_lost_power().then_some(RtcError::Battery);
        self.has_interrupt = chip.listen();
        if self.todr.inittodr(chip, keeper, base_time, Span::ZERO).is_err()
            && time.is_none_or(|time| time < backstop || keeper.restore(time).is_err())
        {
            // A base time beyond the clock's range leaves the backstop, and that the epoch.
            let base = base_time.filter(|&base| base > backstop);
            if base.is_none_or(|base| keeper.guess(base).is_err()) {
                let _ = keeper.guess(backstop);
            }
        }
        #[cfg(feature = "rtc-sync")]
        self.with(chip, keeper).note_load();
        self.todr.error
    }

    /// The controls over the RTC, with the clock locked.
    #[cfg(feature = "rtc-sync")]
    #[inline]
    pub fn with<'a, C: Chip>(&'a mut self, chip: &'a C, keeper: &'a mut Timekeeper) -> Rtc<'a, C> {
        self.upkeep.scale.look(keeper);
        Rtc { chip, keeper, todr: &mut self.todr, state: &mut self.upkeep }
    }

    /// Takes the events of a tick, and says whether they matter. Unless they do, or the policy
    /// [is busy](Self::is_busy), or [asked for](Self::next_tick) the tick, it can be left out.
    #[inline]
    pub fn heeds(&mut self, _events: &Events) -> bool {
        #[cfg(feature = "rtc-sync")]
        return self.upkeep.heeds(_events);
        #[cfg(not(feature = "rtc-sync"))]
        false
    }

    /// Whether it wants every tick. Any call that can change the policy can change this.
    #[inline]
    pub fn is_busy(&self) -> bool {
        let busy = self.todr.survey.is_running() || self.todr.unreported;
        #[cfg(feature = "rtc-sync")]
        let busy = busy || self.upkeep.is_busy();
        busy
    }

    /// Takes a tick, with the events that its `hardclock` gave.
    #[inline]
    pub fn tick(&mut self, chip: &impl Chip, clock: &Clock<impl Counter>, _events: &Events) {
        let raw = &|| clock.raw();
        let due = self.todr.tick(chip, raw);
        // An RTC that has just failed has to let go of the clock.
        #[cfg(feature = "rtc-sync")]
        let due = self.upkeep.tick(chip, _events, raw) || due || self.todr.unreported;
        if due {
            if let Some(keeper) = &mut clock.try_lock() {
                self.serve(chip, keeper);
            }
        }
    }

    #[inline(never)]
    fn serve(&mut self, _chip: &impl Chip, keeper: &mut Timekeeper) {
        #[cfg(feature = "rtc-sync")]
        self.with(_chip, keeper).tick();
        #[cfg(not(feature = "rtc-sync"))]
        self.todr.take_edge(keeper);
    }

    /// Why the RTC is no longer trusted, once for each new fault. Ask after each tick.
    #[inline]
    pub fn take_fault(&mut self) -> Option<RtcError> {
        core::mem::take(&mut self.todr.unreported).then_some(self.todr.error)?
    }

    /// For a kernel without a periodic tick: raw time until one is needed. Ask again after any
    /// other call.
    pub fn next_tick(&self, chip: &impl Chip, clock: &Clock<impl Counter>) -> Span {
        let raw = clock.raw();
        let wait = self.todr.survey.next_tick(raw, chip.second() == Second::Shown);
        #[cfg(feature = "rtc-sync")]
        let wait = wait.min(self.upkeep.next_tick(raw));
        clock.once_unlocked(if self.todr.unreported { Span::ZERO } else { wait })
    }

    /// Takes the [interrupt](Chip::listen) of a new second, which you have acknowledged. Returns
    /// whether the RTC is fit to be a pulse per second: it is trusted, and no write will move it.
    #[inline]
    pub fn updated(&mut self, chip: &impl Chip, clock: &Clock<impl Counter>) -> bool {
        #[cfg(feature = "rtc-sync")]
        let (pulsing, moving) = (self.upkeep.hear(), self.upkeep.writer.is_pending());
        #[cfg(not(feature = "rtc-sync"))]
        let (pulsing, moving) = (false, false);
        if self.todr.survey.takes_interrupts() {
            self.todr.note_edge(chip, &|| clock.raw(), true);
        } else if !pulsing {
            chip.stop_listening();
        }
        self.todr.error.is_none() && !moving
    }

    /// Whether the RTC could be the pulse per second. That takes `rtc-sync`, to keep its interrupt on.
    #[cfg(feature = "timecodes")]
    pub(crate) fn has_pulse(&self) -> bool {
        self.has_interrupt && cfg!(feature = "rtc-sync")
    }

    /// Says whether it is. While it is, there is no write-back.
    #[cfg(feature = "timecodes")]
    pub(crate) fn set_pulsing(&mut self, _chip: &impl Chip, _on: bool) {
        #[cfg(feature = "rtc-sync")]
        self.upkeep.set_pulsing(_chip, _on);
    }

    /// Whether the clock has been set from the RTC, and still lacks the fraction of its second.
    pub(crate) fn is_finding_edge(&self) -> bool {
        self.todr.pickup.is_some()
    }

    /// Whether the RTC is still timing a sleep that the clock has yet to count.
    pub(crate) fn is_timing_sleep(&self) -> bool {
        #[cfg(feature = "rtc-sync")]
        return self.todr.survey.is_running() && matches!(self.upkeep.purpose, Purpose::Sleep(_));
        #[cfg(not(feature = "rtc-sync"))]
        false
    }

    /// Takes a look for the edge of the RTC's second, if the clock still lacks that, and says whether
    /// to call again. Then notes where the RTC stands, so that it can time a sleep.
    pub(crate) fn prepare_for_sleep(&mut self, chip: &impl Chip, keeper: &mut Timekeeper) -> bool {
        if self.is_finding_edge() && !keeper.is_suspended() {
            self.todr.survey.look_from_now(keeper.raw());
            self.todr.tick(chip, &|| keeper.raw());
            if self.todr.survey.has_edge() {
                self.serve(chip, keeper);
            }
            return true;
        }
        #[cfg(feature = "rtc-sync")]
        self.with(chip, keeper).note_sleep();
        false
    }

    /// Follows a sleep whose length only the RTC can tell.
    #[inline(never)]
    pub(crate) fn measure_sleep(
        &mut self,
        _chip: &impl Chip,
        keeper: &mut Timekeeper,
    ) -> Result<(), RtcError> {
        #[cfg(feature = "rtc-sync")]
        return self.with(_chip, keeper).measure_sleep();
        #[cfg(not(feature = "rtc-sync"))]
        {
            keeper.lose_track(crate::Trust::Guess);
            Ok(())
        }
    }

    /// Takes the news that the counters may have stood for a time, which only the RTC can tell.
    pub(crate) fn note_pause(&mut self) {
        #[cfg(feature = "rtc-sync")]
        {
            (self.upkeep.was_paused, self.upkeep.look_due) = (true, true);
        }
    }

    /// Takes up the chip again after a sleep, which may have switched its interrupt off.
    pub fn resume(&mut self, chip: &impl Chip) {
        chip.listen();
        // Edges from before the sleep say nothing of the lead now.
        if self.todr.survey.is_running() {
            self.todr.survey.start();
        }
    }
}
