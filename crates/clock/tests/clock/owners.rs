//! Who has the clock, why it stepped, and when a source is believed.

use syncclock::{
    Cause, Dissent, Error, ExternalState, Rate, Request, Ruling, Source, Span, Status, Timecode,
    Trust,
};

use crate::machine::*;

const NOON: &str = "2020-06-01T12:00:00Z";
const SLEW: Request = Request::Slew(Span::from_millis(400));

fn owner(machine: &Machine) -> Option<Source> {
    machine.lock().owner().map(|owner| owner.source)
}

fn timecode(machine: &Machine, ahead: Span) -> Result<(), Error> {
    let stamp = machine.stamp();
    machine.lock().external_timecode(Timecode::Utc(stamp.utc + ahead), stamp, Span::ZERO)
}

#[test]
fn a_higher_source_takes_over_and_ends_the_last_owners_correction() {
    let machine = Machine::at(PIT, NOON);
    machine.lock().request(Source::Rtc, SLEW).unwrap();
    machine.run(10.0);
    machine.lock().request(Source::Network, Request::Frequency(Rate::ZERO)).unwrap();
    assert_eq!(machine.lock().request(Source::Rtc, SLEW), Err(Error::Outranked(Source::Network)));
    machine.run(10.0);
    assert_near(machine.gain(), 0.005, 1e-9);
    let heard = machine.lock().owner().unwrap().heard;
    assert_near(heard, 10.0, 1e-6);
}

#[test]
fn letting_go_ends_the_sources_own_correction_and_not_the_operators() {
    let machine = Machine::at(HZ_100, NOON);
    let adjust = Request::Adjust { by: Span::SECOND, ticks: 1000 };
    machine.lock().request(Source::Network, adjust).unwrap();
    machine.lock().adjtime(Span::from_millis(20)).unwrap();
    machine.lock().release(Source::Rtc);
    machine.run(1.0);
    machine.lock().release(Source::Network);
    machine.run(60.0);
    assert_eq!(owner(&machine), None);
    assert_near(machine.gain(), 0.12, 1e-9);
}

#[test]
fn a_confirmation_takes_nothing_over_and_the_rtcs_counts_for_nothing() {
    let machine = Machine::new(PIT);
    machine.lock().restore(utc(NOON)).unwrap();
    for (source, trust) in [(Source::Rtc, Trust::Rtc), (Source::Network, Trust::Confirmed)] {
        machine.lock().request(source, Request::Confirm).unwrap();
        assert_eq!(machine.lock().trust(), trust);
        assert_eq!(owner(&machine), None);
    }
}

#[test]
fn an_operators_slew_widens_the_interval_until_the_sources_correction_replaces_it() {
    let machine = Machine::at(HZ_100, NOON);
    let (maximum, estimated) = (Span::from_millis(1), Span::ZERO);
    let bound = Request::Bound { maximum, estimated, synchronized: true };
    machine.lock().request(Source::Network, bound).unwrap();
    machine.lock().systemclock_set(6, 120_000_000, None).unwrap();
    machine.run(100.0);
    let (interval, truth) = (machine.interval().unwrap(), utc(NOON) + machine.raw());
    assert_near(truth - interval.earliest, 0.051, 0.001);
    assert_near(interval.latest - truth, 0.451, 0.001);
    machine.lock().request(Source::Network, Request::Slew(Span::from_millis(-400))).unwrap();
    machine.run(900.0);
    assert_near(machine.gain(), 0.0, 1e-9);
}

#[test]
fn the_interval_holds_true_time_however_the_operator_slows_the_clock() {
    let machine = Machine::at(HZ_100, NOON);
    machine.lock().adjust(Span::from_secs(-99), 10_000).unwrap();
    machine.run(100.0);
    // An oscillator at the limit of the tolerance has counted 50 ms too few.
    assert!(machine.interval().unwrap().latest >= utc(NOON) + Span::from_nanos(100_049_999_999));
}

