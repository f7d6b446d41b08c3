//! Sources that are wrong, for a while or for good.

use syncclock::{Instant, Span, Trust};
use syncclock_timesync::Condition::{BeforeBackstop, OutOfRange, Outvoted, Unconfirmed, Used};
use syncclock_timesync::ServerType::{Primary, Reference, Secondary, Single};

use crate::*;

fn primary(sources: &[usize]) -> Settings {
    settings(Primary, sources)
}

/// Every kind of server that corrects its clock.
const FOLLOWERS: [fn(&[usize]) -> Settings; 3] = [classic, precise, primary];

/// Plain servers that are so far ahead, and a follower that is. The follower's number is returned.
fn following(servers: &[f64], mode: fn(&[usize]) -> Settings, ahead: f64) -> (Network, usize) {
    let mut net = network();
    let servers: Vec<_> = servers.iter().map(|&ahead| net.serve(plain(ahead))).collect();
    let mut settings = mode(&servers);
    (settings.hardware_clock, settings.short_interval) = (true, Span::from_secs(10));
    let client = net.boot(settings, ahead, Rate::ZERO);
    (net, client)
}

/// Checks that the hardware clock has been written, and only ever with a time of this run.
#[track_caller]
fn assert_written_rightly(net: &mut Network, machine: usize) {
    let (run, written) = (START..net.true_time() + Span::SECOND, net.node(machine).written());
    assert!(!written.is_empty() && written.iter().all(|time| run.contains(time)), "{written:?}");
}

#[test]
fn a_first_poll_dated_1986_reaches_neither_the_clock_nor_the_rtc() {
    for mode in FOLLOWERS {
        let (mut net, client) = following(&[-40.0 * YEAR], mode, 0.0);
        net.run(1.0);
        assert_ahead(&mut net, client, 0.0);
        assert_eq!(net.node(client).clock.lock(|it| it.trust()), Trust::Rtc);
        net.set_server(0, plain(0.0));
        net.run(5.0);
        assert_ahead(&mut net, client, 0.0);
        assert!(is_synchronized(&mut net, client));
        assert_written_rightly(&mut net, client);
    }
}

#[test]
fn a_server_that_is_ten_hours_fast_for_700_seconds_is_ignored() {
    for mode in FOLLOWERS {
        let (mut net, client) = following(&[0.0], mode, 0.0);
        net.run(2000.0);
        let before = steps(&mut net, client);
        net.set_server(0, plain(10.0 * HOUR));
        poll_now(&mut net, client);
        net.run(700.0);
        assert_eq!(conditions(&mut net, client), [(Unconfirmed, 0)]);
        assert_eq!(holds_true_time(&mut net, client), None, "the server may be right");
        net.set_server(0, plain(0.0));
        net.run(30.0);
        assert!(is_synchronized(&mut net, client));
        let clock = &net.node(client).clock;
        assert!((clock.monotonic() - clock.raw()).abs() < Span::from_millis(2));
        assert_eq!(steps(&mut net, client), before);
        assert_written_rightly(&mut net, client);
    }
}

#[test]
fn an_error_of_over_1000_seconds_is_stepped_once_it_has_lasted_900() {
    for mode in FOLLOWERS {
        for ahead in [1001.0, -10.0 * HOUR, 11.0 * YEAR, -30.0 * YEAR] {
            let (mut net, client) = following(&[0.0], mode, 0.0);
            net.run(2000.0);
            net.set_server(0, plain(ahead));
            poll_now(&mut net, client);
            net.run(899.0);
            assert_ahead(&mut net, client, 0.0);
            net.run(47.0);
            assert_ahead(&mut net, client, ahead);
            let clock = &net.node(client).clock;
            assert!((clock.monotonic() - clock.raw()).abs() < Span::from_millis(2));
        }
    }
}

#[test]
fn a_smaller_error_is_slewed_but_not_on_the_word_of_one_poll() {
    for mode in FOLLOWERS {
        let (mut net, client) = following(&[0.0], mode, 0.0);
        net.run(2000.0);
        let before = steps(&mut net, client);
        for (duration, wanted) in [(1.0, 0.0), (300.0, 999.0)] {
            net.set_server(0, plain(999.0));
            poll_now(&mut net, client);
            net.run(duration);
            net.set_server(0, plain(wanted));
            net.run(3000.0);
            assert!((net.sample(client).offset - wanted).abs() < 0.05);
        }
        assert_eq!(steps(&mut net, client), before);
    }
}

#[test]
fn one_wild_poll_of_a_timesync_server_moves_nothing() {
    let mut net = network();
    let [single, secondary] = [Single, Secondary].map(|t| boot(&mut net, t, &[], 0.0));
    net.run(2000.0);
    step(&mut net, single, 5.0 * YEAR);
    poll_now(&mut net, secondary);
    net.run(1.0);
    step(&mut net, single, -5.0 * YEAR);
    net.run(30.0);
    assert_ahead(&mut net, secondary, 0.0);
}

#[test]
fn a_server_is_read_in_the_era_of_the_clock_if_that_is_near_and_otherwise_of_the_backstop() {
    let year = |year: f64| (year - 2026.4) * YEAR;
    // An era is 136 years, and the backstop 1990.
    for (clock, server) in [(2099.0, 2026.0), (1990.5, 2100.0), (2250.0, 2026.0), (2300.0, 2305.0)]
    {
        for mode in MODES {
            let (mut net, client) = following(&[year(server)], mode, year(clock));
            net.run(3.0);
            assert_ahead(&mut net, client, year(server));
        }
    }
}

