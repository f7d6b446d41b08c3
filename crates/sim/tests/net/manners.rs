//! How often plain NTP servers are asked, and what is made of poor ones.

use syncclock::Span;
use syncclock_sim::seconds;
use syncclock_timesync::Condition::{Unreachable, Used, Vague};
use syncclock_timesync::Mode;
use syncclock_timesync::ServerType::{Primary, Reference, Secondary, Single};

use crate::*;

fn adaptive(sources: &[usize]) -> Settings {
    let mut settings = classic(sources);
    settings.mode = Mode::Precision;
    settings
}

/// Every kind of follower, with its default intervals.
const FOLLOWERS: [fn(&[usize]) -> Settings; 3] = [classic, adaptive, |it| settings(Primary, it)];

/// So many plain servers, and a follower that is 5 s and 30 ppm fast. Its number is returned.
fn following(servers: usize, mode: fn(&[usize]) -> Settings) -> (Network, usize) {
    let mut net = network();
    let servers: Vec<_> = (0..servers).map(|_| net.serve(plain(0.0))).collect();
    let client = net.boot(mode(&servers), 5.0, Rate::from_ppm(30));
    (net, client)
}

/// When each request to a server but the first was sent, and how long after the one before.
fn gaps(net: &Network, server: usize) -> Vec<(f64, f64)> {
    let times: Vec<_> = net.requests.iter().filter(|it| it.0 == server).map(|it| it.1).collect();
    times.windows(2).map(|pair| (pair[1], pair[1] - pair[0])).collect()
}

/// Has server 0 send `RATE` to a request that comes within `spacing` of the last.
fn limit_rate(net: &mut Network, spacing: f64) {
    let mut last = -YEAR;
    net.edit = Box::new(move |server, time, reply| {
        if server == 0 && time - std::mem::replace(&mut last, time) < spacing {
            (reply[0], reply[1]) = (0xE4, 0);
            reply[12..16].copy_from_slice(b"RATE");
        }
    });
}

#[track_caller]
fn assert_stays_synchronized(net: &mut Network, client: usize, duration: f64) {
    for _ in 0..(duration / 5.0) as u32 {
        net.run(5.0);
        assert!(is_synchronized(net, client), "at {}", net.true_time());
        assert_eq!(holds_true_time(net, client), Some(true));
    }
}

#[test]
fn whatever_happens_requests_are_2_s_apart_in_the_burst_and_15_s_after_it() {
    let others: [fn(&[usize]) -> Settings; 2] =
        [|it| settings(Reference, it), |it| settings(Single, it)];
    for mode in FOLLOWERS.into_iter().chain(others) {
        let (mut net, client) = following(3, mode);
        net.run(10.0);
        net.loss = 0.1;
        for round in 0..2000 {
            match round % 23 {
                1 | 2 => poll_now(&mut net, client),
                5 => step(&mut net, client, 3.0),
                9 => net.set_server(round % 3, plain([0.0, 0.05, HOUR, 0.0][round % 4])),
                14 => net.sides[round % 3] ^= 1,
                20 => net.change(client, |node| {
                    let mut settings = node.timesync.settings().clone();
                    settings.ntp_server ^= true;
                    node.timesync.configure(settings).unwrap();
                }),
                _ => {}
            }
            net.run([0.3, 1.0, 7.0, 40.0][round % 4]);
        }
        for server in 0..3 {
            let gaps = gaps(&net, server);
            assert!(gaps.len() > 100);
            for (at, gap) in gaps {
                assert!(gap >= if at < 10.0 { 2.0 } else { 15.0 }, "{gap} s at {at} s");
            }
        }
    }
}

#[test]
fn a_server_that_kisses_requests_within_2_s_never_costs_synchronization() {
    // Only an operator's count sends such requests, and only until the first kiss.
    for (mode, count) in FOLLOWERS.into_iter().flat_map(|it| [(it, None), (it, Some(3))]) {
        let mut net = network();
        let mut settings = mode(&[net.serve(plain(0.0))]);
        settings.polling_count = count;
        let client = net.boot(settings, 0.1, Rate::from_ppm(30));
        limit_rate(&mut net, 2.0);
        assert_stays_synchronized(&mut net, client, 6.0 * HOUR);
        let hasty = gaps(&net, 0).iter().filter(|it| it.1 < 2.0).count();
        assert_eq!(hasty, usize::from(count.is_some()));
    }
}

#[test]
fn a_kiss_lengthens_the_poll_until_the_server_is_content_and_costs_no_synchronization() {
    for (mode, servers) in FOLLOWERS.into_iter().flat_map(|it| [(it, 1), (it, 3)]) {
        for spacing in [50.0, 200.0, 1500.0] {
            let (mut net, client) = following(servers, mode);
            net.run(HOUR);
            limit_rate(&mut net, spacing);
            for _ in 0..2 {
                poll_now(&mut net, client);
                net.run(20.0);
            }
            assert_stays_synchronized(&mut net, client, 8.0 * HOUR);
            let late: Vec<_> = gaps(&net, 0).into_iter().filter(|it| it.0 > 4.0 * HOUR).collect();
            assert!(late.len() > 2 && late.iter().all(|it| it.1 >= spacing), "{late:?}");
        }
    }
}

#[test]
fn a_server_that_only_kisses_is_given_up_at_the_eighth() {
    for mode in FOLLOWERS {
        let (mut net, client) = following(1, mode);
        net.run(HOUR);
        limit_rate(&mut net, f64::INFINITY);
        net.requests.clear();
        while is_synchronized(&mut net, client) {
            net.run(30.0);
        }
        assert_eq!(net.requests.len(), 8);
        assert!((4096.0..8300.0).contains(&gaps(&net, 0)[6].1));
    }
}

