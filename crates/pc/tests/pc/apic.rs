//! The local APIC's timer, whose registers are here plain memory.

use std::cell::Cell;

use syncclock::system::{Board, Config, SystemClock};
use syncclock::{Counter, CounterSpec, Error, Frequency, Span};
use syncclock_chips::assert_near;
use syncclock_pc::{Apic, ApicTimer};

const VECTOR: usize = 0x320 / 4;
const INITIAL: usize = 0x380 / 4;
const CURRENT: usize = 0x390 / 4;
const DIVIDER: usize = 0x3e0 / 4;

/// A counter of nanoseconds. Each reading takes 500, and brings the timer's count up to date.
struct Machine {
    registers: [Cell<u32>; 256],
    hertz: u64,
    now: Cell<u64>,
    started: Cell<u64>,
    /// At this time, this many nanoseconds vanish.
    pause: Cell<(u64, u64)>,
}

impl Counter for Machine {
    fn read(&self, _: u8) -> u64 {
        let (at, length) = self.pause.get();
        let now = self.now.get() + 500 + if self.now.get() == at { length } else { 0 };
        self.now.set(now);
        if self.registers[INITIAL].take() != 0 {
            self.started.set(now);
        }
        let counted = (now - self.started.get()) as f64 * self.hertz as f64 / 1e9;
        self.registers[CURRENT].set(u32::MAX - counted as u32);
        now
    }
}

fn machine(hertz: u64) -> SystemClock<Board<Machine>> {
    let (registers, (now, started, pause)) = ([0; 256].map(Cell::new), Default::default());
    SystemClock::new(Board::new(Machine { registers, hertz, now, started, pause }, ()))
}

fn started(hertz: u64) -> SystemClock<Board<Machine>> {
    let clock = machine(hertz);
    clock.init(Config::new(CounterSpec::new(Frequency::from_hz(1_000_000_000)))).unwrap();
    clock
}

fn calibrate(clock: &SystemClock<Board<Machine>>, vector: u8) -> Result<ApicTimer, Error> {
    let apic = Apic::Mapped(clock.platform().counter().registers.as_ptr().expose_provenance());
    // SAFETY: the registers are cells, which outlive the timer in each test.
    unsafe { ApicTimer::new(apic, vector, clock) }
}

/// Seconds until the interrupt, by Intel's manual: bits 3, 1 and 0 are the power of two, less one.
fn shot(machine: &Machine) -> f64 {
    let [divider, count] = [DIVIDER, INITIAL].map(|register| machine.registers[register].get());
    let power = ((divider >> 1 & 4 | divider & 3) + 1) % 8;
    f64::from(count) * f64::from(1 << power) / machine.hertz as f64
}

#[test]
fn the_rate_is_measured_wherever_the_machine_pauses() {
    for hertz in [24_000_000, 1_000_000_000] {
        for length in [1_000_000, 200_000_000_000] {
            for at in (0..20).chain(7990..8020).map(|reading| reading * 500) {
                let clock = started(hertz);
                clock.platform().counter().pause.set((at, length));
                let timer = calibrate(&clock, 48).unwrap();
                assert_near(timer.frequency().as_hz() as f64 / hertz as f64, 1.0, 2e-5);
                assert_eq!(shot(clock.platform().counter()), 0.0);
            }
        }
    }
}

#[test]
fn a_short_shot_is_exact_and_a_long_one_ends_a_little_early() {
    for hertz in [24_000_000, 1_000_000_000] {
        let clock = started(hertz);
        let timer = calibrate(&clock, 200).unwrap();
        let shot = |wait| (timer.arm(wait), shot(clock.platform().counter())).1;
        for micros in [0, 1, 1000, 60_000] {
            let wait = micros as f64 / 1e6;
            let late = shot(Span::from_micros(micros)) - wait;
            assert!((0.0..=wait * 50e-6 + 50e-9).contains(&late), "{late} s after {wait} s");
        }
        for seconds in [1, 5, 9, 18, 35, 70, 140, 280, 540] {
            assert_near(shot(Span::from_secs(seconds)) / seconds as f64, 0.9995, 1e-4);
        }
        assert_near(shot(Span::MAX) * hertz as f64 / 2f64.powi(39), 1.0, 1e-6);
        assert_near(shot(-Span::MAX) * hertz as f64, 1.0, 0.5);
        assert_eq!(
            clock.platform().counter().registers[VECTOR].get(),
            200,
            "one shot, and not masked"
        );
    }
}

#[test]
fn a_timer_or_a_clock_that_stands_and_an_exceptions_vector_are_refused() {
    assert_eq!(calibrate(&started(0), 48).unwrap_err(), Error::ApicStopped);
    assert_eq!(calibrate(&machine(24_000_000), 48).unwrap_err(), Error::NotStarted);
    assert_eq!(calibrate(&started(24_000_000), 31).unwrap_err(), Error::Vector);
}
