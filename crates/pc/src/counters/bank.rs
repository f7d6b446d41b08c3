//! The counters: as the hardware shows them to the watchdog, and with 64 bits for the clock.

use syncclock::watchdog::Bank;

use super::hpet::Hpet;
use super::kind::CounterKind;
use super::narrow::Base;
use super::pit::Pit;
use super::pm::Port;
use super::shared::Shared;
use super::skew::Exchange;
use crate::hardware::Hardware;

/// The [`Counter`](syncclock::Counter) of a [`PcClock`](crate::PcClock).
pub struct Counters<H> {
    pub(super) hardware: H,
    pub(super) pit: Pit,
    pub(super) hpet: Hpet,
    pub(super) pm: Port,
    pub(super) exchange: Exchange,
    /// Of the HPET and the PM timer.
    bases: [Base; 2],
    /// The count at which the clock stands, whatever its counter shows; or 0.
    held: Shared,
}

impl<H: Hardware> Counters<H> {
    pub(crate) const fn new(hardware: H) -> Self {
        Self {
            hardware,
            pit: Pit::new(),
            hpet: Hpet::new(),
            pm: Port::new(),
            exchange: Exchange::new(),
            bases: [Base::new(), Base::new()],
            held: Shared::new(),
        }
    }

    pub(crate) fn hardware(&self) -> &H {
        &self.hardware
    }

    /// Makes the clock stand at a count, or with `None` lets it go.
    pub(super) fn hold(&self, count: Option<u64>) {
        self.held.set(count.map_or(0, |count| count.max(1)));
    }

    pub(super) fn held(&self) -> Option<u64> {
        Some(self.held.get()).filter(|&count| count != 0)
    }

    fn base(&self, kind: CounterKind) -> &Base {
        &self.bases[usize::from(kind == CounterKind::PmTimer)]
    }

    /// What a counter shows, in 64 bits.
    pub(super) fn count(&self, kind: CounterKind) -> u64 {
        match kind {
            _ if !cfg!(feature = "tsc") => self.pit.count(&self.hardware),
            CounterKind::Pit => self.pit.count(&self.hardware),
            CounterKind::Tsc => self.hardware.tsc(),
            _ => self.base(kind).widen(self.range(kind), || self.reading(kind)),
        }
    }

    /// The same, and a narrow counter can be widened for another wrap.
    pub(super) fn renew(&self, kind: CounterKind) -> u64 {
        let count = self.count(kind);
        if matches!(kind, CounterKind::Hpet | CounterKind::PmTimer) {
            self.base(kind).set(count);
        }
        count
    }

    /// Readies a counter that the clock has not been following, and returns its count.
    pub(super) fn take_up(&self, kind: CounterKind) -> u64 {
        match kind {
            CounterKind::Pit => self.pit.rejoin(&self.hardware),
            CounterKind::Tsc => {}
            _ => self.base(kind).set(self.reading(kind)),
        }
        self.count(kind)
    }

    fn reading(&self, kind: CounterKind) -> u64 {
        match kind {
            CounterKind::Tsc => self.hardware.tsc(),
            CounterKind::Hpet => self.hpet.read(&self.hardware),
            CounterKind::PmTimer => self.pm.read(&self.hardware),
            CounterKind::Pit => self.pit.position(&self.hardware).into(),
        }
    }

    fn range(&self, kind: CounterKind) -> u64 {
        match kind {
            CounterKind::Tsc => 0,
            CounterKind::Hpet => self.hpet.range(),
            CounterKind::PmTimer => self.pm.range(),
            CounterKind::Pit => self.pit.divisor().into(),
        }
    }

    #[inline(never)]
    fn read_slowly(&self, id: u8) -> u64 {
        self.held().or_else(|| CounterKind::from_id(id).map(|kind| self.count(kind))).unwrap_or(0)
    }
}

impl<H: Hardware> syncclock::Counter for Counters<H> {
    #[inline]
    fn read(&self, id: u8) -> u64 {
        if cfg!(feature = "tsc") && id == CounterKind::Tsc as u8 && self.held().is_none() {
            self.hardware.tsc()
        } else {
            self.read_slowly(id)
        }
    }
}

/// The counters in the order of their rank. Interrupts must be off.
pub(super) struct Ranked<'a, H>(pub &'a Counters<H>);

impl<H: Hardware> Bank for Ranked<'_, H> {
    #[inline]
    fn read(&self, index: usize) -> u64 {
        self.0.reading(CounterKind::RANKED[index])
    }

    fn range(&self, index: usize) -> u64 {
        self.0.range(CounterKind::RANKED[index])
    }
}
