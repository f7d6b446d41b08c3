//! Everything at once, in random order.

use proptest::prelude::*;
use syncclock::calls::{Outcome, dispatch, number};
use syncclock::{Deadline, LeapMode, Rate, Scale, Span, Status, Timecode};

use crate::machine::*;
use crate::process::*;

const NEAR_MIDNIGHT: &str = "2016-12-31T23:59:50Z";
const SCALES: [Scale; 5] = [Scale::Monotonic, Scale::Raw, Scale::BootTime, Scale::Tai, Scale::Utc];

/// Mostly values that mean something to some call, and often the extremes.
fn word() -> impl Strategy<Value = u64> {
    let extremes = [i64::MIN, i64::MAX, -1, i32::MAX.into(), u32::MAX.into(), 999_999_999, 10_000];
    prop_oneof![
        4 => 0..12u64,
        2 => (0..19u32, 0..19u32).prop_map(|(a, b)| 1 << a | 1 << b),
        2 => (-1_000_000..1_000_000i64).prop_map(|n| n as u64),
        2 => prop::sample::select(extremes.to_vec()).prop_map(|n| n as u64),
        1 => 1_483_228_790..1_483_228_801u64,
        1 => any::<u64>(),
    ]
}

fn argument() -> impl Strategy<Value = u64> {
    prop_oneof![5 => Just(WRITABLE), 1 => Just(READ_ONLY), 4 => word()]
}

fn call_number() -> impl Strategy<Value = u64> {
    let linux = [35, 96, 159, 159, 159, 164, 201, 227, 228, 229, 230, 305];
    prop_oneof![prop::sample::select(linux.to_vec()), number::NTP_GETTIME..=number::SET_SOFTCLOCK]
}

