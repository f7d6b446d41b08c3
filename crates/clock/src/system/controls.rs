//! The kernel's controls over the counters, the pulses and the timecodes.

use super::clock::SystemClock;
use super::platform::Platform;
#[cfg(feature = "timecodes")]
use super::references::{PpsSource, ReferenceReport, Room, Wiring};
#[cfg(feature = "timecodes")]
use crate::Span;
use crate::counters::{CounterKind, CounterReport, Steward};
use crate::rtc::Chip;
#[cfg(feature = "timecodes")]
use crate::timecode::{Report, Sentences};
use crate::watchdog::Fault;
use crate::{Error, Rate};

const MAX_DETUNING: Rate = Rate::from_ppm(1000);

/// No platform has more counters than there are names for them.
const MOST_COUNTERS: usize = 8;

/// The counters.
impl<P: Platform> SystemClock<P> {
    /// Each counter that was found, best first.
    pub fn counter_reports(&self) -> impl Iterator<Item = CounterReport> {
        (0..MOST_COUNTERS)
            .filter_map(|rank| self.with_devices(|state| state.steward.report(rank))?)
    }

    /// Moves the clock to another counter without a jump. If that is ever left and then taken back,
    /// the clock returns to it.
    pub fn use_counter(&self, kind: CounterKind) -> Result<(), Error> {
        self.locked(|state, keeper| state.steward.switch(self.platform().counters(), keeper, kind))
    }

    /// Leaves a counter for a fault that you have found, unless it is the last sound one.
    pub fn leave_counter(&self, kind: CounterKind, fault: Fault) -> Result<(), Error> {
        let counters = self.platform().counters();
        self.locked(|state, keeper| state.steward.leave(counters, keeper, kind, fault))
    }

    /// For demonstrations: makes the oscillator seem to gain `error`, at most ±1000 ppm.
    pub fn detune(&self, error: Rate) -> Result<(), Error> {
        self.locked(|state, keeper| {
            if error.abs() > MAX_DETUNING {
                return Err(Error::Detune);
            }
            *state.steward.detuning() = error;
            // A counter that has just been left has no frequency, and its successor gets the error.
            let spec = state.steward.spec(state.steward.active());
            spec.map_or(Ok(()), |spec| keeper.set_counter_frequency(spec.frequency))
        })
    }

    /// By how much the oscillator is [detuned](Self::detune).
    pub fn detuning(&self) -> Rate {
        self.with_devices(|state| *state.steward.detuning()).unwrap_or_default()
    }

    /// Asks for the RTC's interrupt at its next second. A chip may otherwise raise it only while the
    /// clock needs it.
    pub fn request_rtc_interrupt(&self) -> Result<(), Error> {
        self.locked(|_, _| self.platform().chip().listen().then_some(()).ok_or(Error::NoPulse))
    }
}

/// Pulses and timecodes. A [`Board`](super::Board) has them if it was made with a receiver.
#[cfg(feature = "timecodes")]
impl<P: Platform> SystemClock<P> {
    /// Takes the interrupt of the receiver's port: NMEA bytes, and pulses. Timecodes count once
    /// [the external clock is on](crate::Timekeeper::use_external_clock).
    pub fn receiver_interrupt(&self) {
        self.in_handler(|state| {
            if let Some(references) = state.references.get().filter(|it| it.has_port) {
                references.receiver.interrupt(self.platform().wiring().port(), self);
                state.busy |= references.receiver.is_busy();
            }
        });
    }

    /// Chooses what drives [`hardpps`](crate::Timekeeper::hardpps).
    pub fn set_pps_source(&self, source: PpsSource) -> Result<(), Error> {
        self.locked(|state, _| {
            let references = state.references.get().ok_or(Error::NoPulse)?;
            match source {
                PpsSource::Dcd if !references.has_port => return Err(Error::NoPulse),
                PpsSource::Rtc if !state.rtc.has_pulse() => return Err(Error::NoPulse),
                _ => references.source = source,
            }
            references.receiver.take_pulses(source == PpsSource::Dcd);
            state.rtc.set_pulsing(self.platform().chip(), source == PpsSource::Rtc);
            Ok(())
        })
    }

    /// Says that the receiver starts a sentence `delay` after the moment that it names, give or
    /// take `accuracy`. Each is under two seconds. The default is no delay, give or take a second.
    ///
    /// With pulses this only tells which pulse a sentence belongs to, and the default suits any
    /// delay under a second. Without them it corrects the time, and sets the error bound.
    pub fn set_timecode_delay(&self, delay: Span, accuracy: Span) -> Result<(), Error> {
        let set = self.with_devices(|state| {
            let references = state.references.get().ok_or(Error::NoPulse)?;
            references.receiver.set_delay(delay, accuracy).map_err(|_| Error::Delay)
        });
        set.unwrap_or(Err(Error::NotStarted))
    }

    /// Chooses which sentences give the time. By default RMC does while it comes.
    pub fn set_timecode_sentences(&self, sentences: Sentences) -> Result<(), Error> {
        let set = self.with_devices(|state| {
            state.references.get().ok_or(Error::NoPulse)?.receiver.sentences = sentences;
            Ok(())
        });
        set.unwrap_or(Err(Error::NotStarted))
    }

    /// Which [sentences](Self::set_timecode_sentences) give the time.
    pub fn timecode_sentences(&self) -> Sentences {
        let chosen = self.with_devices(|state| Some(state.references.get()?.receiver.sentences));
        chosen.flatten().unwrap_or_default()
    }

    /// What the outside references have delivered.
    pub fn reference_report(&self) -> ReferenceReport {
        let report = self.with_devices(|state| {
            let references = state.references.get()?;
            let Report { pulses, timecodes, bad_lines, delay, accuracy } =
                references.receiver.report();
            Some(ReferenceReport {
                pps_source: references.source,
                has_dcd: references.has_port,
                has_rtc_pulse: state.rtc.has_pulse(),
                pulses,
                timecodes,
                bad_lines,
                delay,
                accuracy,
            })
        });
        report.flatten().unwrap_or_default()
    }
}

/// What network time asks of the RTC, whether or not `rtc-sync` is on. A fault shows in a tick.
#[doc(hidden)]
impl<P: Platform> SystemClock<P> {
    pub fn is_finding_rtc_edge(&self) -> bool {
        self.with_devices(|state| state.rtc.is_finding_edge()).unwrap_or(false)
    }

    pub fn is_timing_sleep(&self) -> bool {
        self.with_devices(|state| state.rtc.is_timing_sleep()).unwrap_or(false)
    }

    #[inline(never)]
    pub fn follow_rtc(&self) {
        #[cfg(feature = "rtc-sync")]
        self.rtc(|rtc| _ = rtc.sync());
    }

    #[inline(never)]
    pub fn write_rtc_in_phase(&self) {
        #[cfg(feature = "rtc-sync")]
        self.rtc(|rtc| rtc.resettodr_in_phase());
    }
}
