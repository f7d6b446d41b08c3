//! Leap warnings.

use syncclock::{Instant, Leap, LeapMode, LeapTable, Span, State};
use syncclock_timesync::ServerType::{Primary, Reference, Secondary};

use crate::wire::indicator;
use crate::*;

/// 2017-01-01T00:00:00Z.
const NEW_YEAR: Instant = Instant::from_unix(1_483_228_800);

/// Servers with these leap indicators and a client, so many seconds before the new year.
fn before(seconds: i64, leaps: &[u8], mode: fn(&[usize]) -> Settings) -> (Network, usize) {
    let mut net = Network::new(NEW_YEAR - Span::from_secs(seconds), 1);
    let servers: Vec<_> =
        leaps.iter().map(|&leap| net.serve(PlainServer { offset: Span::ZERO, leap })).collect();
    let mut settings = mode(&servers);
    settings.ntp_server = true;
    let client = net.boot(settings, 0.0, Rate::ZERO);
    (net, client)
}

fn state(net: &mut Network, machine: usize) -> State {
    net.node(machine).clock.reading().state()
}

#[test]
fn a_warning_arms_the_clock_only_on_the_last_day_of_the_month() {
    let (mut net, client) = before(3 * 86_400, &[1], classic);
    net.run(2.0 * DAY - 1.0);
    assert_eq!(state(&mut net, client), State::Ok);
    assert_ahead(&mut net, client, 0.0);
    net.run(700.0);
    assert_eq!((state(&mut net, client), indicator(net.node(client))), (State::Insert, 1));
}

#[test]
fn only_a_majority_arms_the_clock() {
    use State::{Delete, Insert, Ok};
    for mode in [classic, precise, |sources: &[usize]| settings(Primary, sources)] {
        for (leaps, wanted) in [
            (&[1, 0, 0][..], Ok),
            (&[1, 0], Ok),
            (&[1, 2, 0], Ok),
            (&[1, 0, 1], Insert),
            (&[2], Delete),
        ] {
            let (mut net, client) = before(3600, leaps, mode);
            net.run(5.0);
            assert_eq!(state(&mut net, client), wanted, "{leaps:?}");
        }
    }
}

#[test]
fn a_withdrawn_warning_disarms_the_clock_but_not_one_that_the_operator_armed() {
    let (mut net, client) = before(3600, &[1], classic);
    net.run(5.0);
    net.set_server(0, PlainServer::default());
    net.run(12.0);
    assert_eq!(state(&mut net, client), State::Ok);
    net.change(client, |node| node.clock.lock(|it| it.announce_leap(Some(Leap::Insert))));
    net.run(1000.0);
    assert_eq!(state(&mut net, client), State::Insert);
}

#[test]
fn a_leap_disturbs_neither_mode_and_a_warning_that_outlives_it_brings_no_second_one() {
    for (mode, leap, shift) in
        [(classic as fn(&[usize]) -> _, 1, -1), (precise, 1, -1), (precise, 2, 1)]
    {
        // A poll of precision mode falls due at midnight.
        let (mut net, client) = before(64 * 50, &[leap], mode);
        net.run(64.0 * 50.0 - f64::from(leap - 1));
        net.set_server(0, PlainServer { offset: Span::from_secs(shift), leap });
        for wait in [2.0, 64.0, 64.0, 600.0, 30.5 * DAY, DAY] {
            net.run(wait);
            assert_ahead(&mut net, client, shift as f64);
            assert_eq!(indicator(net.node(client)), 0);
        }
        assert_eq!(net.node(client).clock.reading().tai_offset(), -shift as i32);
    }
}

#[test]
fn a_smear_is_not_taken_for_an_error() {
    let (mut net, client) = before(86_000, &[1], precise);
    net.change(client, |node| node.clock.lock(|it| it.set_leap_mode(LeapMode::Smear)).unwrap());
    net.run(86_000.0 - DAY / 4.0);
    assert_ahead(&mut net, client, -0.25);
}

#[test]
fn a_leap_announced_on_the_reference_reaches_the_whole_network() {
    let mut net = Network::new(NEW_YEAR - Span::from_secs(3000), 1);
    let machines = [Reference, Primary, Primary, Secondary].map(|t| boot(&mut net, t, &[], 0.0));
    net.run(30.0);
    net.change(0, |node| node.clock.lock(|it| it.announce_leap(Some(Leap::Insert))));
    net.run(2972.0);
    machines.into_iter().for_each(|machine| assert_ahead(&mut net, machine, -1.0));
}

/// Gives a machine a table whose last leap is at the new year, or one that lacks it and expires then.
fn give_table(net: &mut Network, machine: usize, lists_the_leap: bool) {
    let list: &[u8] = match lists_the_leap {
        true => b"#@ 3991593600\n3644697600 36\n3692217600 37\n#h 0e2ee97b 8f0b9935 05bdca59 b5a2a230 88b14b66",
        false => b"#@ 3692217600\n3644697600 36\n#h 2c9b5fc8 eae4fd80 6436a722 832e5aa4 703bc389",
    };
    net.change(machine, |node| {
        node.clock.lock(|it| it.set_leap_table(Some(LeapTable::parse(list).unwrap())))
    });
}

