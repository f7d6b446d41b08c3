//! The same steering on a ticking clock, on one called only when it asks, and on one called late,
//! against plain arithmetic.

use proptest::prelude::*;
use syncclock::{Adjustment, Leap, Rate, Scale, ScheduledStep, Span, Status, Timekeeper};

use crate::machine::*;

const EVENING: &str = "2016-12-31T23:58:00Z";
const MICROSECOND: f64 = 1e-6;

/// The ratio of two whole numbers is all that the model needs: it counts in attoseconds.
const ATTO: i128 = 1_000_000_000_000_000_000;

#[derive(Clone, Copy, Debug)]
enum Steer {
    /// Parts per billion.
    Frequency(i64),
    /// Thousandths of a tick above the standard one.
    Increment(i64),
    /// Microseconds.
    Adjtime(i64),
    Guardian(i64),
    Step(i64),
    /// Thousandths of a tick on each of so many ticks, and on the last.
    Adjust(i64, u32, i64),
    Stop,
}

fn steer() -> impl Strategy<Value = Steer> {
    prop_oneof![
        (-500_000..500_000i64).prop_map(Steer::Frequency),
        (-240..240i64).prop_map(Steer::Increment),
        (-40_000..40_000i64).prop_map(Steer::Adjtime),
        (-3_000_000..3_000_000i64).prop_map(Steer::Guardian),
        (-3_000_000..3_000_000i64).prop_map(Steer::Step),
        (-700..3000i64, 2..2000u32, -700..3000i64).prop_map(|(a, b, c)| Steer::Adjust(a, b, c)),
        Just(Steer::Stop),
    ]
}

impl Steer {
    fn apply(self, clock: &mut Timekeeper) {
        let tick = clock.std_tick_increment();
        match self {
            Self::Frequency(ppb) => clock.set_frequency(Rate::from_ppt(ppb * 1000)),
            Self::Increment(parts) => clock.set_tick_increment(tick + tick * parts / 1000).unwrap(),
            Self::Adjtime(micros) => _ = clock.adjtime(Span::from_micros(micros)).unwrap(),
            Self::Guardian(micros) => clock.systemclock_set(6, micros, None).unwrap(),
            Self::Step(micros) => clock.step(Span::from_micros(micros)).unwrap(),
            Self::Adjust(each, count, last) => {
                let (value, gross_correction) = (tick * each / 1000, tick * last / 1000);
                clock.systemclock_set(8, 0, None).unwrap();
                clock.set_adjustment(Adjustment { count, value, gross_correction }).unwrap();
            }
            Self::Stop => clock.systemclock_set(8, 0, None).unwrap(),
        }
    }
}

/// A rate in parts per trillion, from one raw time to another.
#[derive(Clone, Copy, Default)]
struct Leg(i128, i128, i128);

/// What the clock has gained on raw time.
#[derive(Default)]
struct Model {
    now: i128,
    gain: i128,
    stepped: i128,
    frequency: i128,
    increment: i128,
    slew: Leg,
    adjustment: [Leg; 2],
}

impl Model {
    fn run_to(&mut self, time: i128) {
        let steady = Leg(self.frequency + self.increment, self.now, time);
        for Leg(rate, from, to) in [steady, self.slew, self.adjustment[0], self.adjustment[1]] {
            self.gain += rate * (to.min(time) - from.max(self.now)).max(0) / 1_000_000_000_000;
        }
        self.now = time;
    }

    fn slew(&mut self, micros: i64, ppt: i128) {
        let length = i128::from(micros.abs()) * (ATTO / 1_000_000) * 1_000_000_000_000 / ppt;
        self.slew = Leg(ppt * i128::from(micros.signum()), self.now, self.now + length);
    }

    fn apply(&mut self, steer: Steer, tick: i128) {
        let thousandths = |parts: i64| i128::from(parts) * 1_000_000_000;
        if !matches!(steer, Steer::Frequency(_) | Steer::Increment(_) | Steer::Adjtime(_)) {
            (self.slew, self.adjustment) = Default::default();
        }
        match steer {
            Steer::Frequency(ppb) => self.frequency = i128::from(ppb) * 1000,
            Steer::Increment(parts) => self.increment = thousandths(parts),
            Steer::Adjtime(micros) => self.slew(micros, 500_000_000),
            Steer::Guardian(micros) => {
                // Five minutes, at 1 µs in 75 ms to +4000 or −400 ppm.
                let fastest = if micros < 0 { 400_000_000 } else { 4_000_000_000 };
                let ppt = i128::from(micros.abs()) * 1_000_000 / 300;
                self.slew(micros, ppt.clamp(13_333_333, fastest));
            }
            Steer::Step(micros) => self.stepped += i128::from(micros) * (ATTO / 1_000_000),
            Steer::Adjust(each, count, last) => {
                let bend = self.now + tick * i128::from(count - 1);
                self.adjustment = [
                    Leg(thousandths(each), self.now, bend),
                    Leg(thousandths(last), bend, bend + tick),
                ];
            }
            Steer::Stop => {}
        }
    }
}

/// Lets the same cycles pass on a ticking clock, a tickless one, and one called once a minute.
fn pass([ticking, tickless, late]: &[Machine; 3], cycles: u64) {
    ticking.count_ticking(cycles);
    tickless.count_tickless(cycles);
    let minutes = |machine: &Machine| machine.raw().floor_secs() / 60;
    let before = minutes(late);
    late.count(cycles);
    if minutes(late) != before {
        late.hardclock();
    }
}

