//! Each counter, while it behaves.

use proptest::prelude::*;
use proptest::test_runner::{Config as Seeded, RngSeed};
use syncclock::rtc::RtcError;
use syncclock::system::CounterKind::{Hpet, Pit, PmTimer, Tsc};
use syncclock::{Counter, Error, Rate, Span};
use syncclock_chips::*;
use syncclock_pc::PmTimer as Pm;

use crate::NOON;

const CYCLE: f64 = 1.0 / PIT_HZ as f64;

#[test]
fn nothing_touches_the_hardware_before_init() {
    let pc = Pc::new(NOON);
    pc.tick();
    pc.rtc_interrupt();
    pc.receiver_interrupt();
    assert_eq!(pc.rtc(|rtc| rtc.readtodr()), Err(RtcError::Absent));
    assert_eq!(
        (pc.set_time(utc(NOON)), pc.platform().read(Pit as u8)),
        (Err(Error::NotStarted), 0)
    );
    assert_eq!((pc.now().unix_seconds(), pc.chips().now), (0, 0));
}

#[test]
fn boot_takes_under_200_ms_and_happens_once() {
    let pc = Pc::new(NOON);
    assert_eq!(pc.boot().unwrap().counter, Tsc);
    assert!(pc.true_seconds() < 0.2);
    assert_eq!(pc.boot(), Err(Error::AlreadyStarted));
}

#[test]
fn a_divisor_out_of_range_is_refused() {
    for hertz in [0, 18, 200_000] {
        let mut pc = Pc::new(NOON);
        pc.config = pc.config.with_tick_rate(hertz);
        assert_eq!(pc.boot(), Err(Error::Divisor));
    }
}

#[test]
fn a_quarter_period_reads_13_73_ms_though_the_firmware_left_mode_3() {
    let pc = Pc::running(NOON, Pit);
    let start = pc.monotonic();
    pc.stall(16_384.0 * CYCLE);
    assert_near(seconds(pc.monotonic() - start), 0.01373, 1e-5);
}

#[test]
fn a_wrap_whose_interrupt_has_not_run_counts_once() {
    // The handler last saw the count a few cycles into its period: before 6, or after.
    for (latency, past_wrap) in [(0.0, 6), (1e-4, 6), (0.0, 3000)] {
        let pc = Pc::running(NOON, Pit);
        let move_to = |cycles| {
            let time = pc.chips().pit.time_of(cycles);
            pc.chips().now = time;
        };
        move_to(55 * 65_536);
        pc.stall(latency);
        pc.run(0.0);
        let lead = pc.lead();
        move_to(56 * 65_536 + past_wrap);
        assert_near(pc.lead(), lead, 2.0 * CYCLE);
        pc.run(0.0);
        assert_near(pc.lead(), lead, 2.0 * CYCLE);
    }
}

proptest! {
    #![proptest_config(Seeded {
        cases: 40, rng_seed: RngSeed::Fixed(8254), failure_persistence: None, ..Seeded::default()
    })]

    /// Each step holds interrupts off for part of a period, and perhaps reads meanwhile.
    #[test]
    fn the_pit_alone_keeps_true_time_with_late_interrupts(
        divisor in prop::sample::select(&[65_536u32, 11_932, 1193][..]),
        steps in prop::collection::vec((0.0..0.9f64, any::<bool>(), 0.0..2.0f64), 200),
    ) {
        let mut pc = Pc::new(NOON);
        (pc.config.tick, pc.config.hardware.counter) = (pit_tick(divisor), Some(Pit));
        pc.boot().unwrap();
        let (period, lead, mut last) = (f64::from(divisor) * CYCLE, pc.lead(), Span::ZERO);
        pc.run(3.0);
        for (late, reads, on_time) in steps {
            pc.stall(late * period);
            if reads {
                assert_near(pc.lead(), lead, 2.0 * CYCLE);
            }
            pc.run(on_time * period);
            prop_assert!(pc.monotonic() > last);
            last = pc.monotonic();
        }
        assert_near(pc.lead(), lead, 2.0 * CYCLE);
    }
}

#[test]
fn the_pit_keeps_time_with_interrupts_off_so_long_as_it_is_read() {
    let pc = Pc::running(NOON, Pit);
    let lead = pc.lead();
    for _ in 0..100 {
        pc.stall(0.02);
        pc.now();
    }
    pc.run(1.0);
    assert_near(pc.lead(), lead, 2.0 * CYCLE);
}

