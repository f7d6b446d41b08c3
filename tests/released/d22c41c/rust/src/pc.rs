//! A PC with a PM timer and CPUID, a tick of its own, and sleeps.

use std::cell::Cell;
use std::rc::Rc;

use syncclock::timer::{Ticked, Timers};
use syncclock::watchdog::Fault;
use syncclock::{Clock, Frequency, Instant, Rate, Span};
use syncclock_pc::{
    Apic, ApicTimer, Boot, Calibration, Config, CounterKind, CounterReport, Counters, Error,
    Hardware, PcClock, PmTimer, RtcError, Warning,
};

use crate::bench::{NOON, all_print, ms, near, s, us, utc};
use crate::chips::{Bus, COM2, Interrupt, SECOND};
use crate::drivers::sentence;

const PM_TIMER: PmTimer = PmTimer::new(0x608u16, false);

/// The TSC runs at 3 GHz until `stops_at`. CPUID says so, if it has a `leaf` for that.
#[derive(Clone)]
struct Modern {
    bus: Bus,
    leaf: u32,
    stops_at: Rc<Cell<u64>>,
}

impl Hardware for Modern {
    fn inb(&self, port: u16) -> u8 {
        self.bus.inb(port)
    }

    fn outb(&self, port: u16, value: u8) {
        self.bus.outb(port, value);
    }

    fn tsc(&self) -> u64 {
        self.bus.chips().now += 200;
        self.bus.tsc().min(self.stops_at.get())
    }

    fn without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T {
        work()
    }

    fn inl(&self, port: u16) -> u32 {
        assert_eq!(port, 0x608);
        self.bus.chips().now += 1000;
        (self.bus.chips().now * 3_579_545 / SECOND) as u32 & 0xff_ffff
    }

    fn cpuid(&self, leaf: u32) -> [u32; 4] {
        match (leaf, self.leaf) {
            (0, _) => [0x15, 0, 0, 0],
            (0x15, 0x15) => [2, 250, 24_000_000, 0],
            (1, 0x4000_0010) => [0, 0, 1 << 31, 0],
            (0x4000_0000, 0x4000_0010) => [0x4000_0010, 0, 0, 0],
            (0x4000_0010, 0x4000_0010) => [3_000_000, 0, 0, 0],
            _ => [0; 4],
        }
    }
}

struct Pc(PcClock<Modern>, Modern);

impl Pc {
    fn boot(leaf: u32, change: impl FnOnce(&mut Config)) -> (Self, Result<Boot, Error>) {
        let machine = Modern { bus: Bus::new(NOON), leaf, stops_at: Rc::new(u64::MAX.into()) };
        let (pc, mut config) =
            (Self(PcClock::with_hardware(machine.clone()), machine), Config::new());
        assert!(!config.own_tick && config.time.is_none() && config.tsc_frequency.is_none());
        assert_eq!(config.pm_timer.replace(PM_TIMER), None);
        (config.own_tick, config.rtc_interrupt, config.timecode_port) = (true, true, Some(COM2));
        change(&mut config);
        // SAFETY: the hardware is a model.
        let boot = unsafe { pc.0.init(config) };
        (pc, boot)
    }

    fn true_time(&self) -> Instant {
        NOON + Span::from_nanos(self.1.bus.chips().now as i64)
    }

    /// Ticks only when the clock asks, until so long after power came on. Returns the warnings.
    fn idle_until(&self, end: Span) -> Vec<Warning> {
        let mut warnings = Vec::new();
        while self.true_time() < NOON + end {
            let wait: Span = self.0.next_tick().min(NOON + end - self.true_time()) + us(1);
            let wake = self.1.bus.chips().now + wait.as_nanos() as u64;
            loop {
                let interrupt = self.1.bus.chips().wait(wake);
                match interrupt {
                    // The PIT's interrupt is masked.
                    Some(Interrupt::Timer) => {}
                    Some(Interrupt::Rtc) => break self.0.rtc_interrupt(),
                    None => break warnings.extend(self.0.tick().warning),
                }
            }
        }
        warnings
    }
}

pub fn run() {
    starting();
    counters();
    sleeping();
    references();
    let _: fn(&PcClock) -> Result<Frequency, Error> = apic;
    let bare = Bus::new(NOON);
    assert_eq!((bare.inl(0x608), bare.cpuid(0)), (u32::MAX, [0; 4]));
    all_print(&[Error::TscSkew, Error::ApicStopped, Error::Vector]);
    all_print(&[Warning::TscRate, Warning::CounterBack(CounterKind::Tsc), Warning::ForeignTick]);
}

