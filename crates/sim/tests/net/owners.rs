//! TIMESYNC beside everything else that steers the clock.

use syncclock::{Source, Span, Status, Timecode, Timekeeper, Trust};
use syncclock_timesync::ServerType::{Primary, Reference, Single};

use crate::wire::promise;
use crate::*;

const SERVER: usize = 0;
const CLIENT: usize = 1;

/// A plain server, and a follower that has been synchronized for an hour and serves the time.
fn pair(mode: fn(&[usize]) -> Settings) -> Network {
    let mut net = network();
    let mut settings = mode(&[net.serve(plain(0.0))]);
    (settings.ntp_server, settings.short_interval) = (true, Span::from_secs(10));
    net.boot(settings, 0.0, Rate::ZERO);
    net.run(HOUR);
    // Leave the server rested, so that it can be asked at once.
    while net.requests.last().is_some_and(|it| net.true_time() < START + span(it.1 + 17.0)) {
        net.run(1.0);
    }
    net
}

/// The same, a second into losing 500.
fn slewing(mode: fn(&[usize]) -> Settings) -> Network {
    let mut net = pair(mode);
    step(&mut net, CLIENT, 500.0);
    net.run(17.0);
    assert_eq!(owner(&mut net), Some(Source::Network));
    assert!(pending(&mut net) < -5_000_000);
    net
}

fn owner(net: &mut Network) -> Option<Source> {
    net.node(CLIENT).clock.lock(|it| it.owner()).map(|owner| owner.source)
}

/// In microseconds.
fn pending(net: &mut Network) -> i64 {
    net.node(CLIENT).clock.lock(|it| it.pending()).as_micros()
}

/// Checks that the client's interval and its replies hold true time, and returns its stratum.
#[track_caller]
fn assert_honest(net: &mut Network) -> u8 {
    assert_eq!(holds_true_time(net, CLIENT), Some(true), "at {}", net.true_time());
    let truth = net.true_time();
    let (stratum, distance, kept) = promise(net.node(CLIENT), truth).unwrap();
    assert!(kept, "not within {distance} s at {truth}");
    stratum
}

#[test]
fn an_operators_slew_runs_inside_the_interval_until_the_next_correction_replaces_it() {
    // Guardian's mode 6 takes microseconds, and slews at no more than 4000 ppm.
    let slews: [(fn(&mut Timekeeper), _); 2] = [
        (|clock| clock.systemclock_set(6, 120_000_000, None).unwrap(), 4000e-6),
        (|clock| _ = clock.adjtime(Span::from_secs(5)).unwrap(), 500e-6),
    ];
    for (mode, (slew, rate)) in MODES.into_iter().flat_map(|mode| slews.map(|it| (mode, it))) {
        let mut net = pair(mode);
        net.change(CLIENT, |node| node.clock.lock(|it| slew(it)));
        let (interval, mut worst) = (net.node(CLIENT).timesync.report().interval, 0.0_f64);
        for _ in 0..1300 {
            net.run(1.0);
            assert_honest(&mut net);
            let offset = net.sample(CLIENT).offset;
            assert!(offset > -2e-3, "{offset}");
            worst = worst.max(offset);
        }
        assert!((1e-3..rate * interval.round_secs() as f64).contains(&worst), "{worst}");
        assert_ahead(&mut net, CLIENT, 0.0);
    }
}

#[test]
fn a_fast_adjustment_by_the_operator_stays_inside_the_bounds_that_are_served() {
    for mode in MODES {
        let mut net = pair(mode);
        poll_now(&mut net, CLIENT);
        net.run(1.0);
        net.change(CLIENT, |node| {
            node.clock.lock(|it| it.adjust(Span::from_secs(3), 100)).unwrap()
        });
        for _ in 0..100 {
            net.run(0.1);
            assert_honest(&mut net);
        }
        assert_ahead(&mut net, CLIENT, 3.0);
    }
}

#[test]
fn stopping_ends_our_correction_and_leaves_the_operators() {
    for mode in MODES {
        let mut net = slewing(mode);
        let node = net.node(CLIENT);
        node.clock.lock(|it| it.adjtime(Span::SECOND)).unwrap();
        node.clock.lock(|it| node.timesync.stop(it));
        assert_eq!((owner(&mut net), pending(&mut net)), (None, 1_000_000));
    }
}

#[test]
fn a_server_that_becomes_a_reference_lets_go_of_the_clock_at_once() {
    for server_type in [Reference, Single] {
        let mut net = slewing(classic);
        net.change(CLIENT, |node| node.timesync.configure(settings(server_type, &[99])).unwrap());
        assert_eq!((owner(&mut net), pending(&mut net)), (None, 0));
    }
}

