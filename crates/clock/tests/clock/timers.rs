//! The timer queue and the busy delay.

use std::cell::Cell;

use proptest::prelude::*;
use syncclock::timer::{self, DelayError, Queue, Refused, Slot, TimerId, Timers};
use syncclock::{
    Clock, Counter, CounterSpec, Deadline, Frequency, Leap, LeapMode, Rate, Scale, ScheduledStep,
    Span,
};

use crate::machine::*;

use Scale::{BootTime, CoarseMonotonic, CoarseUtc, Monotonic, Raw, Tai, Utc};

const SCALES: [Scale; 7] = [Utc, Monotonic, Raw, BootTime, Tai, CoarseUtc, CoarseMonotonic];
const NOON: &str = "2020-06-01T12:00:00Z";

fn in_millis(machine: &Machine, scale: Scale, millis: i64) -> Deadline {
    Deadline { scale, at: machine.reading().get(scale) + Span::from_millis(millis) }
}

/// Runs a tickless kernel for so many seconds. Returns each timer with its overruns and the raw
/// millisecond at which it fired, and the number of wake-ups.
fn sleep<T: Clone>(
    machine: &Machine,
    timers: &mut Timers<T, 8>,
    length: f64,
) -> (Vec<(T, u64, i64)>, u32) {
    let (mut left, mut fired, mut wakes) = (machine.cycles(length), Vec::new(), 0);
    loop {
        let wait = (seconds(timers.next_wake(&**machine)) * f64::from(machine.timer.0)).ceil();
        machine.count(left.min(wait as u64));
        let Some(rest) = left.checked_sub(wait as u64) else { return (fired, wakes) };
        (left, wakes) = (rest, wakes + 1);
        machine.hardclock();
        while let Some(timer) = timers.expire(machine) {
            assert!(machine.read(timer.deadline.scale) >= timer.deadline.at, "it is early");
            fired.push((timer.value, timer.overruns, (machine.raw().as_micros() + 500) / 1000));
        }
        assert!(timers.next_wake(&**machine) > Span::ZERO, "it asks without end");
    }
}

/// The millisecond at which a timer for 10 s fires on each fine scale, if `change` comes after 1 s.
fn ten_seconds(timer: Timer, start: &str, change: impl Fn(&Machine)) -> [i64; 5] {
    let (machine, mut timers) = (Machine::at(timer, start), Timers::new());
    for (index, &scale) in SCALES[..5].iter().enumerate() {
        timers.set(in_millis(&machine, scale, 10_000), index).unwrap();
    }
    assert_eq!(sleep(&machine, &mut timers, 1.0).0, []);
    change(&machine);
    let (mut fired, wakes) = sleep(&machine, &mut timers, 100.0);
    assert!(wakes <= 12, "{wakes} wake-ups");
    fired.sort();
    fired.iter().map(|timer| timer.2).collect::<Vec<_>>().try_into().unwrap()
}

#[test]
fn a_step_moves_the_timers_on_utc_and_tai_alone() {
    for timer in TIMERS {
        for (step, fires) in [(4, 6000), (3600, 1000), (-20, 30_000)] {
            let fired =
                ten_seconds(timer, NOON, |it| it.lock().step(Span::from_secs(step)).unwrap());
            assert_eq!(fired, [fires, 10_000, 10_000, 10_000, fires]);
        }
    }
}

#[test]
fn a_scheduled_step_wakes_the_kernel_for_the_timers_that_it_passes() {
    let step = ScheduledStep { at: utc("2020-06-01T12:00:03Z"), offset: Span::from_secs(60) };
    let fired = ten_seconds(PIT, NOON, |it| it.lock().schedule_step(Some(step)).unwrap());
    assert_eq!(fired, [3000, 10_000, 10_000, 10_000, 3000]);
}

#[test]
fn a_slew_moves_all_but_the_raw_timers() {
    for timer in TIMERS {
        for millis in [2, -2] {
            let slew = |it: &Machine| _ = it.lock().adjtime(Span::from_millis(millis)).unwrap();
            let fires = 10_000 - millis;
            assert_eq!(ten_seconds(timer, NOON, slew), [fires, fires, 10_000, fires, fires]);
        }
    }
}

