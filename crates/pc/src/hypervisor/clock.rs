//! Whichever clock is offered: as a counter, and as an RTC.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};

use syncclock::rtc::RtcError;
use syncclock::system::CounterKind;
use syncclock::system::internal::Shared;
use syncclock::{Frequency, Instant, Span};

use super::page::{Page, SIZE};
use super::{hyper_v, kvm};
use crate::chips::Chips;
use crate::hardware::{Hardware, is_guest};

const NONE: u8 = 0;
const KVM: u8 = 1;
const HYPER_V: u8 = 2;

/// Any CPU may [count](Self::count). The clock's lock on its devices orders the rest.
pub(crate) struct Hypervisor {
    vendor: AtomicU8,
    address: AtomicUsize,
    physical: Shared,
    is_counter: AtomicBool,
    is_rtc: AtomicBool,
    /// The watchdog's last reading.
    last: Shared,
    /// By how much the RTC has been set ahead of the host: the two halves of a `Span`.
    ahead: [Shared; 2],
}

impl Hypervisor {
    pub const fn new() -> Self {
        Self {
            vendor: AtomicU8::new(NONE),
            address: AtomicUsize::new(0),
            physical: Shared::new(),
            is_counter: AtomicBool::new(false),
            is_rtc: AtomicBool::new(false),
            last: Shared::new(),
            ahead: [Shared::new(), Shared::new()],
        }
    }

    #[inline(always)]
    fn page<'a, H>(&self, hardware: &'a H) -> Page<'a, H> {
        Page { hardware, address: self.address.load(Relaxed), physical: self.physical.get() }
    }

    /// Starts the clock that is offered, and returns the TSC's frequency if it states one. KVM's
    /// comes first, since it has the date.
    #[inline(never)]
    pub fn find(&self, hardware: &impl Hardware, chips: &Chips) -> Option<Frequency> {
        let starts_page = |address: u64| address != 0 && address % SIZE == 0;
        let page = chips.hypervisor_page.filter(|it| starts_page(it.0 as u64) && starts_page(it.1));
        let (address, physical) = page.unwrap_or_default();
        let vendor = match () {
            () if page.is_none() || !is_guest(hardware) => NONE,
            () if kvm::is_offered(hardware) => KVM,
            () if hyper_v::is_offered(hardware) => HYPER_V,
            () => NONE,
        };
        self.vendor.store(vendor, Relaxed);
        self.address.store(address, Relaxed);
        self.physical.set(physical);
        self.is_counter.store(vendor != NONE && chips.counter != Some(CounterKind::Hpet), Relaxed);
        self.enable(hardware);
        match vendor {
            KVM => kvm::tsc_frequency(&self.page(hardware)),
            HYPER_V => hyper_v::tsc_frequency(&self.page(hardware)),
            _ => None,
        }
    }

    /// Tells the hypervisor of the page, which a sleep makes it forget.
    #[inline(never)]
    pub fn enable(&self, hardware: &impl Hardware) {
        match self.vendor.load(Relaxed) {
            KVM => kvm::enable(&self.page(hardware)),
            HYPER_V => hyper_v::enable(&self.page(hardware)),
            _ => {}
        }
    }

    /// Its own frequency, if it is one of the counters.
    pub fn frequency(&self) -> Option<Frequency> {
        let is_kvm = self.vendor.load(Relaxed) == KVM;
        self.is_counter().then_some(if is_kvm { kvm::FREQUENCY } else { hyper_v::FREQUENCY })
    }

    #[inline]
    pub fn is_counter(&self) -> bool {
        self.is_counter.load(Relaxed)
    }

    /// A page that stays in mid-update seems to stand still, and the watchdog leaves it.
    #[inline(never)]
    pub fn count(&self, hardware: &impl Hardware) -> u64 {
        match self.vendor.load(Relaxed) {
            KVM => kvm::count(&self.page(hardware)).unwrap_or_else(|| self.last.get()),
            _ => hyper_v::count(&self.page(hardware)),
        }
    }

    /// The same for the watchdog, which alone may write.
    #[inline]
    pub fn sample(&self, hardware: &impl Hardware) -> u64 {
        let count = self.count(hardware);
        self.last.set(count);
        count
    }

    #[inline(never)]
    pub fn was_paused(&self, hardware: &impl Hardware) -> bool {
        self.vendor.load(Relaxed) == KVM && kvm::take_pause(&self.page(hardware))
    }

    /// Becomes the RTC, if it has the date and one is needed.
    pub fn offer_rtc(&self, is_needed: impl FnOnce() -> bool) {
        self.is_rtc.store(self.vendor.load(Relaxed) == KVM && is_needed(), Relaxed);
    }

    #[inline]
    pub fn is_rtc(&self) -> bool {
        self.is_rtc.load(Relaxed)
    }

    fn ahead(&self) -> Span {
        let [low, high] = self.ahead.each_ref().map(|half| i128::from(half.get()));
        Span::from_bits(high << 64 | low)
    }

    #[inline(never)]
    pub fn read_rtc(&self, hardware: &impl Hardware) -> Result<Instant, RtcError> {
        Ok(kvm::wall_time(&self.page(hardware)).ok_or(RtcError::Invalid)? + self.ahead())
    }

    /// The host's time cannot be set, so the difference is kept until the machine is reset.
    #[inline(never)]
    pub fn write_rtc(&self, hardware: &impl Hardware, time: Instant) -> Result<(), RtcError> {
        let bits = (time - self.read_rtc(hardware)? + self.ahead()).to_bits();
        self.ahead[0].set(bits as u64);
        self.ahead[1].set((bits >> 64) as u64);
        Ok(())
    }
}
