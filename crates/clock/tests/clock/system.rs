//! The one clock on a board that has all that a PC has: several counters, an RTC with an interrupt,
//! a receiver, and a lock of the kernel's own.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use syncclock::calls::{Abi, Board as _, Caller, Fault as BadAddress, Oscillator};
use syncclock::rtc::{Chip, RtcError, Second};
use syncclock::system::CounterKind::{Cycles, LowPowerTimer, Timer};
use syncclock::system::{
    Bank, Board, Calibration, Checked, Config, CounterKind, Exclusion, Fault, PpsSource,
    SystemClock, Warning,
};
use syncclock::timecode::{Input, Port};
use syncclock::{Counter, CounterSpec, Error, Frequency, Instant, Scale, Span, Status, timer};

use crate::machine::{assert_near, utc};

const NOON: &str = "2024-06-01T12:00:00.37Z";
const SECOND: u64 = 1_000_000_000;
/// Each counter's hertz and range.
const COUNTERS: [(u64, u64); 3] = [(100_000_000, 0), (1_000_000, 1 << 16), (32_768, 1 << 24)];

thread_local! {
    /// True nanoseconds since the board was switched on.
    static NOW: Cell<u64> = const { Cell::new(0) };
    /// When each counter was last reset, and when it stopped.
    static SPANS: Cell<[(u64, u64); 3]> = const { Cell::new([(0, u64::MAX); 3]) };
    /// The RTC's face at the start, and whether its interrupt is on.
    static RTC: Cell<(Instant, bool)> = Cell::new((utc(NOON), false));
    static INPUT: RefCell<VecDeque<Input>> = const { RefCell::new(VecDeque::new()) };
    /// How deep the calls of `Kernel` are: without interrupts, and without preemption.
    static DEPTHS: Cell<(u32, u32)> = const { Cell::new((0, 0)) };
}

fn true_time() -> Instant {
    utc(NOON) + Span::from_nanos(NOW.get() as i64)
}

/// Every device. A look at a counter takes 0.2 µs.
struct Devices;

impl Bank for Devices {
    fn read(&self, index: usize) -> u64 {
        let ((hertz, range), (reset, stopped)) = (COUNTERS[index], SPANS.get()[index]);
        let nanos = NOW.replace(NOW.get() + 200).min(stopped) - reset;
        (u128::from(nanos) * u128::from(hertz) / u128::from(SECOND)) as u64 & range.wrapping_sub(1)
    }

    fn range(&self, index: usize) -> u64 {
        COUNTERS[index].1
    }
}

impl Chip for Devices {
    fn read(&self) -> Result<Instant, RtcError> {
        assert!(DEPTHS.get().0 > 0, "the RTC was read with interrupts on");
        Ok(Instant::from_unix((RTC.get().0 + Span::from_nanos(NOW.get() as i64)).unix_seconds()))
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        RTC.set((RTC.get().0 + (time - Chip::read(self)?), RTC.get().1));
        Ok(())
    }

    fn listen(&self) -> bool {
        RTC.set((RTC.get().0, true));
        true
    }
}

impl Port for Devices {
    fn poll(&self) -> Option<Input> {
        INPUT.with_borrow_mut(VecDeque::pop_front)
    }
}

struct Kernel;

fn nested<T>((interrupts, preemption): (u32, u32), work: impl FnOnce() -> T) -> T {
    let before = DEPTHS.replace((DEPTHS.get().0 + interrupts, DEPTHS.get().1 + preemption));
    let result = work();
    DEPTHS.set(before);
    result
}

impl Exclusion for Kernel {
    fn without_interrupts<T>(work: impl FnOnce() -> T) -> T {
        nested((1, 0), work)
    }

    fn without_preemption<T>(work: impl FnOnce() -> T) -> T {
        nested((0, 1), work)
    }
}

type Clock = SystemClock<Board<Checked<Devices, 3>, Devices, Kernel, Devices>>;

fn unstarted(kinds: [CounterKind; 3]) -> Clock {
    SystemClock::new(Board::with_receiver(Checked::new(Devices, kinds), Devices, Devices))
}

