//! Who gives way when servers with different times meet.

use syncclock::Instant;
use syncclock_sim::net::address;
use syncclock_timesync::ServerType::{Primary, Reference, Secondary, Single};

use crate::*;

/// 1990, where a dead RTC leaves a clock.
const BACKSTOP: Instant = Instant::from_unix(631_152_000);

/// Boots machines that can reach only each other.
fn boot_apart<const N: usize>(net: &mut Network, types: [ServerType; N], ahead: f64) -> [usize; N] {
    types.map(|server_type| {
        let machine = boot(net, server_type, &[], ahead);
        net.sides[machine] = 1;
        machine
    })
}

#[test]
fn a_lone_source_is_not_reset_by_a_newcomer_whenever_that_gets_its_link() {
    let pairs = [(Reference, Primary), (Primary, Primary), (Primary, Reference), (Single, Single)];
    for (established, newcomer) in pairs {
        for link in [0.0, 59.0, 90.0, 2.0 * HOUR] {
            for (phase, ahead) in (0..10).zip([-YEAR, YEAR].into_iter().cycle()) {
                let mut net = network();
                let old = boot(&mut net, established, &[], 0.0);
                net.run(HOUR + f64::from(phase));
                let [new] = boot_apart(&mut net, [newcomer], ahead);
                if newcomer == Single {
                    // It is synchronized by itself, so it takes no step from a mere advertiser.
                    let mut listing = settings(Single, &[]);
                    listing.add_source(address(old)).unwrap();
                    net.change(new, |node| node.timesync.configure(listing).unwrap());
                }
                net.run(link);
                net.sides[new] = 0;
                if newcomer == Single {
                    poll_now(&mut net, new);
                }
                net.run(30.0);
                [old, new].into_iter().for_each(|machine| assert_ahead(&mut net, machine, 0.0));
            }
        }
    }
}

#[test]
fn newcomers_that_agree_with_each_other_still_give_way() {
    for established in [Primary, Reference] {
        for ahead in [-YEAR, YEAR, 20.0 * YEAR] {
            let mut net = network();
            let old = boot(&mut net, established, &[], 0.0);
            net.run(DAY);
            let new = boot_apart(&mut net, [Primary, Primary], ahead);
            net.run(90.0);
            net.sides.fill(0);
            // They were synchronized, so a source that is only advertised must wait 900 s.
            net.run(900.0 + 700.0);
            [old, new[0], new[1]].into_iter().for_each(|it| assert_ahead(&mut net, it, 0.0));
        }
    }
}

#[test]
fn a_newcomer_that_does_not_listen_resets_nobody() {
    for established in [Single, Reference, Primary] {
        for ahead in [None, Some(YEAR)] {
            let mut net = network();
            let old = boot(&mut net, established, &[], 0.0);
            net.run(DAY);
            let mut deaf = settings(Primary, &[]);
            deaf.configured_sources = true;
            let new = net.boot(deaf, ahead.unwrap_or(0.0), Rate::ZERO);
            if ahead.is_none() {
                net.node(new).clock.lock(|it| it.guess(BACKSTOP)).unwrap();
            }
            net.run(3.0 * DAY);
            assert_ahead(&mut net, old, 0.0);
        }
    }
}

#[test]
fn a_primary_with_a_dead_rtc_takes_the_time_of_the_day_old_single_on_its_list() {
    for link in [0.0, 90.0] {
        let mut net = network();
        let single = boot(&mut net, Single, &[], 0.0);
        net.run(DAY);
        let mut listing = settings(Primary, &[single]);
        listing.service_advertising = true;
        let primary = net.boot(listing, 0.0, Rate::ZERO);
        net.node(primary).clock.lock(|it| it.guess(BACKSTOP)).unwrap();
        net.sides[primary] = 1;
        net.run(link);
        net.sides[primary] = 0;
        net.run(30.0);
        [single, primary].into_iter().for_each(|machine| assert_ahead(&mut net, machine, 0.0));
    }
}

#[test]
fn a_guess_gives_way_however_long_it_has_run() {
    let mut net = network();
    let old = boot(&mut net, Primary, &[], 0.0);
    net.node(old).clock.lock(|it| it.guess(BACKSTOP)).unwrap();
    net.run(DAY);
    let new = boot(&mut net, Primary, &[], 0.0);
    net.run(30.0);
    [old, new].into_iter().for_each(|machine| assert_ahead(&mut net, machine, 0.0));
}

