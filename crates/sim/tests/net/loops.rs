//! Secondaries that list each other.

use syncclock_timesync::ServerType::{Secondary, Single};

use crate::*;

const SINGLE: usize = 0;

/// A Single, and a ring of Secondaries in which each lists the one before. The first `direct` of
/// them list the Single ahead of that. They boot `apart` seconds apart.
fn ring(mode: fn(&[usize]) -> Settings, size: usize, direct: usize, apart: f64) -> Network {
    let mut net = network();
    boot(&mut net, Single, &[99], 0.0);
    for machine in 1..=size {
        let before = if machine == 1 { size } else { machine - 1 };
        let list = [SINGLE, before];
        net.boot(mode(&list[usize::from(machine > direct)..]), 0.0, Rate::ZERO);
        net.run(apart);
    }
    net.run(5000.0);
    assert!((1..=size).all(|machine| is_synchronized(&mut net, machine)));
    net
}

/// Runs until a machine has completed a poll that began after now.
fn await_poll(net: &mut Network, machine: usize) {
    let polls = net.node(machine).timesync.report().polls;
    while net.node(machine).timesync.report().polls == polls {
        net.run(0.5);
    }
}

#[test]
fn two_secondaries_that_lose_their_single_are_unsynchronized_at_the_next_poll() {
    for apart in [0.0, 1.0, 7.0, 250.0, 599.0] {
        for machine in [1, 2] {
            let mut net = ring(classic, 2, 2, apart);
            net.sides[SINGLE] = 1;
            await_poll(&mut net, machine);
            for _ in 0..3000 {
                assert!(!is_synchronized(&mut net, machine), "{apart} s apart");
                net.run(1.0);
            }
        }
    }
}

#[test]
fn no_ring_gives_its_head_back_the_flag_that_it_has_lost() {
    for mode in MODES {
        for (size, apart) in (2..=4).flat_map(|size| [0.0, 37.0, 450.0].map(|it| (size, it))) {
            let mut net = ring(mode, size, 1, apart);
            net.sides[SINGLE] = 1;
            net.run(610.0);
            for _ in 0..3000 {
                assert!(!is_synchronized(&mut net, 1), "{size}, {apart} s apart");
                net.run(1.0);
            }
            assert!((1..=size).all(|machine| !is_synchronized(&mut net, machine)));
            net.sides[SINGLE] = 0;
            net.run(300.0);
            assert!((1..=size).all(|machine| is_synchronized(&mut net, machine)));
        }
    }
}

#[test]
fn a_secondary_turns_to_its_neighbour_once_that_has_heard_from_a_time_source() {
    let mut net = network();
    let singles = [0.0, 0.0].map(|ahead| boot(&mut net, Single, &[99], ahead));
    let [bereft, neighbour] = [2, 3];
    boot(&mut net, Secondary, &[singles[0], neighbour], 0.0);
    boot(&mut net, Secondary, &[singles[1], bereft], 0.0);
    net.run(5000.0);
    net.sides[singles[0]] = 1;
    net.run(1300.0);
    for _ in 0..3000 {
        assert_eq!(net.node(bereft).timesync.report().stratum, Some(12));
        net.run(1.0);
    }
}

#[test]
fn secondaries_that_list_each_other_first_still_find_their_source() {
    let mut net = network();
    boot(&mut net, Single, &[99], 0.0);
    let pair = [(2, 500.0), (1, -500.0)]
        .map(|(it, ahead)| boot(&mut net, Secondary, &[it, SINGLE], ahead));
    for side in [1, 0, 1, 0] {
        net.sides[SINGLE] = side;
        net.run(2000.0);
        assert!(pair.iter().all(|&machine| is_synchronized(&mut net, machine) == (side == 0)));
    }
    pair.into_iter().for_each(|machine| assert_ahead(&mut net, machine, 0.0));
}