#[test]
fn a_suspend_counts_on_boot_time_utc_and_tai() {
    let fired = ten_seconds(HZ_100, NOON, |it| it.lock().resume(Span::from_secs(7)).unwrap());
    assert_eq!(fired, [3000, 10_000, 10_000, 3000, 3000]);
}

#[test]
fn a_leap_moves_the_timers_on_utc_alone() {
    for mode in [LeapMode::Repeat, LeapMode::Hold] {
        for (leap, fires) in [(Leap::Insert, 11_000), (Leap::Delete, 9000)] {
            let fired = ten_seconds(HZ_1000, "2016-12-31T23:59:55Z", |machine| {
                machine.lock().set_leap_mode(mode).unwrap();
                machine.lock().announce_leap(Some(leap));
            });
            assert_eq!(fired, [fires, 10_000, 10_000, 10_000, 10_000], "{mode:?}");
        }
    }
}

#[test]
fn a_timer_for_midnight_waits_out_the_leap_second_and_one_before_it_fires_once() {
    let (machine, mut timers) = (Machine::at(PIT, "2016-12-31T23:59:58Z"), Timers::new());
    machine.lock().announce_leap(Some(Leap::Insert));
    timers.set_periodic(in_millis(&machine, Utc, 1500), Span::from_millis(500), ()).unwrap();
    assert_eq!(sleep(&machine, &mut timers, 3.7).0, [((), 0, 1500), ((), 0, 3000), ((), 0, 3500)]);
}

#[test]
fn a_timer_follows_a_smear() {
    for (leap, fires) in [(Leap::Insert, 46_800_500), (Leap::Delete, 46_799_500)] {
        let (machine, mut timers) = (Machine::at(PIT, "2016-12-31T11:00:00Z"), Timers::new());
        machine.lock().set_leap_mode(LeapMode::Smear).unwrap();
        machine.lock().announce_leap(Some(leap));
        timers.set(in_millis(&machine, Utc, 46_800_000), ()).unwrap();
        let (fired, wakes) = sleep(&machine, &mut timers, 50_000.0);
        assert_eq!(fired, [((), 0, fires)]);
        assert!(wakes <= 10, "{wakes} wake-ups");
    }
}

#[test]
fn a_periodic_timer_does_not_drift_however_late_it_is_collected() {
    let (machine, mut timers) = (Machine::at(PIT, NOON), Timers::<(), 1>::new());
    let period = Span::from_millis(7);
    let id = timers.set_periodic(timer::after(&machine, period), period, ()).unwrap();
    let mut periods = 0;
    for _ in 0..65_536 {
        machine.tick();
        periods += 1 + timers.expire(&machine).unwrap().overruns;
        assert_eq!(timers.expire(&machine), None);
    }
    // 2³² cycles at 1,193,182 Hz are 3599.591090 s.
    assert_eq!(periods, 514_227);
    // The periods count from the end of the first cycle.
    assert_eq!(timers.deadline(id).unwrap().at.as_nanos(), 838 + 514_228 * 7_000_000);
}

#[test]
fn a_step_forward_is_counted_as_overruns_and_a_step_back_repeats_nothing() {
    let (machine, mut timers) = (Machine::at(HZ_100, NOON), Timers::new());
    timers.set_periodic(in_millis(&machine, Utc, 1000), Span::SECOND, ()).unwrap();
    machine.lock().step(Span::from_millis(60_250)).unwrap();
    assert_eq!(sleep(&machine, &mut timers, 1.0).0, [((), 59, 0), ((), 0, 750)]);
    machine.lock().step(Span::from_secs(-5)).unwrap();
    assert_eq!(sleep(&machine, &mut timers, 6.0).0, [((), 0, 6750)]);
}

