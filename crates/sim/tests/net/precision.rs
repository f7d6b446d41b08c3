//! Precision mode.

use syncclock::Span;
use syncclock_sim::net::cases;
use syncclock_timesync::Condition::{Outvoted, Used};

use crate::*;

/// Servers that are ahead by so many milliseconds, and a client with a crystal 80 ppm fast.
fn following(millis: &[i64]) -> (Network, usize) {
    let mut net = network();
    let servers: Vec<_> = millis
        .iter()
        .map(|&ms| net.serve(PlainServer { offset: Span::from_millis(ms), leap: 0 }))
        .collect();
    let client = net.boot(precise(&servers), 1000.0, Rate::from_ppm(80));
    (net, client)
}

#[test]
fn it_recovers_from_a_frequency_jump_within_five_polls() {
    for ppm in [1, 10, -100] {
        let (mut net, client) = following(&[0]);
        net.run(20_000.0);
        net.node(client).oscillator.error += Rate::from_ppm(ppm);
        net.run(5.0 * 64.0);
        for _ in 0..100 {
            net.run(32.0);
            assert!(
                net.sample(client).offset.abs() < 300e-6,
                "{ppm} ppm: {:?}",
                net.sample(client)
            );
        }
    }
}

#[test]
fn it_outvotes_a_false_source_and_keeps_its_frequency_through_an_outage() {
    let traces = cases::false_source(1).traces;
    // An hour at 30 ppm is 108 ms, which the classic client adds to its source's 50.
    assert!(traces[0].peak(600.0, |sample| sample.offset) < 1e-3);
    assert!(traces[1].peak(600.0, |sample| sample.offset) > 0.15);
}

#[test]
fn a_false_source_does_not_even_set_the_clock() {
    let (mut net, client) = following(&[3_600_000, 0, 0]);
    net.run(3.0);
    assert_ahead(&mut net, client, 0.0);
    assert_eq!(conditions(&mut net, client), [(Outvoted, 0), (Used, 16), (Used, 16)]);
}

#[test]
fn a_source_that_turns_false_never_moves_the_clock() {
    let (mut net, client) = following(&[0, 0, 0]);
    net.run(5000.0);
    net.set_server(0, PlainServer { offset: Span::from_millis(20), leap: 0 });
    for _ in 0..200 {
        net.run(16.0);
        assert!(net.sample(client).offset.abs() < 200e-6, "{:?}", net.sample(client));
    }
    assert_eq!(conditions(&mut net, client)[0], (Outvoted, 0));
}

#[test]
fn two_sources_that_disagree_are_reported_and_neither_is_followed() {
    let (mut net, client) = following(&[0, 500]);
    net.run(500.0);
    assert_ahead(&mut net, client, 1000.0 + 500.0 * 80e-6);
    assert_eq!(notices(&mut net, client), [Notice::NoMajority]);
}

#[test]
fn one_wild_sample_is_ignored_and_a_lasting_step_is_followed_by_slewing() {
    let (mut net, client) = following(&[0]);
    net.run(6410.0);
    let steps = net.node(client).clock.lock(|it| it.steps());
    for (offset, duration, wanted) in [(5, 64.0, 0.0), (0, 64.0, 0.0), (-5, 320.0, -5.0)] {
        net.set_server(0, PlainServer { offset: Span::from_secs(offset), leap: 0 });
        net.run(duration);
        assert_ahead(&mut net, client, wanted);
    }
    assert_eq!(net.node(client).clock.lock(|it| it.steps()), steps);
}

#[test]
fn in_an_outage_the_flag_lasts_eight_polls_and_the_interval_stays_true() {
    let (mut net, client) = following(&[0]);
    net.run(6410.0);
    net.sides[0] = 1;
    for polls in 1..100 {
        net.run(64.0);
        assert_eq!(is_synchronized(&mut net, client), polls < 8, "{polls}");
        let interval = net.node(client).clock.interval().unwrap();
        assert!((interval.earliest..interval.latest).contains(&net.true_time()));
    }
}