/// The first counter's frequency is left to be measured.
fn config() -> Config<[Option<Frequency>; 3]> {
    let [_, timer, slow] = COUNTERS.map(|(hertz, _)| Some(Frequency::from_hz(hertz)));
    Config::new([None, timer, slow]).with_tick_rate(200)
}

fn booted() -> Clock {
    let clock = unstarted([Cycles, Timer, LowPowerTimer]);
    let boot = clock.init(config()).unwrap();
    assert_eq!((boot.counter, boot.calibration), (Cycles, Calibration::Measured(Timer)));
    assert_eq!((boot.rtc_error, boot.own_tick), (None, true));
    assert_eq!(run(&clock, 30.0), []);
    clock
}

/// Lets time pass with a tick only when the clock asks, and returns the warnings.
fn run(clock: &Clock, seconds: f64) -> Vec<Warning> {
    let (end, mut warnings) = (NOW.get() + (seconds * 1e9) as u64, Vec::new());
    let mut last = clock.monotonic();
    while NOW.get() < end {
        let face = RTC.get().0 + Span::from_nanos(NOW.get() as i64);
        let edge = NOW.get() + (Span::SECOND - face.fraction()).as_nanos() as u64 + 1;
        let tick = NOW.get() + clock.next_tick().as_nanos() as u64 + 1000;
        NOW.set(tick.min(edge).min(end).max(NOW.get()));
        if NOW.get() >= edge && RTC.get().1 {
            clock.rtc_interrupt();
        } else if NOW.get() >= tick {
            warnings.extend(clock.tick().warning);
        }
        assert!(std::mem::replace(&mut last, clock.monotonic()) <= last);
    }
    warnings
}

fn stop(counter: usize) {
    let mut spans = SPANS.get();
    spans[counter].1 = NOW.get();
    SPANS.set(spans);
}

#[test]
fn the_rtcs_interrupt_gives_its_edge_and_the_first_counter_is_measured() {
    let clock = booted();
    assert_near(clock.now() - true_time(), 0.0, 1e-4);
    let reports: Vec<_> =
        clock.counter_reports().map(|it| (it.kind, it.in_use, it.fault)).collect();
    assert_eq!(reports, [(Cycles, true, None), (Timer, false, None), (LowPowerTimer, false, None)]);
    let hertz = clock.counter_reports().next().unwrap().frequency.as_hz();
    assert!(hertz.abs_diff(100_000_000) < 100, "{hertz} Hz");
}

#[test]
fn a_counter_that_stops_is_left_and_its_lost_time_made_up() {
    let clock = booted();
    clock.use_counter(Timer).unwrap();
    assert_eq!(run(&clock, 10.0), []);
    stop(1);
    assert_eq!(run(&clock, 10.0), [Warning::Counter { failed: Timer, fallback: Cycles }]);
    assert_near(clock.now() - true_time(), 0.0, 1e-3);
    assert_eq!(clock.use_counter(Timer), Err(Error::NoCounter(Timer)));

    clock.leave_counter(Cycles, Fault::Skewed).unwrap();
    assert_eq!(run(&clock, 1000.0), []);
    assert_eq!(clock.lock(|it| it.counter().id), LowPowerTimer as u8);
    assert_near(clock.now() - true_time(), 0.0, 1e-3);
}

#[test]
fn a_delay_outlasts_the_wraps_of_a_checked_counter() {
    let clock = booted();
    assert!(clock.select_oscillator(Oscillator::B));
    assert_eq!(clock.lock(|it| it.counter().id), Timer as u8);
    timer::delay(&clock, Span::from_millis(200)).unwrap();
    assert_near(clock.now() - true_time(), 0.0, 1e-4);
}

#[test]
fn counters_that_cannot_be_checked_are_refused() {
    assert_eq!(unstarted([Cycles, Timer, Timer]).init(config()), Err(Error::Counter));
    let clock = unstarted([Cycles, Timer, LowPowerTimer]);
    assert_eq!(clock.init(config().with_tick_rate(100)), Err(Error::Counter));
    assert_eq!(clock.init(Config::new([None; 3])), Err(Error::CountersStopped));
    assert_eq!(
        (clock.suspend(), clock.use_counter(Timer)),
        (Err(Error::NotStarted), Err(Error::NotStarted))
    );
    assert!(clock.init(config()).is_ok());
    assert_eq!(clock.init(config()), Err(Error::AlreadyStarted));
}