#[test]
fn a_coarse_timer_waits_for_a_tick_and_does_not_spin() {
    let (machine, mut timers) = (Machine::at(HZ_100, NOON), Timers::<(), 1>::new());
    timers.set(in_millis(&machine, CoarseUtc, 3), ()).unwrap();
    machine.stall(0.005);
    assert_eq!(timers.expire(&machine), None);
    assert_eq!(timers.next_timer(&machine).unwrap().as_micros(), 1000);
    machine.tick();
    assert!(timers.expire(&machine).is_some());
}

#[test]
fn the_next_wake_up_includes_the_clocks_own() {
    let (machine, mut timers) = (Machine::at(HZ_100, NOON), Timers::<(), 1>::new());
    machine.lock().adjtime(Span::from_millis(1)).unwrap();
    assert_eq!(timers.next_timer(&machine), None);
    timers.set(in_millis(&machine, Raw, 5000), ()).unwrap();
    assert_near(timers.next_wake(&*machine), 2.0, 1e-6);
    assert_near(timers.next_timer(&machine).unwrap(), 5.0, 1e-6);
}

#[test]
fn a_refusal_gives_the_value_back_and_a_stale_id_touches_nothing() {
    let machine = Machine::at(HZ_100, NOON);
    let (now, mut timers) = (in_millis(&machine, Tai, 0), Timers::<&str, 1>::new());
    assert_eq!(timers.set_periodic(now, Span::ZERO, "never"), Err(Refused::Period("never")));
    let first = timers.set(now, "first").unwrap();
    assert_eq!(timers.set(now, "extra"), Err(Refused::Full("extra")));
    assert_eq!(timers.expire(&machine).unwrap().value, "first");
    let second = timers.set(now, "second").unwrap();
    for id in [first, TimerId::from_bits((0, 0)), TimerId::from_bits((u32::MAX, 2))] {
        assert_eq!(timers.cancel(id), None);
    }
    assert_eq!(timers.cancel(TimerId::from_bits(second.to_bits())), Some("second"));

    let mut none = Timers::<(), 0>::new();
    assert_eq!((none.set(now, ()), none.expire(&machine)), (Err(Refused::Full(())), None));
}

#[test]
fn the_ends_of_time_overflow_nothing() {
    let machine = Machine::at(HZ_1000, NOON);
    for scale in SCALES {
        let mut timers = Timers::<(), 2>::new();
        timers.set(Deadline { scale, at: Span::MAX }, ()).unwrap();
        timers.set_periodic(in_millis(&machine, scale, 0), Span::MAX, ()).unwrap();
        assert_eq!(timers.expire(&machine).unwrap().overruns, 0);
        assert!(timers.next_timer(&machine).unwrap() > Span::from_secs(1_000_000_000));

        let mut timers = Timers::<(), 1>::new();
        timers.set_periodic(Deadline { scale, at: Span::MIN }, Span::from_bits(1), ()).unwrap();
        assert_eq!(timers.expire(&machine).unwrap().overruns, u64::MAX);
        assert_eq!(timers.expire(&machine), None);
    }
}

#[test]
fn deadlines_a_bit_apart_keep_their_order_near_and_far_in_a_full_queue_of_any_two_scales() {
    const BITS: [i128; 9] = [4, 0, 7, 2, 8, 1, 5, 3, 6];
    let machine = Machine::at(HZ_1000, NOON);
    for base in [-1, -1 << 40].map(Span::from_secs) {
        for scales in SCALES.iter().flat_map(|&one| SCALES.map(|other| [one, other])) {
            let mut timers = Timers::<i128, { BITS.len() }>::new();
            for bits in BITS {
                let (scale, at) = (scales[bits as usize / 6], base + Span::from_bits(bits));
                timers.set(Deadline { scale, at }, bits).unwrap();
            }
            let fired = std::iter::from_fn(|| Some(timers.expire(&machine)?.value));
            let (first, second): (Vec<_>, Vec<_>) = fired.partition(|&bits| bits < 6);
            assert_eq!((first, second), (vec![0, 1, 2, 3, 4, 5], vec![6, 7, 8]), "{scales:?}");
        }
    }
}