fn starting() {
    let measured = Calibration::Measured(CounterKind::PmTimer);
    for (leaf, given, source) in [
        (0, None, measured),
        (0, Some(Frequency::from_hz(3_000_000_000)), Calibration::Caller),
        (0x15, None, Calibration::Cpuid),
        (0x4000_0010, None, Calibration::Hypervisor),
    ] {
        let (pc, boot) = Pc::boot(leaf, |config| config.tsc_frequency = given);
        let Boot { counter, own_tick, calibration, .. } = boot.unwrap();
        assert_eq!((counter, own_tick, calibration), (CounterKind::Tsc, true, source));
        assert_eq!(pc.idle_until(s(60)), []);
        let clock: &Clock<Counters<Modern>> = &pc.0;
        near(clock.now(), pc.true_time(), ms(25));
        assert!(std::ptr::eq(Ticked::clock(&pc.0), clock));
        assert!(Timers::<(), 1>::new().next_wake(&pc.0) <= Ticked::next_tick(&pc.0) + ms(1));
    }
    let slow = Some(Frequency::from_hz(1000));
    assert_eq!(Pc::boot(0, |config| config.tsc_frequency = slow).1, Err(Error::TscFrequency));

    let given = utc("2031-01-01T00:00:00Z");
    let (pc, boot) = Pc::boot(0x15, |it| (it.backstop, it.time) = (given - s(60), Some(given)));
    assert_eq!(boot.unwrap().rtc_error, Some(RtcError::BeforeBackstop));
    near(pc.0.now(), given, s(1));
}

fn counters() {
    let (pc, _) = Pc::boot(0x15, |_| {});
    pc.idle_until(s(30));
    let reports: Vec<CounterReport> = pc.0.counter_reports().collect();
    let CounterReport { kind, frequency, calibration, in_use, fault, rate, .. } = reports[1];
    assert_eq!((kind, kind as u8, frequency.as_hz()), (CounterKind::PmTimer, 4, 3_579_545));
    assert_eq!((calibration, in_use, fault), (Calibration::Nominal, false, None));
    assert!(reports[0].in_use && rate.is_none_or(|rate| rate.abs() < Rate::from_ppm(10)));

    pc.1.stops_at.set(pc.1.tsc());
    let warning = Warning::Counter { failed: CounterKind::Tsc, fallback: kind };
    // A clock whose counter stands cannot time a wait, so these ticks are periodic.
    let mut ticks = (0..1000).map(|_| {
        pc.1.bus.chips().now += SECOND / 100;
        pc.0.tick().warning
    });
    assert!(ticks.any(|it| it == Some(warning)));
    assert_eq!(pc.0.counter_reports().next().unwrap().fault, Some(Fault::Stopped));
    pc.idle_until(s(90));
    near(pc.0.now(), pc.true_time(), ms(25));

    // There is no other CPU to take part.
    let (pc, _) = Pc::boot(0x15, |_| {});
    assert_eq!([pc.0.check_tsc(), pc.0.answer_tsc_check()], [Err(Error::NoAnswer); 2]);
}

fn sleeping() {
    for slept in [Some(s(600)), None] {
        let (pc, _) = Pc::boot(0x15, |_| {});
        pc.idle_until(s(10));
        pc.0.suspend().unwrap();
        pc.1.bus.chips().now += 600 * SECOND;
        pc.0.resume(slept).unwrap();
        assert_eq!(pc.idle_until(s(640)), []);
        near(pc.0.now(), pc.true_time(), ms(25));
        near(pc.0.boot_time() - pc.0.monotonic(), s(600), ms(25));
    }
}

/// The receiver has no pulse, is 5 s ahead, and starts each sentence 300 ms late.
fn references() {
    let (pc, _) = Pc::boot(0x15, |_| {});
    pc.idle_until(ms(9500));
    pc.0.request_rtc_interrupt().unwrap();
    while !matches!(pc.1.bus.chips().wait(11 * SECOND).unwrap(), Interrupt::Rtc) {}
    pc.0.rtc_interrupt();

    assert_eq!(pc.0.set_timecode_delay(s(2), ms(5)), Err(Error::Delay));
    pc.0.set_timecode_delay(ms(300), ms(5)).unwrap();
    pc.0.lock().use_external_clock(true);
    for second in 11..130 {
        pc.idle_until(s(second) + ms(300));
        pc.1.bus.chips().received.extend(sentence(second as u64 + 5).bytes());
        pc.0.serial_interrupt();
    }
    near(pc.0.now(), pc.true_time() + s(5), ms(25));
    let report = pc.0.reference_report().unwrap();
    assert_eq!((report.delay, report.accuracy), (ms(300), ms(5)));
}

/// This needs ring 0, so it is never run.
fn apic(clock: &PcClock) -> Result<Frequency, Error> {
    const fn frequency(timer: &ApicTimer) -> Frequency {
        timer.frequency()
    }
    let apic = match Apic::Mapped(0xfee0_0000usize) {
        apic @ (Apic::Mapped(_) | Apic::X2) => apic,
    };
    // SAFETY: nothing calls this.
    let timer: ApicTimer = unsafe { ApicTimer::calibrate(apic, 48u8, clock) }?;
    let ((), ()) = (timer.arm(clock.next_tick()), timer.stop());
    Ok(frequency(&timer))
}