#[test]
fn a_server_that_is_left_without_sources_lets_go_of_the_clock() {
    for mode in MODES {
        let mut net = pair(mode);
        assert_eq!(owner(&mut net), Some(Source::Network));
        net.sides[SERVER] = 1;
        net.run(610.0);
        assert_eq!(owner(&mut net), None);
    }
}

#[test]
fn a_sample_that_is_set_aside_is_still_inside_the_interval() {
    let mut net = pair(precise);
    net.set_server(SERVER, plain(0.5));
    poll_now(&mut net, CLIENT);
    net.run(1.0);
    assert_ahead(&mut net, CLIENT, 0.0);
    let latest = net.node(CLIENT).clock.interval().unwrap().latest;
    assert!(latest > net.true_time() + span(0.5));
}

/// Runs for so many seconds, and at the start of each lets `feed` have the client's clock.
fn each_second(
    net: &mut Network,
    seconds: u32,
    feed: impl Fn(&mut Timekeeper, syncclock::Instant),
) {
    for _ in 0..seconds {
        net.run(1.0);
        let truth = net.true_time();
        net.change(CLIENT, |node| node.clock.lock(|it| feed(it, truth)));
    }
}

fn refusals(net: &mut Network) -> usize {
    notices(net, CLIENT).iter().filter(|notice| matches!(notice, Notice::Refused(_))).count()
}

#[test]
fn under_an_external_clock_it_steers_nothing_and_serves_stratum_1_until_that_is_off() {
    for mode in MODES {
        let mut net = pair(mode);
        net.set_server(SERVER, plain(0.3));
        net.node(CLIENT).clock.lock(|it| it.use_external_clock(true));
        each_second(&mut net, 1300, |clock, truth| {
            let stamp = clock.stamp();
            clock.external_timecode(Timecode::Utc(truth), stamp, Span::from_millis(1)).unwrap();
        });
        assert_ahead(&mut net, CLIENT, 0.0);
        assert_eq!((owner(&mut net), assert_honest(&mut net)), (Some(Source::External), 1));
        assert_eq!((net.node(CLIENT).timesync.report().stratum, refusals(&mut net)), (Some(1), 0));

        net.change(CLIENT, |node| node.clock.lock(|it| it.use_external_clock(false)));
        assert_eq!(net.node(CLIENT).timesync.report().stratum, Some(2));
        net.run(1300.0);
        assert_ahead(&mut net, CLIENT, 0.3);
    }
}

#[test]
fn under_pulses_it_leaves_them_the_fraction_and_still_mends_the_second() {
    let pulse = |clock: &mut Timekeeper, _| clock.hardpps(clock.stamp());
    for mode in [classic, precise, |sources: &[usize]| settings(Primary, sources)] {
        let mut net = pair(mode);
        // Requests take 20 ms longer than replies, which the network alone would get 10 ms wrong.
        net.delay = Box::new(|_, request| if request { 21e-3 } else { 1e-3 });
        net.node(CLIENT).clock.lock(|it| it.set_status(Status::PLL | Status::PPSTIME));
        for upset in [0.0, 1.0, -1.0, 30.0] {
            if upset != 0.0 {
                step(&mut net, CLIENT, upset);
            }
            each_second(&mut net, 3000, pulse);
            assert_ahead(&mut net, CLIENT, 0.0);
            assert_eq!((owner(&mut net), assert_honest(&mut net)), (Some(Source::Pulse), 2));
        }
        assert_eq!(refusals(&mut net), 0);
    }
}

#[test]
fn under_pulses_a_follower_confirms_the_rtcs_time_and_a_single_reference_does_not() {
    let pulse = |clock: &mut Timekeeper, _| clock.hardpps(clock.stamp());
    let primary = |sources: &[usize]| settings(Primary, sources);
    let single = |_: &[usize]| settings(Single, &[]);
    for (case, mode) in [classic, precise, primary, single].into_iter().enumerate() {
        let mut net = pair(mode);
        net.node(CLIENT).clock.lock(|it| it.set_status(Status::PLL | Status::PPSTIME));
        each_second(&mut net, 100, pulse);
        let now = net.true_time();
        net.node(CLIENT).clock.lock(|it| it.restore(now)).unwrap();
        each_second(&mut net, 3000, pulse);
        let trust = net.node(CLIENT).clock.lock(|it| it.trust());
        let expected = if case < 3 { Trust::Confirmed } else { Trust::Rtc };
        assert_eq!((owner(&mut net), trust), (Some(Source::Pulse), expected), "case {case}");
    }
}
