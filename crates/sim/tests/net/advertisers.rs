//! Without keys, anybody can advertise.

use syncclock::{Span, Status};
use syncclock_timesync::Mode;
use syncclock_timesync::ServerType::{Primary, Reference, Secondary, Single};

use crate::*;

/// Boots time sources that listen to nobody, and lets their time grow a day old out of reach.
fn strangers<const N: usize>(net: &mut Network, ahead: f64) -> [usize; N] {
    let mut deaf = settings(Single, &[]);
    deaf.configured_sources = true;
    let strangers = [(); N].map(|()| net.boot(deaf.clone(), ahead, Rate::ZERO));
    net.sides.fill(1);
    net.run(DAY);
    strangers
}

fn listener(server_type: ServerType, mode: Mode, sources: &[usize]) -> Settings {
    let mut settings = settings(server_type, sources);
    (settings.mode, settings.configured_sources) = (mode, false);
    settings
}

#[test]
fn advertised_sources_have_no_say_until_the_configured_one_is_gone() {
    let kinds =
        [(Secondary, Mode::Classic), (Secondary, Mode::Precision), (Primary, Mode::Classic)];
    for ((server_type, mode), ahead) in kinds.into_iter().flat_map(|it| [(it, 1.5), (it, HOUR)]) {
        let mut net = network();
        strangers::<3>(&mut net, ahead);
        let server = net.serve(plain(0.0));
        net.sides.fill(0);
        let client = net.boot(listener(server_type, mode, &[server]), 100.0, Rate::ZERO);
        net.run(2.0 * HOUR);
        assert_ahead(&mut net, client, 0.0);
        let conditions = conditions(&mut net, client);
        assert_eq!(conditions[1..], [(Condition::Outranked, 0); 3], "{server_type} {mode}");

        net.sides[server] = 1;
        net.run(8.0 * HOUR);
        assert_ahead(&mut net, client, ahead);
    }
}

#[test]
fn older_and_more_advertisers_do_not_move_a_synchronized_network() {
    for mode in [Mode::Classic, Mode::Precision] {
        for ahead in [-HOUR, 30.0, 20.0 * YEAR] {
            let mut net = network();
            strangers::<2>(&mut net, ahead);
            let single = boot(&mut net, Single, &[], 0.0);
            let secondary = net.boot(listener(Secondary, mode, &[]), 50.0, Rate::ZERO);
            net.run(90.0);
            let before = [single, secondary].map(|machine| steps(&mut net, machine));
            net.sides.fill(0);
            net.run(DAY);
            for (machine, before) in [single, secondary].into_iter().zip(before) {
                assert_ahead(&mut net, machine, 0.0);
                assert_eq!(
                    (steps(&mut net, machine), is_synchronized(&mut net, machine)),
                    (before, true)
                );
            }
        }
    }
}

#[test]
fn an_advertiser_steps_a_clock_only_when_that_has_been_unsynchronized_for_a_quarter_of_an_hour() {
    for (server_type, lost) in [(Secondary, true), (Primary, false)] {
        let mut net = network();
        let [stranger] = strangers(&mut net, YEAR);
        let (source, ours) =
            (boot(&mut net, Reference, &[], 0.0), boot(&mut net, server_type, &[], 0.0));
        let voter = boot(&mut net, Primary, &[], 0.0);
        net.run(200.0);
        assert!(is_synchronized(&mut net, ours));
        net.sides[ours] = u8::from(lost);
        net.sides[stranger] = net.sides[ours];
        net.sides[source] = 2;
        net.sides[voter] = 0;
        poll_now(&mut net, ours);
        net.run(30.0);
        assert!(!is_synchronized(&mut net, ours));
        net.run(850.0);
        assert_ahead(&mut net, ours, 0.0);
        net.run(300.0);
        assert_ahead(&mut net, ours, YEAR);
    }
}

#[test]
fn a_first_contact_does_not_step_a_clock_that_a_program_keeps_synchronized() {
    for (ahead, followed) in [(HOUR, 0.0), (1.0, 1.0)] {
        let mut net = network();
        strangers::<1>(&mut net, ahead);
        let ours = boot(&mut net, Secondary, &[], 0.0);
        net.change(ours, |node| {
            node.clock.lock(|it| it.set_max_error(Span::from_millis(1)));
            node.clock.lock(|it| it.set_status(Status::empty()));
        });
        let before = steps(&mut net, ours);
        net.sides.fill(0);
        net.run(HOUR);
        assert_ahead(&mut net, ours, followed);
        assert_eq!(steps(&mut net, ours), before);
    }
}

#[test]
fn a_restart_lets_an_advertised_source_set_the_clock_again() {
    let mut net = network();
    let [stranger] = strangers(&mut net, HOUR);
    let (single, ours) = (boot(&mut net, Single, &[], 0.0), boot(&mut net, Secondary, &[], 0.0));
    net.run(100.0);
    (net.sides[single], net.sides[stranger]) = (1, 0);
    net.change(ours, |node| node.clock.lock(|it| node.timesync.stop(it)));
    net.run(30.0);
    assert_ahead(&mut net, ours, HOUR);
}