#[test]
fn two_sources_come_to_one_of_their_times_however_far_apart_they_start() {
    for types in [[Primary, Primary], [Primary, Reference], [Reference, Primary]] {
        for (quarters, ahead) in (0..300).flat_map(|n| [(n, YEAR), (n, -YEAR)]) {
            let mut net = network();
            boot(&mut net, types[0], &[1], 0.0);
            net.run(f64::from(quarters) / 4.0);
            boot(&mut net, types[1], &[0], ahead);
            net.sides[1] = 1;
            net.run(90.0);
            net.sides[1] = 0;
            net.run(60.0);
            let agreed = if net.sample(0).offset.abs() < 1.0 { 0.0 } else { ahead };
            (0..2).for_each(|machine| assert_ahead(&mut net, machine, agreed));
        }
    }
}

#[test]
fn a_primary_follows_a_younger_reference_that_will_not_follow_it_after_a_quarter_of_an_hour() {
    let mut net = network();
    let primary = boot(&mut net, Primary, &[1], YEAR);
    net.run(HOUR);
    boot(&mut net, Reference, &[99], 0.0);
    net.run(890.0);
    assert_ahead(&mut net, primary, YEAR);
    // An address that has never answered is tried only every 600 s.
    net.run(600.0 + 120.0);
    assert_ahead(&mut net, primary, 0.0);
}

#[test]
fn a_secondary_that_followed_a_newcomer_steps_with_it() {
    let mut net = network();
    boot(&mut net, Reference, &[], 0.0);
    net.run(DAY);
    let [primary] = boot_apart(&mut net, [Primary], YEAR);
    let secondary = boot(&mut net, Secondary, &[primary], 0.0);
    net.sides[secondary] = 1;
    net.run(200.0);
    assert_ahead(&mut net, secondary, YEAR);
    net.sides.fill(0);
    net.run(60.0);
    assert_ahead(&mut net, secondary, 0.0);
}

#[test]
fn primaries_give_way_to_a_reference_that_starts_with_them_whoever_meets_first() {
    let errors = [16.0, 88.0, -40.0, HOUR, -YEAR, 5.0, 300.0];
    for (primaries, seed) in [2, 7].into_iter().flat_map(|n| (0..200).map(move |seed| (n, seed))) {
        let (mut net, mut noise) = (Network::new(START, seed), syncclock_sim::Noise::new(seed));
        let mut machines: Vec<_> = errors[..primaries].iter().map(|&it| (Primary, it)).collect();
        let reference = seed as usize % (primaries + 1);
        machines.insert(reference, (if seed % 5 == 0 { Single } else { Reference }, 0.0));
        machines.push((Secondary, 7.0));
        for &(server_type, ahead) in &machines {
            boot(&mut net, server_type, &[], ahead);
            net.run(noise.uniform() / machines.len() as f64);
        }
        let before = steps(&mut net, reference);
        net.run(60.0);
        assert_eq!(steps(&mut net, reference), before, "{primaries} Primaries, seed {seed}");
        for machine in 0..machines.len() {
            let offset = net.sample(machine).offset;
            assert!(
                offset.abs() < 2e-3,
                "seed {seed}: {machine} of {machines:?} is {offset} s out"
            );
        }
    }
}

#[test]
fn young_primaries_keep_their_time_if_it_is_a_servers_or_the_reference_has_only_a_guess() {
    for (has_server, wait) in [false, true].into_iter().flat_map(|it| [(it, 15.0), (it, 33.0)]) {
        let mut net = network();
        let mut listing = settings(Primary, &[]);
        if has_server {
            listing.add_source(address(net.serve(plain(0.0)))).unwrap();
        }
        let primaries = [(); 2].map(|()| net.boot(listing.clone(), 0.0, Rate::ZERO));
        net.run(wait);
        let reference = boot(&mut net, Reference, &[], 500.0);
        if !has_server {
            net.node(reference).clock.lock(|it| it.guess(BACKSTOP)).unwrap();
        }
        net.run(60.0);
        for machine in [primaries[0], primaries[1], reference] {
            assert_ahead(&mut net, machine, 0.0);
        }
    }
}

#[test]
fn a_reference_comes_to_the_time_of_young_primaries_that_will_not_give_way() {
    let mut net = network();
    boot(&mut net, Primary, &[1], 88.0);
    boot(&mut net, Primary, &[0], 88.0);
    let reference = boot(&mut net, Reference, &[0, 1], 0.0);
    net.run(55.0);
    assert_ahead(&mut net, reference, 0.0);
    net.run(30.0);
    assert_ahead(&mut net, reference, 88.0);
}