#[test]
fn a_silent_server_is_asked_less_and_less_and_is_found_when_it_returns() {
    for (mode, others) in FOLLOWERS.into_iter().flat_map(|it| [(it, 0), (it, 2)]) {
        for answers_for in [0.0, HOUR] {
            let (mut net, client) = following(1 + others, mode);
            net.run(answers_for);
            net.sides[0] = 1;
            net.requests.clear();
            net.run(12.0 * HOUR);
            let gaps = gaps(&net, 0);
            assert!((20..100).contains(&gaps.len()), "{}", gaps.len());
            assert!(gaps[12..].iter().all(|it| it.1 > 590.0), "{gaps:?}");
            assert_eq!(conditions(&mut net, client)[0], (Unreachable, 0));

            net.sides[0] = 0;
            net.run(2100.0);
            assert_eq!(conditions(&mut net, client)[0], (Used, 16));
            assert!(is_synchronized(&mut net, client));
        }
    }
}

#[test]
fn a_classic_client_bears_two_lost_requests_but_not_three() {
    let (mut net, client) = following(1, classic);
    net.run(HOUR);
    net.sides[0] = 1;
    net.requests.clear();
    while net.requests.len() < 3 {
        assert!(is_synchronized(&mut net, client));
        net.run(1.0);
    }
    net.run(3.0);
    assert!(!is_synchronized(&mut net, client));
}

#[test]
fn a_link_that_comes_up_late_still_gets_its_burst() {
    let (mut net, client) = following(1, adaptive);
    net.sides[0] = 1;
    net.run(HOUR);
    net.sides[0] = 0;
    net.requests.clear();
    poll_now(&mut net, client);
    net.run(23.0);
    let gaps = gaps(&net, 0);
    assert!(gaps[..3].iter().all(|it| (2.0..2.1).contains(&it.1)), "{gaps:?}");
    assert!(is_synchronized(&mut net, client));
}

#[test]
fn a_listed_timesync_server_that_starts_late_is_found_by_its_first_word() {
    for server_type in [Secondary, Primary] {
        let mut net = network();
        let early = boot(&mut net, server_type, &[1], 0.0);
        let late =
            boot(&mut net, if server_type == Primary { Reference } else { Single }, &[early], 0.0);
        net.sides[late] = 1;
        net.run(HOUR);
        net.sides[late] = 0;
        poll_now(&mut net, late);
        net.run(27.0);
        assert!(is_synchronized(&mut net, early), "{server_type}");
    }
}

/// Has server 0 say that it may be 15 s out.
fn be_vague(net: &mut Network) {
    net.edit = Box::new(|server, _, reply| reply[9] = if server == 0 { 15 } else { 0 });
}

#[test]
fn a_root_dispersion_of_15_s_is_used_only_with_a_bound_that_says_so() {
    for mode in FOLLOWERS {
        let (mut net, client) = following(1, mode);
        be_vague(&mut net);
        net.set_server(0, plain(14.0));
        for _ in 0..100 {
            net.run(37.0);
            let clock = &net.node(client).clock;
            let (now, interval) = (clock.now(), clock.interval().unwrap());
            assert!(seconds((now - interval.earliest).min(interval.latest - now)) >= 15.0);
            assert_eq!(holds_true_time(&mut net, client), Some(true));
        }
        assert!(net.sample(client).offset > 13.9);
    }
}

#[test]
fn a_root_dispersion_of_15_s_is_never_preferred_even_when_the_other_loses_a_packet() {
    for (mode, ahead) in FOLLOWERS.into_iter().flat_map(|it| [(it, 1.0), (it, 14.0)]) {
        let (mut net, client) = following(2, mode);
        be_vague(&mut net);
        net.set_server(0, plain(ahead));
        net.run(HOUR);
        assert_eq!(conditions(&mut net, client), [(Vague, 0), (Used, 16)]);
        net.sides[1] = 1;
        poll_now(&mut net, client);
        net.run(18.0);
        net.sides[1] = 0;
        for _ in 0..100 {
            net.run(10.0);
            assert!(net.sample(client).offset.abs() < 0.05);
            let interval = net.node(client).clock.interval().unwrap();
            assert!(interval.latest - interval.earliest < Span::from_secs(2));
        }
    }
}

#[test]
fn a_round_trip_of_one_and_a_half_seconds_synchronizes() {
    for (mode, timesync) in FOLLOWERS.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let mut net = network();
        net.delay = Box::new(|noise, _| 0.75 + noise.exponential(1e-3));
        let server =
            if timesync { boot(&mut net, Single, &[99], 0.0) } else { net.serve(plain(0.0)) };
        let client = net.boot(mode(&[server]), -500.0, Rate::ZERO);
        net.run(100.0);
        assert_stays_synchronized(&mut net, client, HOUR);
        assert_ahead(&mut net, client, 0.0);
    }
}

#[test]
fn when_a_lone_server_steps_by_50_ms_the_interval_covers_the_sample_that_is_set_aside() {
    for ahead in [0.05, -0.05] {
        let (mut net, client) = following(1, precise);
        net.run(HOUR);
        net.set_server(0, plain(ahead));
        net.requests.clear();
        while net.requests.is_empty() {
            net.run(0.1);
        }
        net.run(0.1);
        assert_ahead(&mut net, client, 0.0);
        let estimated = seconds(net.node(client).clock.lock(|it| it.estimated_error()));
        assert!((0.049..0.051).contains(&estimated), "{estimated}");
        for _ in 0..200 {
            let theirs = net.true_time() + span(ahead);
            let interval = net.node(client).clock.interval().unwrap();
            assert!((interval.earliest..=interval.latest).contains(&theirs));
            net.run(1.0);
        }
        assert_ahead(&mut net, client, ahead);
    }
}
