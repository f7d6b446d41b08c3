//! Any machine that is not a PC.

use core::marker::PhantomData;

use super::exclusion::{Exclusion, Interrupts};
use super::platform::{Devices, Parts, Platform, Started};
use super::references::Wiring;
use crate::counters::{Checked, CounterKind, Counters, One, Several};
use crate::rtc::Chip;
use crate::watchdog::Bank;
use crate::{Counter, CounterSpec, Error, Frequency, Span};

/// A [`Platform`] made of your own devices, or of those in [`board`](crate::board).
///
/// | Part | Is | Without it |
/// | --- | --- | --- |
/// | `C` | A [`Counter`], or several that are [`Checked`] | |
/// | `R` | The RTC, a [`Chip`] | `()` |
/// | `L` | Your kernel's [`Exclusion`] | [`Interrupts`] |
/// | `G` | A GPS receiver's serial port, or a pin with a pulse per second: a `timecode::Port` | `()` |
pub struct Board<C: BoardCounters, R = (), L = Interrupts, G: Wiring = ()> {
    counters: C,
    rtc: R,
    receiver: G,
    devices: Devices<C::Steward, G::Room>,
    exclusion: PhantomData<fn() -> L>,
}

impl<C: BoardCounters, R, L> Board<C, R, L> {
    /// A board with an RTC, or with `()` none.
    pub const fn new(counter: C, rtc: R) -> Self {
        Self::with_receiver(counter, rtc, ())
    }
}

impl<C: BoardCounters, R, L, G: Wiring> Board<C, R, L, G> {
    /// A board that takes pulses and timecodes too.
    pub const fn with_receiver(counters: C, rtc: R, receiver: G) -> Self {
        Self { counters, rtc, receiver, devices: Devices::new::<C>(), exclusion: PhantomData }
    }

    /// Its counter.
    pub const fn counter(&self) -> &C {
        &self.counters
    }

    /// Its RTC.
    pub const fn rtc(&self) -> &R {
        &self.rtc
    }
}

/// One counter, or several.
pub trait BoardCounters: Counters + Sized {
    type Hardware;

    fn start(
        &self,
        steward: &mut Self::Steward,
        hardware: &Self::Hardware,
        tick: Span,
    ) -> Result<(), Error>;
}

impl<C: Counter> BoardCounters for C {
    type Hardware = CounterSpec;

    fn start(&self, steward: &mut One, &spec: &CounterSpec, _: Span) -> Result<(), Error> {
        steward.start(CounterKind::Timer, spec);
        Ok(())
    }
}

impl<B: Bank, const N: usize> BoardCounters for Checked<B, N> {
    type Hardware = [Option<Frequency>; N];

    fn start(
        &self,
        steward: &mut Several<N>,
        hardware: &Self::Hardware,
        tick: Span,
    ) -> Result<(), Error> {
        self.start(steward, hardware, tick)
    }
}

impl<C: BoardCounters, R: Chip, L: Exclusion, G: Wiring> Platform for Board<C, R, L, G> {}

impl<C: BoardCounters, R: Chip, L: Exclusion, G: Wiring> Counter for Board<C, R, L, G> {
    #[inline]
    fn read(&self, id: u8) -> u64 {
        self.counters.count(id)
    }

    super::devices::counter_hooks!();
}

#[doc(hidden)]
impl<C: BoardCounters, R: Chip, L: Exclusion, G: Wiring> Parts for Board<C, R, L, G> {
    type Hardware = C::Hardware;
    type Counters = C;
    type Rtc = R;
    type Wiring = G;

    fn counters(&self) -> &C {
        &self.counters
    }

    fn chip(&self) -> &R {
        &self.rtc
    }

    fn wiring(&self) -> &G {
        &self.receiver
    }

    fn devices(&self) -> &Devices<C::Steward, G::Room> {
        &self.devices
    }

    #[inline(always)]
    fn without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T {
        L::without_interrupts(work)
    }

    #[inline(always)]
    fn without_preemption<T>(&self, work: impl FnOnce() -> T) -> T {
        L::without_preemption(work)
    }

    fn start(
        &self,
        steward: &mut C::Steward,
        hardware: &C::Hardware,
        tick: Option<Span>,
    ) -> Result<Started, Error> {
        let tick = tick.unwrap_or(const { Span::from_ratio(1, 100) });
        self.counters.start(steward, hardware, tick).map(|()| Started { tick, own_tick: true })
    }
}
