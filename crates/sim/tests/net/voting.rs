//! The four server types, and the cases of the TIMESYNC note.

use syncclock::{Span, SyncFlags};
use syncclock_sim::net::{Campus, address, cases};
use syncclock_timesync::Condition::*;
use syncclock_timesync::ServerType::{Primary, Reference, Secondary, Single};

use crate::*;

fn server(network: &mut Network, ahead: f64) -> usize {
    network.serve(plain(ahead))
}

#[test]
fn the_first_contact_sets_the_clock_of_every_type_and_the_flags_show_the_type() {
    for (server_type, number) in [(Secondary, 2), (Primary, 3), (Reference, 4), (Single, 5)] {
        let mut net = network();
        let source = server(&mut net, 0.0);
        let machine = boot(&mut net, server_type, &[source], -30.0 * YEAR);
        net.run(3.0);
        assert_ahead(&mut net, machine, 0.0);
        assert_eq!(net.node(machine).clock.lock(|it| it.sync_flags()).bits(), number << 8 | 7);
    }
}

#[test]
fn each_type_corrects_its_share_of_the_weighted_error() {
    // The source weighs 16, so a Primary's network time is 16/17 of the way to it.
    for (server_type, left) in
        [(Secondary, 0.0), (Primary, 1.7 - 1.6 / 2.0), (Reference, 1.7), (Single, 1.7)]
    {
        let mut net = network();
        let source = server(&mut net, 0.0);
        let machine = boot(&mut net, server_type, &[source], 0.0);
        net.run(3.0);
        net.change(machine, |node| node.clock.lock(|it| it.step(Span::from_millis(1700))).unwrap());
        net.run(15.99);
        assert_ahead(&mut net, machine, left);
    }
}

#[test]
fn a_reference_weighs_16_a_primary_1_and_the_rest_nothing() {
    let mut net = network();
    let (near, far) = (server(&mut net, 0.0), server(&mut net, 11.0 * YEAR));
    let primary = boot(&mut net, Primary, &[near], 0.0);
    let secondary = boot(&mut net, Secondary, &[near], 0.0);
    net.run(1.0);
    let voter = boot(&mut net, Primary, &[far, near, primary, secondary, 4, 99], 500.0);
    net.run(9.0);
    assert_ahead(&mut net, voter, 0.0);
    assert_eq!(
        conditions(&mut net, voter),
        [
            (OutOfRange, 0),
            (Used, 16),
            (Used, 1),
            (Condition::Secondary, 0),
            (Ourselves, 0),
            (Unreachable, 0)
        ]
    );
}

#[test]
fn only_a_single_reference_vouches_for_itself() {
    for server_type in ServerType::ALL {
        let mut net = network();
        let machine = boot(&mut net, server_type, &[0], 0.0);
        net.run(100.0);
        assert_eq!(is_synchronized(&mut net, machine), server_type == Single, "{server_type}");
        assert!(net.node(machine).clock.lock(|it| it.sync_flags()).contains(SyncFlags::ACTIVE));
    }
}

#[test]
fn a_secondary_needs_a_synchronized_source_and_a_primary_does_not() {
    let mut net = network();
    let lonely = boot(&mut net, Reference, &[99], 0.0);
    let [secondary, primary] = [Secondary, Primary].map(|t| boot(&mut net, t, &[lonely], 40.0));
    net.run(200.0);
    assert_ahead(&mut net, secondary, 0.0);
    assert!(!is_synchronized(&mut net, secondary));
    assert!(is_synchronized(&mut net, primary));
    let last = boot(&mut net, Secondary, &[primary], 0.0);
    net.run(1.0);
    assert!(is_synchronized(&mut net, last));
}

#[test]
fn a_secondary_may_follow_a_secondary() {
    let mut net = network();
    let single = boot(&mut net, Single, &[], 0.0);
    let middle = boot(&mut net, Secondary, &[single], 70.0);
    let last = boot(&mut net, Secondary, &[middle], -70.0);
    net.run(30.0);
    assert_ahead(&mut net, last, 0.0);
    assert_eq!(net.node(last).timesync.report().stratum, Some(12));
}

#[test]
fn a_single_reference_beside_another_source_is_reported_once_by_both() {
    let mut net = network();
    let [single, primary] = [Single, Primary].map(|t| boot(&mut net, t, &[], 0.0));
    net.run(500.0);
    for (machine, other) in [(single, primary), (primary, single)] {
        let reports = notices(&mut net, machine).into_iter();
        assert_eq!(reports.filter(|&n| n == Notice::SingleNotAlone(address(other))).count(), 1);
    }
}

#[test]
fn a_new_server_of_any_type_leaves_the_network_time_alone() {
    for server_type in [Secondary, Primary, Reference] {
        let mut net = network();
        let old = [0.0, 0.0].map(|ahead| boot(&mut net, Primary, &[], ahead));
        net.run(95.0);
        let new = boot(&mut net, server_type, &[], 5.0 * YEAR);
        net.run(0.1);
        net.change(old[0], |node| node.timesync.synchronize_now());
        net.run(1500.0);
        [old[0], old[1], new].into_iter().for_each(|machine| assert_ahead(&mut net, machine, 0.0));
    }
}

#[test]
fn sources_that_boot_together_do_not_swap_their_times() {
    for (types, agreed) in [([Primary, Primary], 300.0), ([Reference, Primary], -300.0)] {
        let mut net = network();
        boot(&mut net, types[0], &[1], -300.0);
        boot(&mut net, types[1], &[0], 300.0);
        net.run(15.0);
        (0..2).for_each(|machine| assert_ahead(&mut net, machine, agreed));
    }
}