/// All that a caller can learn of the clock.
fn visible_state(machine: &Machine) -> impl PartialEq + std::fmt::Debug + use<> {
    let clock = machine.lock();
    (
        SCALES.map(|scale| clock.reading().get(scale)),
        (clock.status(), clock.sync_flags(), clock.steps(), clock.reading().leap_state()),
        (clock.adjustment(), clock.slew_remaining(), clock.offset(), clock.scheduled_step()),
        (clock.rate(), clock.tick_increment(), clock.time_constant(), clock.loop_model()),
        (clock.max_error(), clock.estimated_error(), clock.pending()),
    )
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn no_call_panics_or_turns_time_back_and_a_refused_one_changes_nothing(
        timer in prop::sample::select(&TIMERS[..]),
        mode in prop::sample::select(&[LeapMode::Repeat, LeapMode::Hold, LeapMode::Smear][..]),
        calls in prop::collection::vec(
            (call_number(), [argument(), argument(), argument(), argument()],
                prop::collection::vec(word(), 26), prop::bool::weighted(0.9),
                prop_oneof![8 => 0.0..0.3f64, 1 => 0.0..1e5f64]),
            100),
    ) {
        let machine = Machine::at(timer, NEAR_MIDNIGHT);
        machine.lock().set_leap_mode(mode).unwrap();
        for (number, args, memory, privileged, pause) in calls {
            let mut process = Process { memory: [0; 256], privileged };
            process.memory[..208].copy_from_slice(bytemuck::cast_slice(&memory));
            let (before, monotonic) = (visible_state(&machine), machine.monotonic());
            match dispatch(&machine, &(), &mut process, number, args) {
                Outcome::Return(0..) if privileged => prop_assert_eq!(machine.monotonic(), monotonic),
                Outcome::Sleep { deadline: deadline @ Deadline { scale, at }, .. } => {
                    prop_assert_eq!(machine.time_until(deadline) > Span::ZERO, at > machine.read(scale));
                }
                _ => prop_assert_eq!(visible_state(&machine), before, "call {}", number),
            }
            let (before, steps) = (SCALES.map(|scale| machine.read(scale)), machine.lock().steps());
            machine.stall(pause);
            machine.hardclock();
            // Only a scheduled step moves TAI back, and UTC besides only a repeated second.
            let steady = match machine.lock().steps() {
                now if now != steps => 3,
                _ if mode == LeapMode::Repeat => 4,
                _ => 5,
            };
            for (scale, before) in SCALES.into_iter().zip(before).take(steady) {
                prop_assert!(machine.read(scale) >= before, "{scale:?}");
            }
        }
    }

    #[test]
    fn extreme_values_through_the_rust_api_never_turn_time_back(
        steps in prop::collection::vec((0..9u8, word(), word()), 100),
    ) {
        let machine = Machine::at(PIT, NEAR_MIDNIGHT);
        machine.lock().use_external_clock(true);
        for (action, high, low) in steps {
            let (before, mut stamp) = (machine.monotonic(), machine.stamp());
            let span = Span::from_bits(i128::from(high as i64) << 64 | i128::from(low));
            let mut clock = machine.lock();
            match action {
                0 => drop(clock.adjust(span, low as u32)),
                1 => drop(clock.resume(span)),
                2 => clock.set_status(Status::from_bits_retain(low as u16)),
                3 => clock.set_tai_offset(high as i32),
                4 => clock.hardupdate(span),
                5 => drop(clock.external_timecode(Timecode::Utc(stamp.utc + span), stamp, span)),
                6 => drop(clock.set_counter_frequency(syncclock::Frequency::from_hz(low))),
                _ => {
                    (stamp.raw, stamp.monotonic) = (stamp.raw + span, stamp.monotonic - span);
                    clock.hardpps(stamp);
                }
            }
            drop(clock);
            machine.count(low >> (high % 64) >> 1);
            machine.hardclock();
            prop_assert!(machine.monotonic() >= before);
        }
    }

    /// The ledger is kept from what each call was given and what it said it cancelled.
    #[test]
    fn all_mechanisms_at_once_add_up_to_what_was_asked(
        timer in prop::sample::select(&[PIT, HZ_100][..]),
        steps in prop::collection::vec((0..7u8, -400_000..400_000i64, 1..40u32), 40),
    ) {
        let machine = Machine::at(timer, NEAR_MIDNIGHT);
        machine.lock().set_status(Status::PLL | Status::FREQHOLD);
        let tick = f64::from(timer.1) / f64::from(timer.0);
        let (mut asked, mut rates, mut last) = (0.0, [0.0; 3], Span::ZERO);
        for (mechanism, amount, ticks) in steps {
            let (mut clock, span) = (machine.lock(), Span::from_micros(amount));
            let cancelled = match mechanism {
                0 => {
                    let running = clock.adjustment().total();
                    clock.adjust(span, ticks).ok().map(|()| running)
                }
                1 => clock.adjtime(span).ok(),
                2 => {
                    let running = clock.pending();
                    clock.systemclock_set(6, amount, None).unwrap();
                    Some(running - (clock.pending() - span))
                }
                3 => Some(clock.offset()).inspect(|_| clock.hardupdate(span)),
                4 => {
                    clock.set_frequency(Rate::from_ppt(amount * 1000));
                    rates[0] = amount as f64 * 1e-9;
                    None
                }
                5 => {
                    clock.systemclock_set(9, amount * 10, None).unwrap();
                    rates[1] += amount as f64 * 1e-11;
                    None
                }
                _ => {
                    let increment = clock.std_tick_increment() + span / 1000;
                    if clock.set_tick_increment(increment).is_ok() {
                        rates[2] = amount as f64 * 1e-9 / tick;
                    }
                    None
                }
            };
            drop(clock);
            asked += cancelled.map_or(0.0, |cancelled| seconds(span - cancelled));
            asked += rates.iter().sum::<f64>() * tick * f64::from(ticks);
            for _ in 0..ticks {
                machine.tick();
                prop_assert!(machine.monotonic() > last);
                last = machine.monotonic();
            }
        }
        let mut clock = machine.lock();
        let (standard, running) = (clock.std_tick_increment(), clock.adjustment());
        clock.set_adjustment(syncclock::Adjustment::NONE).unwrap();
        clock.set_tick_increment(standard).unwrap();
        clock.set_frequency(Rate::ZERO);
        clock.systemclock_set(10, 0, None).unwrap();
        drop(clock);
        for _ in 0..2000 {
            machine.stall(1.0);
            machine.hardclock();
        }
        assert_near(machine.gain() + running.total(), asked, 1e-9);
    }
}