#[test]
fn a_sleep_that_resets_the_counters_moves_utc_and_boot_time_alone() {
    for (counter, slept) in [(Cycles, true), (Timer, true), (LowPowerTimer, false), (Cycles, false)]
    {
        let check = move || {
            let clock = booted();
            clock.use_counter(counter).unwrap();
            clock.suspend().unwrap();
            let before = clock.reading();
            NOW.set(NOW.get() + 600 * SECOND);
            SPANS.set([(NOW.get(), u64::MAX); 3]);
            assert_eq!((clock.tick().warning, clock.monotonic()), (None, before.monotonic()));
            clock.resume(slept.then_some(Span::from_secs(600))).unwrap();
            assert_eq!(run(&clock, 5.0), []);
            assert_near(clock.monotonic() - before.monotonic(), 5.0, 1e-3);
            assert_near(clock.boot_time() - before.get(Scale::BootTime), 605.0, 1e-3);
            assert_near(clock.now() - true_time(), 0.0, 1e-3);
        };
        std::thread::spawn(check).join().unwrap();
    }
}

#[test]
fn pulses_and_timecodes_set_the_clock_and_then_its_rtc() {
    let clock = booted();
    clock.set_pps_source(PpsSource::Dcd).unwrap();
    clock.lock(|it| it.use_external_clock(true));
    for line in ["$GPZDA,120500,01,06,2024,00,00*4D\r\n", "$GPZDA,120501,01,06,2024,00,00*4C\r\n"] {
        for (input, after) in
            [(vec![Input::Pulse], 0.3), (line.bytes().map(Input::Byte).collect(), 0.7)]
        {
            INPUT.set(input.into());
            clock.receiver_interrupt();
            run(&clock, after);
        }
    }
    assert_near(clock.now() - utc("2024-06-01T12:05:02Z"), 0.0, 0.001);
    assert_eq!((clock.reference_report().pulses, clock.reference_report().timecodes), (2, 2));
    assert_eq!(clock.rtc(|rtc| rtc.shutdown()), Ok(true));
    assert_near(clock.now() - clock.rtc(|rtc| rtc.readtodr()).unwrap(), 0.0, 1.5);
}

#[test]
fn the_rtc_can_be_the_pulse_per_second() {
    let clock = booted();
    clock.set_pps_source(PpsSource::Rtc).unwrap();
    run(&clock, 10.0);
    assert_eq!(clock.reference_report().pulses, 10);
    assert!(clock.lock(|it| it.status()).contains(Status::PPSSIGNAL));
}

/// Its memory is all zeros, but for a `timex`'s modes.
struct Faulting<'a>(&'a Clock, u32);

impl Faulting<'_> {
    fn fault(&mut self) -> Result<(), BadAddress> {
        assert_eq!((DEPTHS.get(), self.0.try_lock(|_| ())), ((0, 0), Some(())));
        self.1 += 1;
        Ok(())
    }
}

impl Caller for Faulting<'_> {
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), BadAddress> {
        bytes.fill(0);
        bytes[0] = address as u8;
        self.fault()
    }

    fn write(&mut self, _: u64, _: &[u8]) -> Result<(), BadAddress> {
        self.fault()
    }

    fn is_privileged(&self) -> bool {
        true
    }
}

#[test]
fn a_process_is_never_touched_with_the_clock_locked_or_anything_kept_out() {
    let clock = booted();
    for abi in [Abi::X86_64, Abi::I386] {
        for call in (0..500).chain(0x5c00..0x5d00).filter_map(|number| abi.decode(number)) {
            let mut process = Faulting(&clock, 0);
            clock.set_time(utc(NOON)).unwrap();
            for args in [[0, 2, 2, 2], [2, 2, 2, 2], [1, 0, 2, 2], [0x201, 2, 2, 2]] {
                clock.syscall(&mut process, call, args);
            }
            assert!(
                process.1 > 0 || call.name == syncclock::calls::Name::SystemclockSet,
                "{call:?}"
            );
        }
    }
}

/// A counter that sees whether the clock is locked with nothing kept out.
struct Watcher;