#[test]
fn two_primaries_converge_without_oscillating() {
    let traces = cases::two_primaries(1).traces;
    let gaps: Vec<_> = traces[0]
        .samples
        .iter()
        .zip(&traces[1].samples)
        .map(|(a, b)| a.offset - b.offset)
        .collect();
    assert!(gaps[0] > HOUR - 0.1);
    assert!(gaps.windows(2).all(|pair| pair[1] < pair[0] + 1e-3 && pair[1] > -1e-3), "{gaps:?}");
    assert!(gaps[gaps.len() - 1] < 0.1);

    // Every 10 s each corrects half of the way to their mean, but the later loses at most 8.75 s.
    let (mut later, mut earlier) = (HOUR, 0.0);
    for _ in 0..100 {
        let share = (later - earlier) / 4.0;
        (later, earlier) = (later - share.min(8.75), earlier + share);
    }
    let met = traces[1].samples[999].offset;
    assert!((met - later).abs() < 20.0, "they meet at {met} s, not {later}");
}

#[test]
fn two_primaries_meet_halfway_if_the_later_can_lose_its_share() {
    let mut net = network();
    let primaries = [0.0, 0.0].map(|ahead| boot(&mut net, Primary, &[], ahead));
    net.run(5.0);
    step(&mut net, primaries[0], 20.0);
    poll_now(&mut net, primaries[1]);
    net.run(600.0);
    for machine in primaries {
        let offset = net.sample(machine).offset;
        assert!((offset - 10.0).abs() < 0.1, "{offset}");
    }
}

#[test]
fn a_reference_pulls_the_others() {
    let traces = cases::reference_pulls(1).traces;
    assert!(traces[0].samples.iter().all(|sample| (sample.offset - HOUR).abs() < 1e-3));
    for trace in &traces[1..] {
        assert!(trace.samples[0].offset.abs() < 1e-3);
        assert!((trace.samples[999].offset - HOUR).abs() < 0.01, "{}", trace.label);
    }
}

#[test]
fn two_references_never_agree() {
    let report = cases::two_references(1);
    for (trace, offset) in report.traces.iter().zip([HOUR, 0.0]) {
        assert!(trace.samples.iter().all(|sample| (sample.offset - offset).abs() < 1e-3));
    }
    assert!(report.summary.iter().all(|(_, state)| state.ends_with("not synchronized")));
}

#[test]
fn losing_two_hours_takes_at_least_two_hours_and_never_goes_back() {
    let trace = &cases::two_hours(1).traces[1];
    assert!((7200.0..9000.0).contains(&trace.settles_within(2.0).unwrap()));
    assert!(trace.samples.windows(2).all(|s| s[1].time + s[1].offset > s[0].time + s[0].offset));
}

#[test]
fn after_the_first_contact_a_gain_of_a_day_is_no_step() {
    let mut net = network();
    let [single, secondary] = [Single, Secondary].map(|t| boot(&mut net, t, &[], 0.0));
    net.run(5.0);
    let steps = net.node(secondary).clock.lock(|it| it.steps());
    step(&mut net, single, DAY);
    net.run(60.0);
    assert_ahead(&mut net, secondary, 86_400.0);
    assert_eq!(net.node(secondary).clock.lock(|it| it.steps()), steps);
}

#[test]
fn a_campus_agrees_as_closely_as_its_crystals_allow_at_a_cost_linear_in_the_packets() {
    let [small, large] = [10, 1000].map(|size| {
        let campus = Campus::run(size, 1);
        // Crystals of 50 ppm drift 30 ms in a poll. A Primary, which corrects half, keeps twice
        // that, and its Secondaries add their own: 90 ms to either side of the Reference.
        assert!(campus.worst_spread < 2.0 * 0.09, "{}", campus.worst_spread);
        assert!(campus.final_spread < 2.0 * 0.09, "{}", campus.final_spread);
        // Every third machine is cut off with one Primary, which alone cannot vouch for the time.
        assert_eq!(campus.synchronized, [size - size / 3, size]);
        campus.work as f64 / campus.packets as f64
    });
    assert!(large < 2.0 * small, "{small} and {large} events for a packet");
}

#[test]
fn the_error_stays_within_four_radii_when_the_radius_is_tight() {
    // At 50 ppm a clock drifts through half a radius of 10 ms between two polls.
    let (mut net, radius) = (network(), 10e-3);
    let crystals = [(Primary, 50), (Primary, -50), (Primary, 0), (Secondary, 50), (Secondary, -50)];
    for (machine, (server_type, ppm)) in crystals.into_iter().enumerate() {
        let mut settings =
            settings(server_type, &[machine % 3, (machine + 1) % 3, (machine + 2) % 3]);
        (settings.radius, settings.polling_interval) =
            (syncclock_sim::span(radius), Some(Span::from_secs(100)));
        net.boot(settings, 0.0, Rate::from_ppm(ppm));
    }
    let mut worst = 0.0_f64;
    for _ in 0..5000 {
        net.run(1.0);
        let claims: Vec<_> = (0..5)
            .map(|m| (is_synchronized(&mut net, m), net.sample(m).offset))
            .filter_map(|(on, offset)| on.then_some(offset))
            .collect();
        worst = claims.iter().flat_map(|a| claims.iter().map(move |b| a - b)).fold(worst, f64::max);
    }
    assert!((radius..4.0 * radius).contains(&worst), "{worst}");
}