#[test]
fn nothing_before_the_backstop_is_believed() {
    for mode in FOLLOWERS {
        let (mut net, client) = following(&[-YEAR], mode, 0.0);
        net.node(client).clock.lock(|it| it.set_backstop(Instant::from_unix(1_767_225_600)));
        net.run(5000.0);
        assert_ahead(&mut net, client, 0.0);
        assert_eq!(conditions(&mut net, client), [(BeforeBackstop, 0)]);
    }
}

#[test]
fn the_first_of_three_servers_is_outvoted_if_it_is_a_year_out() {
    for mode in FOLLOWERS {
        // The client's own clock may even side with it.
        for ahead in [0.0, 500.0, YEAR] {
            let (mut net, client) = following(&[YEAR, 0.0, 0.0], mode, ahead);
            for wait in [3.0, 5000.0] {
                net.run(wait);
                assert_ahead(&mut net, client, 0.0);
                assert_eq!(conditions(&mut net, client), [(Outvoted, 0), (Used, 16), (Used, 16)]);
            }
            assert_written_rightly(&mut net, client);
        }
    }
}

#[test]
fn a_secondary_outvotes_a_timesync_server_too() {
    let mut net = network();
    let singles = [YEAR, 0.0, 0.0].map(|ahead| boot(&mut net, Single, &[99], ahead));
    let client = boot(&mut net, Secondary, &singles, 500.0);
    for wait in [5.0, 5000.0] {
        net.run(wait);
        assert_ahead(&mut net, client, 0.0);
    }
}

#[test]
fn of_two_servers_that_differ_neither_moves_the_clock_far() {
    for (ahead, synchronized) in [(0.0, true), (500.0, false)] {
        let (mut net, client) = following(&[YEAR, 0.0], classic, ahead);
        net.run(5000.0);
        assert_ahead(&mut net, client, ahead);
        assert_eq!(is_synchronized(&mut net, client), synchronized);
    }
}

#[test]
fn a_time_from_one_source_gives_way_to_that_source_in_every_type() {
    for server_type in ServerType::ALL {
        for lie in [DAY, -30.0 * YEAR, 60.0 * YEAR] {
            let mut net = network();
            let server = net.serve(plain(lie));
            let machine = boot(&mut net, server_type, &[server], 0.0);
            net.run(100.0);
            assert_ahead(&mut net, machine, lie);
            net.set_server(server, plain(0.0));
            net.run(2000.0);
            assert_ahead(&mut net, machine, 0.0);
        }
    }
}

#[test]
fn a_time_from_one_source_gives_way_to_a_majority() {
    for mode in FOLLOWERS {
        for lie in [YEAR, 20.0 * YEAR] {
            let (mut net, client) = following(&[lie, 0.0, 0.0], mode, 0.0);
            net.sides[1..3].fill(1);
            net.run(100.0);
            assert_ahead(&mut net, client, lie);
            net.sides.fill(0);
            net.run(2000.0);
            assert_ahead(&mut net, client, 0.0);
        }
    }
}

#[test]
fn the_time_that_an_operator_gave_a_reference_gives_way_to_nobody() {
    for server_type in [Reference, Single] {
        let mut net = network();
        let server = net.serve(plain(0.0));
        let machine = boot(&mut net, server_type, &[server], 500.0);
        net.run(100.0);
        step(&mut net, machine, DAY);
        net.run(DAY);
        assert_ahead(&mut net, machine, DAY);
    }
}

#[test]
fn beyond_ten_years_timesync_servers_step_to_the_majority_and_never_swap() {
    for (size, agreed) in [(2, 20.0 * YEAR), (3, 0.0)] {
        let mut net = network();
        let primaries: Vec<_> = (0..size).map(|_| boot(&mut net, Primary, &[], 0.0)).collect();
        net.run(25.0);
        step(&mut net, 0, 20.0 * YEAR);
        net.run(800.0);
        assert_eq!(conditions(&mut net, 1)[0], (OutOfRange, 0));
        assert_ahead(&mut net, 1, 0.0);
        for wait in [200.0, 5000.0] {
            net.run(wait);
            primaries.iter().for_each(|&machine| assert_ahead(&mut net, machine, agreed));
        }
    }
}

#[test]
fn primaries_that_agree_with_each_other_still_follow_their_source_back_from_beyond_ten_years() {
    let mut net = network();
    let server = net.serve(plain(20.0 * YEAR));
    let primaries = [1, 2, 3].map(|_| boot(&mut net, Primary, &[server, 1, 2, 3], 0.0));
    net.run(100.0);
    net.set_server(server, plain(0.0));
    net.run(1600.0);
    primaries.into_iter().for_each(|machine| assert_ahead(&mut net, machine, 0.0));
}

#[test]
fn a_reference_with_its_own_time_pays_no_heed_to_one_that_is_ten_years_out() {
    let mut net = network();
    let machines = [Reference, Reference, Primary].map(|t| boot(&mut net, t, &[], 0.0));
    net.run(100.0);
    step(&mut net, machines[1], 20.0 * YEAR);
    net.run(5000.0);
    for machine in [machines[0], machines[2]] {
        assert_ahead(&mut net, machine, 0.0);
        assert!(is_synchronized(&mut net, machine));
    }
}

#[test]
fn a_time_that_nobody_vouches_for_is_not_written_to_the_rtc() {
    let mut net = network();
    let lonely = boot(&mut net, Primary, &[99], -30.0 * YEAR);
    let client = boot(&mut net, Secondary, &[lonely], 0.0);
    let single = boot(&mut net, Single, &[99], 0.0);
    net.run(100.0);
    net.change(single, |node| node.clock.lock(|it| it.guess(START)).unwrap());
    net.run(2000.0);
    for machine in [lonely, client, single] {
        assert_eq!(net.node(machine).written(), []);
    }
    step(&mut net, single, 60.0);
    net.run(5.0);
    assert_eq!(net.node(single).written().len(), 1, "the operator's time is");
}