thread_local! {
    static WATCHED: SystemClock<Board<Watcher, (), Kernel>> = const { SystemClock::new(Board::new(Watcher, ())) };
    /// For so many reads the counter is not to look at the lock.
    static REST: Cell<u32> = const { Cell::new(0) };
    static LOCKED_READS: Cell<u32> = const { Cell::new(0) };
}

impl Counter for Watcher {
    fn read(&self, _: u8) -> u64 {
        let is_locked = || WATCHED.with(|it| syncclock::Clock::try_lock(it).is_none());
        // A look that gets the lock makes a reader start again, and that has to be let through.
        match REST.replace(u32::MAX) {
            0 if is_locked() => {
                assert_ne!(DEPTHS.get(), (0, 0), "a task could be preempted with the clock locked");
                LOCKED_READS.set(LOCKED_READS.get() + 1);
                REST.set(0);
            }
            0 => REST.set(3),
            rest => REST.set(rest - 1),
        }
        NOW.replace(NOW.get() + SECOND)
    }
}

#[test]
fn every_call_that_locks_keeps_other_tasks_out() {
    let other = booted();
    WATCHED.with(|clock| {
        clock.init(Config::new(CounterSpec::new(Frequency::from_hz(SECOND)))).unwrap();
        let locks = |call: &dyn Fn()| {
            LOCKED_READS.set(0);
            REST.set(0);
            call();
            LOCKED_READS.get() > 0
        };
        assert!(locks(&|| clock.lock(|_| assert_eq!(DEPTHS.get(), (0, 1)))));
        assert!(locks(&|| _ = clock.tick()) && locks(&|| _ = clock.hardclock()));
        assert!(
            locks(&|| _ = clock.try_lock(|_| ())) && locks(&|| _ = clock.rtc(|rtc| rtc.report()))
        );
        assert!(locks(&|| assert_eq!(clock.set_time(utc(NOON)), Ok(()))));
        assert!(locks(&|| clock.suspend().and(clock.resume(Some(Span::SECOND))).unwrap()));
        let calls = (0..500).chain(0x5c00..0x5d00).filter_map(|number| Abi::X86_64.decode(number));
        let locking = calls.filter(|&call| {
            let make = |first| _ = clock.syscall(&mut Faulting(&other, 0), call, [first, 2, 2, 2]);
            // `gettimeofday` reads before it locks, unless it is asked only for the zone.
            locks(&|| make(0)) | locks(&|| make(2))
        });
        // Of the twenty calls, two sleep, and three only read.
        assert_eq!(locking.count(), 15);
    });
}

#[test]
fn a_board_without_a_receiver_or_an_rtc_says_so() {
    let clock = SystemClock::new(Board::<_>::new(Stopped, ()));
    assert_eq!(clock.set_time(utc(NOON)), Err(Error::NotStarted));
    let boot = clock.init(Config::new(CounterSpec::new(Frequency::from_hz(1000)))).unwrap();
    assert_eq!((boot.counter, boot.rtc_error), (Timer, Some(RtcError::Absent)));
    assert_eq!((clock.set_time(utc(NOON)), clock.now()), (Ok(()), utc(NOON)));
    assert_eq!(clock.set_pps_source(PpsSource::Dcd), Err(Error::NoPulse));
    assert_eq!(clock.resume(None), Err(Error::Rtc(RtcError::Absent)));
}

struct Stopped;

impl Counter for Stopped {
    fn read(&self, _: u8) -> u64 {
        0
    }
}

/// It shows hundredths of a second, and stands.
struct Hundredths(Cell<Instant>);

impl Chip for Hundredths {
    fn read(&self) -> Result<Instant, RtcError> {
        Ok(self.0.get())
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        let dropped = Span::from_nanos(time.fraction().as_nanos() % 10_000_000);
        self.0.set(time - dropped);
        Ok(())
    }

    fn second(&self) -> Second {
        Second::Shown
    }
}

#[test]
fn an_rtc_that_drops_digits_of_its_fraction_keeps_a_write() {
    let clock = SystemClock::new(Board::<_, _>::new(Stopped, Hundredths(utc(NOON).into())));
    clock.init(Config::new(CounterSpec::new(Frequency::from_hz(1000)))).unwrap();
    assert_eq!(clock.set_time(utc("2030-01-01T00:00:00.129Z")), Ok(()));
}
