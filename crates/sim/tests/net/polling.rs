//! When a server polls, whom, and what it does with the result.

use syncclock::{ScheduledStep, Span};
use syncclock_sim::net::address;
use syncclock_timesync::Condition::{Standby, Unreachable, Used};
use syncclock_timesync::ServerType::{Primary, Secondary, Single};
use syncclock_timesync::SettingsError;

use crate::*;

const CLIENT: usize = 1;

/// Adds a Single Reference whose time [`move_server`] can change at will.
fn single(net: &mut Network) -> usize {
    net.edit = Box::new(|_, _, reply| wire::mark(reply, Single, true, false));
    net.serve(PlainServer::default())
}

/// That, and a Secondary that has just made its first contact.
fn pair(change: impl FnOnce(&mut Settings)) -> Network {
    let mut net = network();
    let mut settings = settings(Secondary, &[single(&mut net)]);
    change(&mut settings);
    net.boot(settings, 0.1, Rate::ZERO);
    net.run(0.5);
    net
}

fn move_server(net: &mut Network, offset: Span) {
    net.set_server(0, PlainServer { offset, leap: 0 });
    net.change(CLIENT, |node| node.timesync.synchronize_now());
    net.run(0.01);
}

fn polls(net: &mut Network) -> u64 {
    net.node(CLIENT).timesync.report().polls
}

#[test]
fn polling_backs_off_from_10_to_600_seconds_and_returns_to_10_on_trouble() {
    let mut net = pair(|_| ());
    for (done, interval) in (1..).zip([10, 20, 40, 80, 160, 320, 600, 600]) {
        net.run(f64::from(interval) - 1.0);
        assert_eq!(polls(&mut net), done);
        net.run(1.0);
    }
    assert_eq!(net.packets, 9 * 3 * 2, "three exchanges to a poll");
    net.sides[0] = 1;
    net.run(605.0);
    assert!(!is_synchronized(&mut net, CLIENT));
    assert_eq!(net.node(CLIENT).timesync.report().interval, Span::from_secs(10));
}

#[test]
fn the_polling_count_is_the_number_of_exchanges() {
    assert_eq!(pair(|settings| settings.polling_count = Some(7)).packets, 14);
}

#[test]
fn a_correction_ends_a_few_ticks_before_the_next_poll_and_leaves_the_tick_increment() {
    let mut net = pair(|_| ());
    move_server(&mut net, Span::from_millis(-700));
    let node = net.node(CLIENT);
    let (clock, next_poll) = (node.clock.lock(|it| it.clone()), node.timesync.report().next_poll);
    let (adjustment, tick) = (clock.adjustment(), clock.std_tick_increment());
    let spare = next_poll - clock.raw() - tick * i64::from(adjustment.count);
    assert!((tick * 2..tick * 6).contains(&spare), "{spare}");
    assert!((adjustment.total() + Span::from_millis(700)).abs() < Span::from_millis(1));
    assert_eq!((clock.tick_increment(), clock.rate()), (tick, Rate::ZERO));
}

#[test]
fn a_poll_in_the_middle_of_a_correction_does_not_overshoot() {
    let mut net = pair(|_| ());
    move_server(&mut net, Span::from_secs(60));
    net.run(6.0);
    assert!((20.0..30.0).contains(&net.sample(CLIENT).offset));
    move_server(&mut net, Span::from_secs(60));
    net.run(9.95);
    assert_ahead(&mut net, CLIENT, 60.0);
}

#[test]
fn the_radius_decides_the_flag() {
    for (millis, synchronized) in [(1990, true), (2010, false), (-2010, false)] {
        let mut net = pair(|_| ());
        move_server(&mut net, Span::from_millis(millis));
        assert_eq!(is_synchronized(&mut net, CLIENT), synchronized);
    }
}

#[test]
fn an_error_under_the_floor_is_ignored_and_debug_bits_choose_the_messages() {
    for (debug, wanted) in [(0, 0..0), (1, 0..1), (6, 1..3), (7, 0..3)] {
        let mut net = network();
        net.delay = Box::new(|_, _| 1.0 / 1024.0);
        let mut settings = settings(Secondary, &[single(&mut net)]);
        (settings.debug, settings.correction_floor) = (debug, Span::from_millis(100));
        net.boot(settings, 0.0, Rate::ZERO);
        net.run(0.5);
        net.node(CLIENT).mailbox.notices.clear();
        move_server(&mut net, -Span::from_ratio(65_536, 1_193_180));
        assert_eq!(net.node(CLIENT).clock.lock(|it| it.adjustment()).count, 0);

        // The note's example, one tick, to the 60 ns that six hexadecimal places hold.
        let messages = [
            "TIMESYNC: Polled server 198.18.0.1:123, Weight = 16, OFFSET.H = FFFFFFFF OFFSET.L = F1F067",
            "TIMESYNC: Uniform Adjustment Requested = -0.0E0F98",
            "TIMESYNC: the adjustment is under the Correction Floor",
        ];
        let shown = notices(&mut net, CLIENT);
        assert_eq!(shown.len(), wanted.len());
        for (notice, start) in shown.iter().zip(&messages[wanted]) {
            assert!(notice.to_string().starts_with(start), "{notice}");
        }
    }
}