#[derive(Clone, Debug)]
enum Action {
    Set { scale: usize, millis: i64, period: Option<i64> },
    Cancel(prop::sample::Index),
    Expire(usize),
    Pass(u32),
    Step(i64),
    Slew(i64),
    Suspend(i64),
    Leap(bool),
}

fn action() -> impl Strategy<Value = Action> {
    // Few distinct deadlines make ties, and one busy scale makes a deep heap.
    let scale = prop_oneof![0..7usize, Just(0)];
    let set = (scale, -2..40i64, prop::option::weighted(0.2, 1..3000i64));
    prop_oneof![
        16 => set.prop_map(|(scale, at, period)| Action::Set { scale, millis: at * 250, period }),
        4 => any::<prop::sample::Index>().prop_map(Action::Cancel),
        3 => (1..12usize).prop_map(Action::Expire),
        2 => (0..900u32).prop_map(Action::Pass),
        1 => prop_oneof![
            (-3000..3000i64).prop_map(Action::Step),
            (-300..300i64).prop_map(Action::Slew),
            (0..3000i64).prop_map(Action::Suspend),
            any::<bool>().prop_map(Action::Leap),
        ],
    ]
}

/// A timer of the model, which is a list in the order of setting.
struct Listed {
    id: TimerId,
    deadline: Deadline,
    period: Option<Span>,
}

fn expire_listed(list: &mut Vec<Listed>, machine: &Machine) -> Option<(TimerId, Deadline, u64)> {
    let early = |timer: &Listed| timer.deadline.at - machine.read(timer.deadline.scale);
    let due = (0..list.len()).filter(|&index| early(&list[index]) <= Span::ZERO);
    let index = due.min_by_key(|&it| (early(&list[it]), list[it].deadline.scale as u8))?;
    let Listed { id, deadline, period } = list[index];
    let Some(period) = period else { return Some((list.remove(index).id, deadline, 0)) };
    let mut periods = 0;
    while early(&list[index]) <= Span::ZERO {
        list[index].deadline.at += period;
        periods += 1;
    }
    Some((id, deadline, periods - 1))
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_queue_does_what_a_plain_list_does(
        timer in prop::sample::select(&TIMERS[..]),
        capacity in 1..120usize,
        actions in prop::collection::vec(action(), 0..400),
    ) {
        let machine = Machine::at(timer, "2016-12-31T23:59:56Z");
        let mut queue = Queue::with_slots(vec![Slot::EMPTY; capacity]);
        let (mut list, mut ids) = (Vec::<Listed>::new(), Vec::new());
        for action in actions {
            match action {
                Action::Set { scale, millis, period } => {
                    let deadline = in_millis(&machine, SCALES[scale], millis);
                    let period = period.map(Span::from_millis);
                    let set = match period {
                        Some(period) => queue.set_periodic(deadline, period, ids.len()),
                        None => queue.set(deadline, ids.len()),
                    };
                    prop_assert_eq!(set.is_ok(), list.len() < capacity);
                    list.extend(set.map(|id| Listed { id, deadline, period }));
                    ids.extend(set);
                }
                Action::Cancel(_) if ids.is_empty() => {}
                Action::Cancel(which) => {
                    let value = which.index(ids.len());
                    let listed = list.iter().position(|timer| timer.id == ids[value]);
                    let listed = listed.map(|index| list.remove(index).deadline);
                    prop_assert_eq!(queue.deadline(ids[value]), listed);
                    prop_assert_eq!(queue.cancel(ids[value]), listed.map(|_| value));
                }
                Action::Expire(times) => for _ in 0..times {
                    let fired = queue.expire(&machine);
                    prop_assert!(fired.is_none_or(|it| ids[it.value] == it.id));
                    let fired = fired.map(|it| (it.id, it.deadline, it.overruns));
                    prop_assert_eq!(fired, expire_listed(&mut list, &machine));
                },
                Action::Pass(millis) => {
                    machine.stall(f64::from(millis) / 1000.0);
                    machine.hardclock();
                }
                Action::Step(millis) => machine.lock().step(Span::from_millis(millis)).unwrap(),
                Action::Slew(millis) => machine.lock().adjust(Span::from_millis(millis), 999).unwrap(),
                Action::Suspend(millis) => machine.lock().resume(Span::from_millis(millis)).unwrap(),
                Action::Leap(insert) => {
                    machine.lock().announce_leap(Some(if insert { Leap::Insert } else { Leap::Delete }));
                }
            }
            prop_assert_eq!(queue.len(), list.len());
            let soonest = list.iter().map(|timer| machine.time_until(timer.deadline)).min();
            prop_assert_eq!(queue.next_timer(&machine), soonest);
        }
    }
}

