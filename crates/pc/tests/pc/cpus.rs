//! Several CPUs, as threads.

use std::cell::Cell;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use syncclock::system::CounterKind::{Hpet, PmTimer, Tsc};
use syncclock::system::{CounterKind, Fault, SystemClock};
use syncclock::{Error, Frequency};
use syncclock_chips::{Pc, Timer, assert_near, seconds};
use syncclock_pc::{Chips, Hardware};

use crate::watchdog::machine;

thread_local! {
    /// What this CPU's TSC is ahead by.
    static SKEW: Cell<i64> = const { Cell::new(0) };
}

/// A TSC of 1 GHz and a PM timer, on a time that each reading moves on. Reading the TSC is so quick
/// that the host cannot hold a thread up for one of these seconds.
struct Cpus(AtomicU64);

impl Cpus {
    fn spend(&self, nanos: u64) -> u64 {
        self.0.fetch_add(nanos, SeqCst)
    }
}

impl Hardware for Cpus {
    fn inb(&self, _: u16) -> u8 {
        0xff
    }

    fn outb(&self, _: u16, _: u8) {}

    fn inl(&self, _: u16) -> u32 {
        (u128::from(self.spend(1000)) * 3_579_545 / 1_000_000_000) as u32
    }

    fn tsc(&self) -> u64 {
        // The other thread may be waiting for this core.
        thread::yield_now();
        self.spend(10).wrapping_add_signed(SKEW.get())
    }

    fn without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T {
        work()
    }
}

type Clock = SystemClock<syncclock_pc::Pc<Cpus>>;

fn in_use(clock: &Clock) -> Option<CounterKind> {
    clock.counter_reports().find(|it| it.in_use).map(|it| it.kind)
}

/// Each half of the check, with no other CPU to meet.
fn check_alone<H: Hardware>(clock: &SystemClock<syncclock_pc::Pc<H>>) -> [Result<(), Error>; 2] {
    [syncclock_pc::Pc::check_tsc(clock), clock.platform().answer_tsc_check()]
}

/// A clock whose TSC is said to count at `hertz`, which is how long a CPU waits for another.
fn clock(hertz: u64, has_pm_timer: bool) -> Clock {
    let clock = Clock::new(syncclock_pc::Pc::with_hardware(Cpus(AtomicU64::new(1 << 40))));
    let mut chips = Chips::new();
    (chips.own_tick, chips.tsc_frequency) = (true, Some(Frequency::from_hz(hertz)));
    chips.pm_timer = has_pm_timer.then_some(syncclock_pc::PmTimer::new(0x608, true));
    // SAFETY: the hardware is a model.
    clock.init(unsafe { chips.claim() }).unwrap();
    clock
}

fn check_cpu(clock: &Clock, skew: i64) -> Result<(), Error> {
    thread::scope(|scope| {
        scope.spawn(|| {
            SKEW.set(skew);
            clock.platform().answer_tsc_check().unwrap();
        });
        syncclock_pc::Pc::check_tsc(clock)
    })
}

#[test]
fn a_cpu_whose_tsc_is_ahead_or_behind_moves_the_clock_off_the_tsc() {
    for skew in [100_000, -100_000, 1 << 39] {
        let clock = clock(1_000_000_000, true);
        assert_eq!([check_cpu(&clock, 0), check_cpu(&clock, 0)], [Ok(()); 2]);
        assert_eq!(in_use(&clock), Some(Tsc));
        let before = clock.monotonic();
        assert_eq!(check_cpu(&clock, skew), Err(Error::TscSkew));
        assert_near(seconds(clock.monotonic() - before), 0.5, 0.5);
        assert_eq!(in_use(&clock), Some(PmTimer));
        assert_eq!(clock.counter_reports().next().unwrap().fault, Some(Fault::Skewed));
    }
}

#[test]
fn a_skewed_tsc_is_kept_if_there_is_nothing_else() {
    let clock = clock(1_000_000_000, false);
    assert_eq!(check_cpu(&clock, 100_000), Err(Error::TscSkew));
    assert_eq!(in_use(&clock), Some(Tsc));
}

#[test]
fn neither_cpu_waits_for_ever() {
    let clock = clock(1_000_000, false);
    assert_eq!(check_alone(&clock), [Err(Error::NoAnswer); 2]);
    // The model's TSC stands while no port is touched.
    let pc = Pc::running(crate::NOON, Tsc);
    assert_eq!(check_alone(&pc), [Err(Error::NoAnswer); 2]);
}

#[cfg(unix)]
#[test]
fn reads_work_on_a_clock_in_read_only_memory() {
    #[repr(align(65536))]
    struct Pages(Pc);
    let protect = |pages: &Pages, access| {
        let (start, length) = (std::ptr::from_ref(pages).cast_mut().cast(), size_of::<Pages>());
        // SAFETY: the pages hold nothing else, and are writable again before they are freed.
        assert_eq!(unsafe { libc::mprotect(start, length, access) }, 0);
    };
    for (counter, wide) in [(Tsc, true), (Hpet, true), (Hpet, false), (PmTimer, false)] {
        let mut pc = machine(&[Hpet, PmTimer], Timer::Periodic(100), 65_536);
        (pc.config.hardware.counter, pc.chips().hpet_is_wide) = (Some(counter), wide);
        pc.boot().unwrap();
        pc.run(3.0);
        let pages = Box::new(Pages(pc));
        protect(&pages, libc::PROT_READ);
        let clock: &SystemClock<_> = &pages.0;
        let mut last = clock.monotonic();
        for stall in [1e-6, 1e-3, 2.0] {
            pages.0.stall(stall);
            let _ = (clock.now(), clock.raw(), clock.tai(), clock.coarse(), clock.reading());
            assert!(clock.monotonic() > std::mem::replace(&mut last, clock.monotonic()));
        }
        protect(&pages, libc::PROT_READ | libc::PROT_WRITE);
    }
}