#[test]
fn clearing_the_flag_begins_a_poll() {
    let mut net = pair(|_| ());
    net.run(3000.0);
    let before = polls(&mut net);
    net.change(CLIENT, |node| node.clock.lock(|it| it.set_sync_flags(SyncFlags::ACTIVE)));
    net.run(0.1);
    assert_eq!(polls(&mut net), before + 1);
    assert!(is_synchronized(&mut net, CLIENT));
}

#[test]
fn a_scheduled_adjustment_of_the_source_moves_the_network() {
    let mut net = network();
    let [single, secondary] = [Single, Secondary].map(|t| boot(&mut net, t, &[], 0.0));
    let step = ScheduledStep { at: START + Span::from_secs(100), offset: Span::from_secs(3600) };
    net.change(single, |node| node.clock.lock(|it| it.schedule_step(Some(step))).unwrap());
    net.run(99.0);
    assert_ahead(&mut net, secondary, 0.0);
    net.run(100.0);
    assert_ahead(&mut net, secondary, 3600.0);
}

#[test]
fn a_secondary_takes_the_first_source_in_its_list_that_answers() {
    let mut net = network();
    let servers = [0.0, 1.0].map(|ahead| boot(&mut net, Single, &[99], ahead));
    let client = boot(&mut net, Secondary, &servers, 9.0);
    for (side, followed, seen) in [
        (0, 0.0, [(Used, 16), (Standby, 0)]),
        (1, 1.0, [(Unreachable, 0), (Used, 16)]),
        (0, 0.0, [(Used, 16), (Standby, 0)]),
    ] {
        net.sides[0] = side;
        net.run(1300.0);
        assert_ahead(&mut net, client, followed);
        assert_eq!(conditions(&mut net, client), seen);
    }
}

#[test]
fn advertising_and_listening_each_have_a_switch_and_secondaries_never_advertise() {
    for (server_type, advertises, listens, found) in [
        (Single, true, true, 1),
        (Single, false, true, 0),
        (Single, true, false, 0),
        (Secondary, true, true, 0),
    ] {
        let (mut net, mut source, mut client) =
            (network(), settings(server_type, &[]), Settings::default());
        (source.service_advertising, client.configured_sources) = (advertises, !listens);
        net.boot(source, 0.0, Rate::ZERO);
        net.boot(client, 0.0, Rate::ZERO);
        net.run(30.0);
        assert_eq!(conditions(&mut net, CLIENT).len(), found);
    }
}

#[test]
fn the_table_holds_eight_sources_and_configured_ones_come_first() {
    let mut net = network();
    let client = boot(&mut net, Secondary, &[], 0.0);
    (0..12).for_each(|_| _ = boot(&mut net, Primary, &[], 0.0));
    net.run(30.0);
    let timesync = &mut net.node(client).timesync;
    let mut settings = Settings::default();
    settings.add_source(address(99)).unwrap();
    timesync.configure(settings).unwrap();
    assert_eq!(timesync.sources().count(), 8);
    assert_eq!(timesync.sources().next().unwrap().address, address(99));

    net.sides[client] = 1;
    net.run(3700.0);
    assert_eq!(
        conditions(&mut net, client),
        [(Unreachable, 0)],
        "silent advertisers are forgotten"
    );
}

#[test]
fn stopping_lets_go_of_the_clock_and_a_restart_sets_it_again() {
    let mut net = pair(|_| ());
    move_server(&mut net, Span::from_secs(-500));
    net.run(3.0);
    assert_ne!(net.node(CLIENT).clock.lock(|it| it.adjustment()).count, 0);
    let node = net.node(CLIENT);
    node.clock.lock(|it| node.timesync.stop(it));
    assert_eq!(node.clock.lock(|it| it.sync_flags()), SyncFlags::SYNCHRONIZED);
    assert_eq!(node.clock.lock(|it| it.adjustment()).count, 0);
    net.change(CLIENT, |_| ());
    net.run(3.0);
    assert_ahead(&mut net, CLIENT, -500.0);
}

#[test]
fn bad_settings_are_refused_whole() {
    let bad: [(fn(&mut Settings), _); 4] = [
        (|s| s.polling_count = Some(0), SettingsError::PollingCount),
        (|s| s.polling_interval = Some(Span::MAX), SettingsError::Interval),
        (|s| s.short_interval = Span::ZERO, SettingsError::Interval),
        (|s| s.correction_floor = s.radius, SettingsError::Floor),
    ];
    let mut net = pair(|_| ());
    let timesync = &mut net.node(CLIENT).timesync;
    let before = timesync.settings().clone();
    for (spoil, error) in bad {
        let mut settings = Settings::default();
        settings.debug = 7;
        spoil(&mut settings);
        assert_eq!(timesync.configure(settings), Err(error));
        assert_eq!(timesync.settings(), &before);
    }
    let mut full = settings(Secondary, &[0, 1, 2, 3, 4, 5, 6, 7]);
    assert_eq!(full.add_source(address(8)), Err(SettingsError::TooManySources));
    assert_eq!(full.add_source(([255; 4], 123).into()), Err(SettingsError::Address));
}
