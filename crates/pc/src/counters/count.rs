//! The counters: as the hardware shows them to the watchdog, and with 64 bits for the clock.

use core::sync::atomic::Ordering::Relaxed;

use syncclock::Frequency;
use syncclock::system::CounterKind::{self, Hpet, Hypervisor, Pit, PmTimer, Tsc};
use syncclock::system::internal::{Base, Counters};
use syncclock::system::{Bank, Warning};

use crate::chipset::Chipset;
use crate::hardware::Hardware;

/// Best first. A hypervisor's clock takes the place of the HPET that it emulates.
pub(super) const RANKED: [CounterKind; 4] = [Tsc, Hpet, PmTimer, Pit];

const PIT: u8 = Pit as u8;
const TSC: u8 = Tsc as u8;
const HPET: u8 = Hpet as u8;
const HYPERVISOR: u8 = Hypervisor as u8;
const PM_TIMER: u8 = PmTimer as u8;

#[cfg(feature = "tsc")]
pub type Steward = syncclock::system::internal::Several<{ RANKED.len() }>;
#[cfg(not(feature = "tsc"))]
pub type Steward = syncclock::system::internal::One;

impl<H: Hardware> Chipset<H> {
    /// The rank of the HPET or the PM timer, and the base from which it is widened.
    fn widened(&self, id: u8) -> Option<(usize, &Base)> {
        match id {
            _ if !cfg!(feature = "tsc") => None,
            HPET => Some((1, &self.bases[0])),
            PM_TIMER => Some((2, &self.bases[1])),
            _ => None,
        }
    }

    fn is_hypervisor(&self, id: u8) -> bool {
        cfg!(feature = "hypervisor") && id == HYPERVISOR
    }

    #[inline(never)]
    fn read_witness(&self, rank: usize) -> u64 {
        match RANKED[rank] {
            Hpet if self.hypervisor.is_counter() => self.hypervisor.sample(&self.hardware),
            Hpet => self.hpet.read(&self.hardware),
            PmTimer => self.pm.read(&self.hardware),
            _ => self.pit.position(&self.hardware).into(),
        }
    }

    #[inline(never)]
    fn count_slowly(&self, id: u8) -> u64 {
        match self.widened(id) {
            Some((rank, base)) => base.widen(self.range(rank), || self.read(rank)),
            None if self.is_hypervisor(id) => self.hypervisor.count(&self.hardware),
            None => self.pit.count(&self.hardware),
        }
    }
}

impl<H: Hardware> Counters for Chipset<H> {
    type Steward = Steward;

    #[inline]
    fn count(&self, id: u8) -> u64 {
        if cfg!(feature = "tsc") && id == TSC { self.hardware.tsc() } else { self.count_slowly(id) }
    }

    #[inline]
    fn tick(&self, id: u8) -> Option<Warning> {
        (id == PIT && self.pit.divisor() != 0 && self.pit.interrupt(&self.hardware))
            .then_some(Warning::ForeignTick)
    }

    fn is_widened(&self, id: u8) -> bool {
        self.widened(id).is_some_and(|(rank, _)| self.range(rank) != 0)
    }

    fn renew(&self, id: u8) -> u64 {
        let count = match id {
            PIT => self.pit.last(),
            _ if self.is_hypervisor(id) => self.hypervisor.sample(&self.hardware),
            _ => self.count(id),
        };
        self.widened(id).map_or(count, |(_, base)| base.set(count))
    }

    fn take_up(&self, id: u8) -> u64 {
        self.widened(id).map_or_else(|| self.count(id), |(rank, base)| base.set(self.read(rank)))
    }

    fn settle(&self, id: u8) {
        if id == PIT {
            self.pit.rejoin(&self.hardware);
        }
    }

    fn restart(&self, id: u8) -> u64 {
        self.hypervisor.enable(&self.hardware);
        self.hpet.start(&self.hardware, self.own_tick.load(Relaxed));
        let began = if id == PIT { self.pit.last() } else { self.take_up(id) };
        if let divisor @ 1.. = self.divisor.load(Relaxed) {
            self.pit.program(&self.hardware, divisor);
        }
        self.settle(id);
        began
    }

    fn last_count(&self, id: u8, expected: u64) -> u64 {
        match id {
            PIT => self.pit.last(),
            TSC => self.count(id).max(expected),
            _ => expected,
        }
    }

    fn was_paused(&self) -> bool {
        self.hypervisor.was_paused(&self.hardware)
    }

    /// Tells the PIT's driver how long its period is on the TSC, and the exchange how long a second.
    fn learn(&self, frequency: impl Fn(CounterKind) -> Option<Frequency>) {
        let period = |(tsc, pit): (Frequency, Frequency)| {
            tsc.cycles_in(pit.span_of(self.pit.divisor().into()))
        };
        self.pit.tsc_period.set(frequency(Tsc).zip(frequency(Pit)).map_or(0, period).min(1 << 62));
        if let Some(tsc) = frequency(Tsc) {
            self.exchange.second.set(tsc.as_hz());
        }
    }
}

/// Interrupts must be off.
impl<H: Hardware> Bank for Chipset<H> {
    /// The usual tick reads the TSC through this.
    #[inline(always)]
    fn read(&self, rank: usize) -> u64 {
        if rank == 0 { self.hardware.tsc() } else { self.read_witness(rank) }
    }

    fn range(&self, rank: usize) -> u64 {
        match RANKED[rank] {
            Tsc => 0,
            Hpet if self.hypervisor.is_counter() => 0,
            Hpet => self.hpet.range(),
            PmTimer => self.pm.range(),
            _ => self.pit.divisor().into(),
        }
    }
}