/// A 1 MHz counter, each read of which takes `pace` nanoseconds.
struct Busy {
    nanos: Cell<u64>,
    pace: u64,
}

impl Counter for Busy {
    fn read(&self, _: u8) -> u64 {
        self.nanos.replace(self.nanos.get() + self.pace) / 1000
    }
}

fn busy(pace: u64, bits: u8) -> Clock<Busy> {
    let clock = Clock::new(Busy { nanos: Cell::new(0), pace });
    let counter = CounterSpec::new(Frequency::from_hz(1_000_000)).with_bits(bits);
    clock.start(Span::from_ratio(1, 1000), counter).unwrap();
    clock
}

#[test]
fn a_delay_is_never_short_even_on_a_clock_that_is_locked_and_steered_fast() {
    let clock = busy(7, 64);
    clock.lock().set_frequency(Rate::from_ppm(500));
    clock.lock().adjust(Span::SECOND, 1000).unwrap();
    let _locked = clock.lock();
    for nanos in (1..30_000).step_by(331) {
        let start = clock.counter().nanos.get() + nanos % 1000;
        clock.counter().nanos.set(start);
        assert_eq!(timer::delay(&clock, Span::from_nanos(nanos as i64)), Ok(()));
        let took = clock.counter().nanos.get() - start;
        assert!((nanos..nanos + 2030).contains(&took), "{took} ns for {nanos}");
    }
}

#[test]
fn a_delay_that_could_not_end_says_why() {
    let tenth = Span::from_millis(100);
    let unstarted = Clock::new(Busy { nanos: Cell::new(0), pace: 7 });
    for clock in [unstarted, busy(0, 64)] {
        assert_eq!(timer::delay(&clock, tenth), Err(DelayError::Stopped));
        assert_eq!(timer::delay(&clock, tenth * 11), Err(DelayError::TooLong));
        assert_eq!(timer::delay(&clock, Span::MIN), Ok(()));
    }
}

#[test]
fn a_timer_is_rearmed_on_any_scale_and_keeps_its_id_and_its_new_value() {
    let (machine, mut timers) = (Machine::at(HZ_100, NOON), Timers::new());
    let id = timers.set(in_millis(&machine, Monotonic, 100), "old").unwrap();
    timers.set(in_millis(&machine, Monotonic, 200), "other").unwrap();
    assert!(timers.rearm(id, in_millis(&machine, Utc, 300), Span::from_millis(400)));
    *timers.value_mut(id).unwrap() = "new";
    assert_eq!(timers.period(id), Some(Span::from_millis(400)));
    let fired = [("other", 0, 200), ("new", 0, 300), ("new", 0, 700)];
    assert_eq!(sleep(&machine, &mut timers, 1.0).0, fired);

    assert!(timers.rearm(id, in_millis(&machine, Raw, 50), -Span::SECOND));
    assert_eq!(sleep(&machine, &mut timers, 1.0).0, [("new", 0, 1050)]);
    assert!(!timers.rearm(id, in_millis(&machine, Raw, 50), Span::ZERO));
    assert!(timers.is_empty() && timers.value_mut(id).is_none());
}

#[test]
fn timers_are_found_and_cancelled_by_their_values() {
    let (machine, mut timers) = (Machine::at(HZ_100, NOON), Timers::new());
    let ids: Vec<_> = (0..8)
        .map(|n| timers.set(in_millis(&machine, SCALES[n % 5], 80 - 10 * n as i64), n).unwrap())
        .collect();
    assert_eq!([5, 8].map(|wanted| timers.find(|&n| n == wanted)), [Some(ids[5]), None]);
    assert_eq!(timers.cancel_all(|n| n % 3 != 0), 5);
    assert_eq!(timers.find(|&n| n == 5), None);
    assert_eq!(sleep(&machine, &mut timers, 1.0).0, [(6, 0, 20), (3, 0, 50), (0, 0, 80)]);
}