#[test]
fn a_valid_table_overrules_every_server_and_an_expired_one_none() {
    for mode in MODES {
        let (mut net, client) = before(3600, &[1, 1, 1], mode);
        net.run(600.0);
        give_table(&mut net, client, false);
        net.run(2990.0);
        assert_eq!((state(&mut net, client), indicator(net.node(client))), (State::Ok, 0));
        net.run(20.0);
        assert_ahead(&mut net, client, 0.0);

        // The same warnings, given anew for the end of June.
        for (leap, days) in [(0, 165.25), (1, 15.25)] {
            (0..3).for_each(|server| {
                net.set_server(server, PlainServer { offset: Span::ZERO, leap })
            });
            net.run(days * DAY);
        }
        assert_eq!(state(&mut net, client), State::Insert);
        assert_ahead(&mut net, client, 0.0);
    }
}

#[test]
fn a_listed_leap_is_taken_and_passed_on_though_no_server_warns_of_it() {
    for mode in MODES {
        let (mut net, client) = before(3600, &[0], mode);
        net.run(600.0);
        let steps_before = steps(&mut net, client);
        give_table(&mut net, client, true);
        net.run(3000.0 - 1.0);
        assert_eq!(indicator(net.node(client)), 1);
        assert_ahead(&mut net, client, 0.0);
        net.run(1.0);
        net.set_server(0, plain(-1.0));
        for wait in [2.0, 64.0, 600.0, HOUR] {
            net.run(wait);
            assert_ahead(&mut net, client, -1.0);
        }
        assert_eq!(steps(&mut net, client), steps_before);
    }
}

#[test]
fn a_plain_servers_warning_counts_in_june_and_december_and_a_references_in_any_month() {
    let mut midnight = NEW_YEAR;
    for (days, month) in [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31].into_iter().zip(1..) {
        midnight += Span::from_secs(days * 86_400);
        let mut net = Network::new(midnight - Span::from_secs(600), 1);
        let server = net.serve(PlainServer { offset: Span::ZERO, leap: 1 });
        let single = boot(&mut net, ServerType::Single, &[], 0.0);
        net.change(single, |node| node.clock.lock(|it| it.announce_leap(Some(Leap::Insert))));
        let clients = [server, single].map(|it| boot(&mut net, Secondary, &[it], 0.0));
        net.run(100.0);
        let armed = clients.map(|client| state(&mut net, client) == State::Insert);
        assert_eq!(armed, [month % 6 == 0, true], "month {month}");
    }
}

/// Runs a client with the table from `start` seconds after the leap until a day after, and checks it
/// every minute. Its servers give no warning, and each `smears` or steps. Returns its worst error.
fn worst_error(start: f64, smears: &'static [bool], settings: Settings, shown: LeapMode) -> f64 {
    // What each scale has lost against the simulation's true time, which takes no leaps.
    let smeared = |since: f64| ((since + DAY / 2.0) / (DAY + 1.0)).clamp(0.0, 1.0);
    let stepped = |since: f64| if since < 0.0 { 0.0 } else { 1.0 };
    let mut net = Network::new(NEW_YEAR + span(start), 1);
    net.delay = Box::new(|noise, _| 5e-3 + noise.exponential(2e-3));
    smears.iter().for_each(|_| _ = net.serve(plain(0.0)));
    net.edit = Box::new(move |server, time, reply| {
        let lost = if smears[server] { smeared(start + time) } else { stepped(start + time) };
        let sent = u64::from_be_bytes(reply[40..].try_into().unwrap());
        let sent = sent - (lost * 2_f64.powi(32)) as u64;
        reply[32..].copy_from_slice(&[sent.to_be_bytes(); 2].concat());
    });
    let client = net.boot(settings, 0.3 - stepped(start), Rate::from_ppm(-40));
    give_table(&mut net, client, true);
    net.change(client, |node| node.clock.lock(|it| it.set_leap_mode(shown)).unwrap());
    net.run(30.0);
    let errors = (1..((DAY - start) / 60.0) as u32).map(|minute| {
        net.run(60.0);
        let since = start + 30.0 + 60.0 * f64::from(minute);
        let utc = net.true_time() - span(stepped(since));
        let interval = net.node(client).clock.interval().unwrap();
        assert!((interval.earliest..=interval.latest).contains(&utc), "{since} s after the leap");
        let lost = if shown == LeapMode::Smear { smeared(since) } else { stepped(since) };
        (net.sample(client).offset + lost).abs()
    });
    errors.fold(0.0, f64::max)
}

#[test]
fn with_a_table_the_clock_keeps_utc_or_its_own_smear_whether_or_not_the_servers_smear() {
    for (mode, shown) in
        MODES.into_iter().flat_map(|it| [(it, LeapMode::Repeat), (it, LeapMode::Smear)])
    {
        for (start, smears) in [
            (-DAY, &[true][..]),
            (-DAY, &[true, true, true]),
            (-DAY, &[false]),
            (-DAY, &[true, false]),
            (-12.5 * HOUR, &[true]),
            (-3.0 * HOUR, &[true]),
        ] {
            // A clock that starts within its own smear begins that late.
            if shown == LeapMode::Smear && start > -DAY / 2.0 {
                continue;
            }
            let error = worst_error(start, smears, mode(&[0, 1, 2][..smears.len()]), shown);
            println!("from {start} s, {smears:?}, {shown:?}: {error:.4} s");
            assert!(error < 0.1, "from {start} s, {smears:?}, {shown:?}: {error} s");
        }
    }
}

#[test]
fn a_clock_that_starts_too_late_to_tell_a_smear_still_has_utc_in_its_interval() {
    for mode in MODES {
        for (start, smears) in [(HOUR, &[true]), (-HOUR, &[false])] {
            assert!(worst_error(start, smears, mode(&[0]), LeapMode::Repeat) < 0.6);
        }
    }
}