#[test]
fn switching_the_external_clock_off_or_losing_it_ends_its_correction() {
    let endings: [fn(&Machine); 2] =
        [|it| it.lock().use_external_clock(false), |it| it.lock().external_fault()];
    for end in endings {
        let machine = Machine::at(PIT, NOON);
        machine.lock().use_external_clock(true);
        machine.lock().request(Source::Network, SLEW).unwrap();
        timecode(&machine, Span::from_millis(100)).unwrap();
        assert_eq!(machine.lock().slew_remaining(), Span::ZERO);
        assert_eq!(
            machine.lock().request(Source::Network, SLEW),
            Err(Error::Outranked(Source::External))
        );
        machine.run(3.0);
        end(&machine);
        let gained = machine.gain();
        machine.run(100.0);
        assert_eq!(owner(&machine), None);
        assert_near(machine.gain() - gained, 0.0, 1e-6);
    }
}

#[test]
fn pulses_outrank_the_network_within_the_second_and_yield_to_it_beyond() {
    let machine = Machine::at(HZ_100, NOON);
    machine.lock().set_status(Status::PPSTIME);
    let pulse = || {
        machine.run(1.0);
        let stamp = machine.stamp();
        machine.lock().hardpps(stamp);
    };
    pulse();
    assert_eq!(machine.lock().request(Source::Network, SLEW), Err(Error::Outranked(Source::Pulse)));
    let adjust = Request::Adjust { by: Span::from_secs(3), ticks: 6000 };
    machine.lock().request(Source::Network, adjust).unwrap();
    (0..50).for_each(|_| pulse());
    assert_eq!(owner(&machine), Some(Source::Network));
    (0..1000).for_each(|_| pulse());
    assert_eq!(owner(&machine), Some(Source::Pulse));
    assert_near(machine.gain(), 3.0, 1e-3);
    machine.lock().set_status(Status::empty());
    assert_eq!(owner(&machine), None);
}

#[test]
fn each_step_tells_its_cause_and_only_the_operators_counts_for_guardian() {
    type Step = fn(&mut syncclock::Timekeeper) -> Result<(), Error>;
    const SECOND: Span = Span::SECOND;
    let steps: [(Step, Cause, Trust, bool); 7] = [
        (|it| it.step(SECOND), Cause::Operator, Trust::Operator, true),
        (
            |it| it.set_zone_holding_local("CET-1".parse().unwrap()).map(drop),
            Cause::Zone,
            Trust::Guess,
            true,
        ),
        (|it| it.resume(SECOND), Cause::Suspend, Trust::Guess, false),
        (|it| it.catch_up(SECOND), Cause::CatchUp, Trust::Guess, false),
        (|it| it.restore(utc(NOON)), Cause::Source(Source::Rtc), Trust::Rtc, false),
        (
            |it| it.request(Source::Rtc, Request::Resume(SECOND)),
            Cause::Suspend,
            Trust::Guess,
            false,
        ),
        (
            |it| it.request(Source::Network, Request::Step(SECOND)),
            Cause::Source(Source::Network),
            Trust::Confirmed,
            false,
        ),
    ];
    for (step, cause, trust, counts) in steps {
        let machine = Machine::new(PIT);
        machine.lock().guess(utc(NOON)).unwrap();
        step(&mut machine.lock()).unwrap();
        assert_eq!((machine.tick().cause, machine.lock().trust()), (Some(cause), trust));
        machine.lock().systemclock_set(2, -60_000_000, None).unwrap();
        assert_eq!(machine.tick().stepped.is_some(), counts, "{cause:?}");
    }
}

#[test]
fn a_refused_request_takes_nothing_over() {
    let machine = Machine::at(PIT, NOON);
    machine.lock().request(Source::Rtc, SLEW).unwrap();
    for request in [
        Request::Step(Span::MAX),
        Request::Resume(-Span::SECOND),
        Request::Slew(Span::MAX),
        Request::Adjust { by: Span::from_secs(-10), ticks: 1 },
    ] {
        assert!(machine.lock().request(Source::Network, request).is_err(), "{request:?}");
        assert_eq!(owner(&machine), Some(Source::Rtc));
        assert_eq!(machine.lock().slew_remaining(), Span::from_millis(400));
    }
}