/// Seconds between two looks: within a lead-in, within a tick, or long.
fn pause() -> impl Strategy<Value = f64> {
    prop_oneof![0.0..2e-6f64, 0.0..0.004f64, 0.0..0.2f64, 0.0..15.0f64]
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn reads_follow_plain_arithmetic_within_a_microsecond_however_hardclock_comes(
        timer in prop::sample::select(&TIMERS[..]),
        script in prop::collection::vec((steer(), prop::collection::vec(pause(), 0..8)), 25),
    ) {
        let machines = [(); 3].map(|()| Machine::at(timer, EVENING));
        let (mut model, mut cycles, mut last) = (Model::default(), 0, [Span::ZERO; 3]);
        let attoseconds = |cycles: u64| i128::from(cycles) * ATTO / i128::from(timer.0);
        let rest = [Steer::Frequency(0), Steer::Increment(0), Steer::Stop];
        for (steer, pauses) in script.into_iter().chain(rest.map(|steer| (steer, vec![0.3]))) {
            machines.iter().for_each(|machine| steer.apply(&mut machine.lock()));
            model.apply(steer, attoseconds(timer.1.into()));
            for pause in pauses {
                let passed = machines[0].cycles(pause);
                pass(&machines, passed);
                cycles += passed;
                model.run_to(attoseconds(cycles));
                for (machine, last) in machines.iter().zip(&mut last) {
                    let now = machine.reading();
                    let utc = now.utc() - utc(EVENING) - now.raw();
                    assert_near(now.raw(), model.now as f64 / 1e18, 1e-12);
                    assert_near(now.monotonic() - now.raw(), model.gain as f64 / 1e18, MICROSECOND);
                    assert_near(utc, (model.gain + model.stepped) as f64 / 1e18, MICROSECOND);
                    prop_assert!(now.monotonic() >= std::mem::replace(last, now.monotonic()));
                    for scale in [Scale::Utc, Scale::Monotonic, Scale::Raw, Scale::BootTime, Scale::Tai] {
                        prop_assert_eq!(machine.read(scale), now.get(scale), "{:?}", scale);
                    }
                }
            }
        }
    }

    /// The loop, leaps and scheduled steps need the writer. A late one delays the loop, so it is
    /// held only to the total.
    #[test]
    fn a_clock_called_when_it_asks_shows_what_a_ticking_one_shows(
        timer in prop::sample::select(&TIMERS[..2]),
        constant in 0..4u8,
        leap in prop::sample::select(&[Leap::Insert, Leap::Delete][..]),
        script in prop::collection::vec((0..4u8, -400_000..400_000i64, 0.0..20.0f64), 16),
    ) {
        let machines = [(); 3].map(|()| Machine::at(timer, EVENING));
        for machine in &machines {
            let mut clock = machine.lock();
            clock.set_status(Status::PLL | Status::FREQHOLD);
            clock.set_time_constant(constant);
            clock.announce_leap(Some(leap));
        }
        let mut asked = [Span::ZERO; 3];
        for (action, micros, pause) in script {
            let span = Span::from_micros(micros);
            for (machine, asked) in machines.iter().zip(&mut asked) {
                let mut clock = machine.lock();
                match action {
                    0 => *asked += span / 20 - clock.adjtime(span / 20).unwrap(),
                    1 => clock.set_max_error(span.abs()),
                    _ => {
                        *asked += span - clock.offset();
                        clock.hardupdate(span);
                    }
                }
            }
            for _ in 0..4 {
                pass(&machines, machines[0].cycles(pause / 4.0));
                let [ticking, tickless, _] = machines.each_ref().map(|machine| machine.reading());
                let (ours, theirs) = (tickless.interval().unwrap(), ticking.interval().unwrap());
                for gap in [tickless.utc() - ticking.utc(), ours.earliest - theirs.earliest,
                    ours.latest - theirs.latest]
                {
                    assert_near(gap, 0.0, MICROSECOND);
                }
                prop_assert_eq!(tickless.state(), ticking.state());
            }
        }
        for (machine, asked) in machines.iter().zip(asked) {
            assert_near(machine.gain() + machine.lock().pending() - asked, 0.0, 1e-12);
            machine.run_tickless(3000.0);
            assert_near(machine.gain() - asked, 0.0, MICROSECOND);
        }
    }
}

#[test]
fn a_scheduled_step_happens_alike_with_a_tick_and_without() {
    let machines = [(); 3].map(|()| Machine::at(PIT, EVENING));
    let step = ScheduledStep { at: utc("2016-12-31T23:58:30Z"), offset: Span::from_secs(-3600) };
    machines.iter().for_each(|machine| machine.lock().schedule_step(Some(step)).unwrap());
    pass(&machines, machines[0].cycles(30.1005));
    assert_eq!(
        machines.each_ref().map(Machine::shows),
        ["22:58:30.100", "22:58:30.100", "23:58:30.100"]
    );
    pass(&machines, machines[0].cycles(30.0));
    assert_eq!(machines.each_ref().map(Machine::shows), ["22:59:00.100"; 3]);
}