#[test]
fn a_stall_of_five_seconds_advances_a_wide_counter_by_five_seconds() {
    for counter in [Tsc, Hpet] {
        let pc = Pc::running(NOON, counter);
        let lead = pc.lead();
        pc.stall(5.0);
        pc.run(2.0);
        assert_near(pc.lead(), lead, 5e-6);
        assert_eq!(pc.counter_kind(), Some(counter));
    }
}

#[test]
fn an_smi_during_calibration_does_not_spoil_it() {
    let pc = Pc::new(NOON);
    pc.chips().smi = Some((30_000_000, 70_000_000));
    pc.boot().unwrap();
    assert_near(pc.lock(|it| it.counter()).frequency.as_hz() as f64, 2995.123e6, 0.15e6);
}

#[test]
fn after_a_minute_the_tsc_is_within_50_parts_per_billion() {
    for hertz in [19, 100, 1000] {
        let mut pc = Pc::new(NOON);
        pc.config = pc.config.with_tick_rate(hertz);
        pc.boot().unwrap();
        pc.run(60.0);
        assert_near(
            pc.lock(|it| it.counter()).frequency.as_hz() as f64 / 2_995_123_457.0,
            1.0,
            5e-8,
        );
        assert_eq!(*pc.warnings.borrow(), []);
    }
}

#[test]
fn a_32_bit_hpet_wraps_unnoticed() {
    let mut pc = Pc::new(NOON);
    (pc.config.hardware.counter, pc.chips().hpet_is_wide) = (Some(Hpet), false);
    assert_eq!(pc.boot().unwrap().counter, Hpet);
    let lead = pc.lead();
    pc.run(100.0);
    assert_near(pc.lead(), lead, 1e-7);
}

#[test]
fn a_missing_counter_gives_way_to_the_best_there_is() {
    let mut pc = Pc::new(NOON);
    (pc.config.hardware.counter, pc.config.hardware.hpet) = (Some(Hpet), None);
    pc.chips().tsc = Box::new(|_| 7);
    assert_eq!(pc.boot().unwrap().counter, Pit);
    assert_eq!(pc.use_counter(Hpet), Err(Error::NoCounter(Hpet)));
}

#[test]
fn switching_counters_does_not_jump() {
    let pc = Pc::running(NOON, Tsc);
    for counter in [Hpet, Pit, Tsc, Pit, Hpet, Tsc] {
        let lead = pc.lead();
        pc.use_counter(counter).unwrap();
        pc.run(0.3);
        assert_near(pc.lead(), lead, 1e-5);
        assert_eq!(pc.counter_kind(), Some(counter));
    }
}

#[test]
fn a_read_between_the_acknowledgement_and_the_tick_is_current() {
    for divisor in [65_536, 11_932, 1193] {
        let mut pc = Pc::new(NOON);
        (pc.config.tick, pc.config.hardware.counter) = (pit_tick(divisor), Some(Pit));
        pc.boot().unwrap();
        pc.run(3.0);
        let (lead, first) = (pc.lead(), 4 * PIT_HZ / u64::from(divisor));
        let start = |period| pc.chips().pit.time_of(period * u64::from(divisor));
        pc.run(start(first) as f64 / 1e9 - pc.true_seconds() - 1e-4);
        // Each handler is later than the last, so the count shows no wrap.
        for late in 0..5 {
            let time = start(first + late) + 50_000 * late;
            pc.chips().now = time;
            pc.take_tick(|| assert_near(pc.lead(), lead, 2.0 * CYCLE));
        }
        pc.chips().in_service = true;
        pc.stall(1e-4);
        assert_near(pc.lead(), lead, 2.0 * CYCLE);
    }
}

#[test]
fn a_24_bit_pm_timer_is_a_counter() {
    let mut pc = Pc::new(NOON);
    (pc.config.hardware.counter, pc.config.hardware.pm_timer) =
        (Some(PmTimer), Some(Pm::new(PM_TIMER, false)));
    assert_eq!(pc.boot().unwrap().counter, PmTimer);
    let lead = pc.lead();
    for _ in 0..100 {
        pc.run(0.777);
        assert_near(pc.lead(), lead, 1e-6);
    }
}

#[test]
fn a_detuned_oscillator_gains_what_it_is_told_to() {
    let pc = Pc::running(NOON, Hpet);
    assert_eq!(pc.detune(Rate::from_ppm(1001)), Err(Error::Detune));
    pc.detune(Rate::from_ppm(50)).unwrap();
    let lead = pc.lead();
    pc.run(100.0);
    assert_near(pc.lead() - lead, 0.005, 1e-7);
}