#[test]
fn a_dissent_needs_a_second_claim_and_on_an_established_clock_900_seconds() {
    use Ruling::*;
    let machine = Machine::at(PIT, NOON);
    let weigh = |established, claims: &[(f64, i64)]| -> Vec<Ruling> {
        let mut dissent = Dissent::default();
        let rule = |&(pause, offset): &(f64, i64)| {
            machine.stall(pause);
            let claim = machine.lock().claim(Span::from_secs(offset), Span::ZERO);
            dissent.weigh(claim, Span::SECOND, established)
        };
        claims.iter().map(rule).collect()
    };
    assert_eq!(
        weigh(true, &[(1.0, 1), (1.0, 999), (1.0, 50), (1.0, 50)]),
        [Steer, Wait, Wait, Step]
    );
    assert_eq!(weigh(false, &[(1.0, 36_000), (1.0, 36_000)]), [Wait, Step]);
    assert_eq!(weigh(true, &[(1.0, 36_000), (899.0, 36_000), (1.1, 36_000)]), [Wait, Wait, Step]);
    let relents = [(1.0, 36_000), (700.0, 36_000), (1.0, 0), (300.0, 36_000)];
    assert_eq!(weigh(true, &relents), [Wait, Wait, Steer, Wait]);
    let in_1986 = -34 * 365 * 86_400;
    assert_eq!(weigh(false, &[(1.0, in_1986), (1.0, in_1986)]), [BeforeBackstop; 2]);
}

#[test]
fn a_time_that_an_external_clock_set_gives_way_when_it_keeps_saying_otherwise() {
    let machine = Machine::new(PIT);
    machine.lock().guess(utc("1990-01-01T00:00:00Z")).unwrap();
    machine.lock().use_external_clock(true);
    let say = |time: &str| {
        machine.run(1.0);
        timecode(&machine, utc(time) + machine.raw() - machine.now())
    };
    assert_eq!(say("1980-01-06T00:00:00Z"), Err(Error::BeforeBackstop));
    (0..2).for_each(|_| say("2099-01-01T00:00:00Z").unwrap());
    assert_eq!(machine.lock().trust(), Trust::Confirmed);
    assert!((0..900).all(|_| say(NOON) == Err(Error::ExternalInsane)));
    assert!((0..2).any(|_| say(NOON).is_ok()));
    assert_eq!(machine.lock().external_state(), ExternalState::Working);
    assert_near(machine.now() - utc(NOON) - machine.raw(), 0.0, 1e-9);
}

#[test]
fn late_timecodes_take_over_a_clock_that_is_slewing_by_fits() {
    let machine = Machine::at(PIT, NOON);
    machine.lock().step(Span::from_secs(7 * 3600)).unwrap();
    machine.lock().use_external_clock(true);
    let truth = |raw| utc(NOON) + raw;
    let taken = (0..910).position(|second| {
        let stamp = machine.stamp();
        if second % 3 == 0 {
            let back = Request::Adjust { by: Span::from_millis(-400), ticks: 9 };
            machine.lock().request(Source::Network, back).unwrap();
        }
        machine.run(1.0);
        machine.lock().external_timecode(Timecode::Utc(truth(stamp.raw)), stamp, Span::ZERO).is_ok()
    });
    assert!(matches!(taken, Some(900..=901)), "{taken:?}");
    assert_near(machine.now() - truth(machine.raw()), 0.0, 1e-6);
}

#[test]
fn a_sleep_that_only_the_rtc_tells_of_leaves_no_bound_and_rests_on_the_rtc() {
    let machine = Machine::at(HZ_100, NOON);
    let (maximum, estimated) = (Span::from_millis(1), Span::ZERO);
    let bound = Request::Bound { maximum, estimated, synchronized: true };
    machine.lock().request(Source::Network, bound).unwrap();
    machine.lock().request(Source::Rtc, Request::Resume(Span::SECOND)).unwrap();
    assert_eq!((machine.interval(), machine.lock().trust()), (None, Trust::Rtc));
}
