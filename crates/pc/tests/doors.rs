//! The PC's ways in: before `init`, during it, and under their released names.
#![cfg(all(feature = "calls", feature = "tsc"))]

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::mpsc;
use std::time::Duration;

use syncclock::system::{CounterKind, SystemClock};
use syncclock::{Clock, Counter, Instant, Span};
use syncclock_chips::assert_near;
use syncclock_pc::{Config, Hardware, Pc, PcClock, PmTimer};

/// A machine with only a TSC of 1 GHz and a PM timer, which several threads can share.
#[derive(Default)]
struct Bare {
    nanos: AtomicU64,
    /// While this is set, no access to the hardware returns.
    stalls: AtomicBool,
    accesses: AtomicU64,
}

impl Bare {
    fn access(&self) -> u64 {
        self.accesses.fetch_add(1, SeqCst);
        while self.stalls.load(SeqCst) {
            std::thread::yield_now();
        }
        self.nanos.fetch_add(500, SeqCst)
    }
}

impl Hardware for &Bare {
    fn inb(&self, _: u16) -> u8 {
        self.access() as u8 | 0xff
    }

    fn outb(&self, _: u16, _: u8) {
        self.access();
    }

    fn inl(&self, _: u16) -> u32 {
        (u128::from(self.access()) * 3_579_545 / 1_000_000_000) as u32
    }

    fn tsc(&self) -> u64 {
        self.access()
    }

    fn without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T {
        self.accesses.fetch_add(1, SeqCst);
        work()
    }
}

fn bare() -> (&'static Bare, &'static PcClock<&'static Bare>) {
    let bare = Box::leak(Box::default());
    (bare, Box::leak(Box::new(PcClock::with_hardware(&*bare))))
}

fn init(clock: &PcClock<&Bare>) {
    let mut config = Config::new();
    (config.own_tick, config.pm_timer) = (true, Some(PmTimer::new(0x608, false)));
    // SAFETY: the hardware is a model.
    assert_eq!(unsafe { clock.init(config) }.unwrap().counter, CounterKind::Tsc);
}

/// Starts `work` on another CPU, and returns what waits for it. A deadlock fails the test.
fn on_another_cpu(work: impl FnOnce() + Send + 'static) -> impl FnOnce() {
    let (tell, done) = mpsc::channel();
    std::thread::spawn(move || (work(), tell.send(())));
    move || done.recv_timeout(Duration::from_secs(60)).unwrap()
}

#[test]
fn no_hardware_is_touched_before_init() {
    let (bare, clock) = bare();
    _ = (clock.next_tick(), clock.tick(), clock.hardclock(), clock.now(), clock.counter_kind());
    _ = (
        clock.rtc_report(),
        clock.resettodr(),
        clock.suspend(),
        clock.resume(None),
        clock.check_tsc(),
    );
    clock.rtc_interrupt();
    clock.serial_interrupt();
    assert_eq!(bare.accesses.load(SeqCst), 0);

    // These keep interrupts out, as the kernel has asked, and no more.
    let clock = SystemClock::new(Pc::with_hardware(bare));
    clock.lock(|keeper| keeper.set_time(Instant::from_unix(1 << 30))).unwrap();
    clock.rtc(|rtc| {
        (rtc.resettodr().unwrap_err(), rtc.inittodr(None).unwrap_err(), rtc.shutdown()).0
    });
    assert_eq!((bare.accesses.load(SeqCst), bare.nanos.load(SeqCst)), (2, 0));
}

#[test]
fn init_and_calls_on_other_cpus_all_return() {
    for _ in 0..20 {
        let (bare, clock) = bare();
        bare.stalls.store(true, SeqCst);
        let starting = on_another_cpu(|| init(clock));
        while bare.accesses.load(SeqCst) < 2 {
            std::thread::yield_now();
        }
        let asking = on_another_cpu(|| {
            while clock.rtc_report().is_err() {
                clock.system().rtc(|rtc| rtc.report());
            }
        });
        std::thread::sleep(Duration::from_millis(1));
        bare.stalls.store(false, SeqCst);
        starting();
        asking();
    }
}

#[test]
fn answering_the_check_of_the_tsc_takes_no_lock() {
    let (_, clock) = bare();
    init(clock);
    clock.system().rtc(|_| on_another_cpu(|| _ = clock.answer_tsc_check().unwrap_err())());
}

#[test]
fn hardclock_is_a_whole_tick_even_through_the_inner_clock() {
    fn on_irq_0(clock: &Clock<impl Counter>) {
        clock.hardclock();
    }
    let bus = syncclock_chips::Bus::new("2024-06-01T12:00:00.5Z".parse().unwrap());
    let (clock, mut config) = (PcClock::with_hardware(bus.clone()), Config::new());
    config.counter = Some(CounterKind::Pit);
    // SAFETY: the hardware is a model.
    unsafe { clock.init(config) }.unwrap();
    for _ in 0..200 {
        let mut chips = bus.chips();
        let now = chips.pit.next_interrupt();
        chips.now = now;
        chips.pit.acknowledge(now);
        drop(chips);
        on_irq_0(&clock);
    }
    let now = bus.chips().now;
    let truth = bus.chips().true_time(now);
    assert_near(syncclock_chips::seconds(clock.now() - truth), 0.0, 0.06);
    assert!(clock.monotonic() > Span::from_secs(10));
}