#[test]
fn a_full_queue_grows_by_any_amount_and_keeps_its_ids_and_its_order() {
    for more in [1, 2, 3, 64] {
        let (machine, mut timers) = (Machine::at(HZ_100, NOON), Queue::with_slots(Vec::new()));
        let mut ids = Vec::new();
        for nth in 0..140 {
            if timers.len() == timers.capacity() {
                let old = timers.grow(vec![Slot::EMPTY; nth + more]).unwrap();
                assert!(old.len() == nth && (nth == 0 || timers.grow(old).is_err()));
            }
            let turn = nth * 37 % 140;
            let deadline = in_millis(&machine, SCALES[nth % 7], 10 * turn as i64 + 5);
            ids.push((timers.set(deadline, turn).unwrap(), deadline));
        }
        assert!(ids.iter().all(|&(id, deadline)| timers.deadline(id) == Some(deadline)));
        machine.run(2.0);
        assert!(std::iter::from_fn(|| timers.expire(&machine)).map(|it| it.value).eq(0..140));
    }
}

#[test]
fn the_next_wake_is_the_first_count_at_which_a_timer_is_due() {
    for (hertz, bits) in [(32_768, 24), (10_000_000, 64), (1_000_000, 20)] {
        let clock = Clock::new(Cycles(0xffff_f000.into()));
        let counter = CounterSpec::new(Frequency::from_hz(hertz)).with_bits(bits);
        clock.start(Span::from_millis(50), counter).unwrap();
        clock.hardclock();
        assert_eq!(clock.raw_frequency().as_hz(), hertz);
        let (mask, mut timers) = (u64::MAX >> (64 - bits), Timers::<(), 1>::new());
        timers.set(Deadline { scale: Monotonic, at: Span::from_nanos(7_654_321) }, ()).unwrap();
        let cycles = (7_654_321 * hertz).div_ceil(1_000_000_000);
        assert_eq!(timers.next_count(&clock), (0xffff_f000 + cycles) & mask);
        assert_eq!(clock.count_after(Span::MAX), (0xffff_f000 + mask / 2) & mask);
        assert_eq!(clock.count_after(Span::MIN), 0xffff_f000 & mask);
    }
}

#[test]
fn each_cpu_has_a_queue_and_a_timer_either_fires_or_is_cancelled_from_another() {
    use std::sync::{Mutex, mpsc};
    let machine = Machine::at(HZ_100, NOON);
    let queues = [0, 1].map(|cpu| Mutex::new(Timers::<u32, 2000>::new().numbered(cpu)));
    let [(to_0, for_0), (to_1, for_1)] = [(); 2].map(|()| mpsc::channel::<TimerId>());
    let run = |cpu: u32, other: mpsc::Sender<TimerId>, to_cancel: mpsc::Receiver<TimerId>| {
        let (own, mut ended) = (&queues[cpu as usize], Vec::new());
        for value in cpu * 2000..(cpu + 1) * 2000 {
            let deadline = in_millis(&machine, Raw, i64::from(value % 2) * 1000);
            other.send(own.lock().unwrap().set(deadline, value).unwrap()).unwrap();
            ended.extend(own.lock().unwrap().expire(&machine).map(|it| it.value));
            let id = to_cancel.recv().unwrap();
            assert_eq!(own.lock().unwrap().cancel(id), None, "it names no timer of this queue");
            ended.extend(queues[usize::from(id.queue())].lock().unwrap().cancel(id));
        }
        ended
    };
    let mut ended = std::thread::scope(|scope| {
        let second = scope.spawn(|| run(1, to_0, for_1));
        [run(0, to_1, for_0), second.join().unwrap()].concat()
    });
    ended.sort();
    assert!(ended.into_iter().eq(0..4000));
}
