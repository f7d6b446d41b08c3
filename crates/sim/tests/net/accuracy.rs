//! How close precision mode keeps the clock, how soon, and for how many packets.

use syncclock::Span;
use syncclock_sim::net::accuracy::geometric_mean;
use syncclock_sim::net::experiments::{Experiment, TUNED, UNSEEN};
use syncclock_sim::{fraction, seconds};
use syncclock_timesync::{Drift, DriftError, Mode};

use crate::*;

/// The clock is looked at this many seconds apart. It shares no factor with a polling interval.
const STRIDE: u32 = 13;

/// A few rows hang on a few draws, such as the wander in one outage, and need more seeds.
fn seeds(experiment: &Experiment) -> u64 {
    if experiment.name.to_lowercase().contains("outage") { 20 } else { 4 }
}

fn assert_beats_chrony(experiments: &[Experiment]) {
    let ratio = |experiment: &Experiment| {
        let (name, outcome) =
            (experiment.name, experiment.average(1..1 + seeds(experiment), STRIDE));
        let (ratio, honesty) = (experiment.ratio(&outcome), outcome.estimated / outcome.rms);
        let polls = experiment.judged.len() as f64 / f64::from(experiment.poll.unwrap());
        assert!(ratio <= 1.25, "{name}: {ratio}");
        assert!((0.5..2.0).contains(&honesty), "{name}: {honesty}");
        assert!(outcome.requests <= polls + 2.0, "{name}: {} requests", outcome.requests);
        assert_eq!(outcome.outside, 0, "{name}");
        ratio
    };
    let ratios: Vec<_> = experiments.iter().map(ratio).collect();
    assert!(geometric_mean(&ratios) <= 0.5, "{ratios:?}");
}

#[test]
fn it_has_half_of_chronys_error_on_the_networks_it_was_tuned_on() {
    assert_beats_chrony(&TUNED);
}

#[test]
fn it_has_half_of_chronys_error_on_others() {
    assert_beats_chrony(&UNSEEN);
}

/// A client with the default intervals, `ahead` and `fast`, and a server across a WAN.
fn wan(seed: u64, wander: f64, ahead: f64, fast: i64) -> (Network, usize) {
    let mut net = Network::new(START, seed);
    net.delay = Box::new(|noise, _| 5e-3 + noise.exponential(1e-3));
    net.wander = wander;
    let mut settings = classic(&[net.serve(plain(0.0))]);
    settings.mode = Mode::Precision;
    let client = net.boot(settings, ahead, Rate::from_ppm(fast));
    (net, client)
}

/// The median over 101 seeds.
fn median(measure: impl Fn(u64) -> f64) -> f64 {
    let mut values: Vec<_> = (1..=101).map(measure).collect();
    values.sort_by(f64::total_cmp);
    values[50]
}

fn interval(net: &mut Network, client: usize) -> i64 {
    net.node(client).timesync.report().interval.round_secs()
}

#[test]
fn a_wan_client_that_boots_2_s_and_100_ppm_out_is_within_1_ms_in_a_minute() {
    for (ahead, fast) in [(2.0, 100), (-2.0, -100)] {
        let error = median(|seed| {
            let (mut net, client) = wan(seed, 1e-8, ahead, fast);
            net.run(60.0);
            let times: Vec<_> = net.requests.iter().map(|it| it.1.round()).collect();
            assert_eq!(times[..5], [0.0, 2.0, 4.0, 6.0, 22.0]);
            net.sample(client).offset.abs()
        });
        println!("median error after a minute: {:.0} µs", error * 1e6);
        assert!(error < 1e-3, "{error}");
    }
}

#[test]
fn the_poll_lengthens_only_as_far_as_the_crystal_allows() {
    for (wander, wanted) in [(1e-10, 900.0..1025.0), (1e-8, 100.0..400.0), (3e-7, 60.0..70.0)] {
        let (mut net, client) = wan(1, wander, 0.0, 20);
        net.run(DAY);
        net.requests.clear();
        let squares = (0..1000).map(|_| {
            net.run(DAY / 1000.0);
            net.sample(client).offset.powi(2)
        });
        let (rms, mean) = ((squares.sum::<f64>() / 1000.0).sqrt(), DAY / net.requests.len() as f64);
        println!("wander {wander:e}: a poll every {mean:.0} s, and {:.0} µs RMS", rms * 1e6);
        // That is 0.4 of one sample's error, which is 1 ms / √2.
        assert!(wanted.contains(&mean) && (mean < 70.0 || rms < 283e-6), "{mean} s, {rms}");
    }
}

#[test]
fn trouble_shortens_the_poll_and_it_then_lengthens_again() {
    let troubles: [fn(&mut Network); 4] = [
        |net| net.set_server(0, plain(0.2)),
        |net| net.node(1).oscillator.error += Rate::from_ppm(5),
        |net| step(net, 1, 5.0),
        |net| net.loss = 1.0,
    ];
    for (number, trouble) in troubles.into_iter().enumerate() {
        let (mut net, client) = wan(1, 0.0, 0.0, 20);
        net.run(DAY);
        assert_eq!(interval(&mut net, client), 1024);
        trouble(&mut net);
        let intervals = (0..300).map(|_| {
            net.run(10.0);
            interval(&mut net, client)
        });
        assert!(intervals.min().unwrap() <= 256, "trouble {number}");
        net.loss = 0.0;
        net.run(DAY);
        assert_eq!(interval(&mut net, client), 1024, "trouble {number}");
    }
}

#[test]
fn a_set_interval_is_obeyed_whatever_the_crystal_and_the_losses() {
    for set in [1, 4, 16, 20, 64, 300, 4000] {
        let (mut net, client) = wan(1, 0.0, 0.0, 0);
        let mut settings = net.node(client).timesync.settings().clone();
        settings.polling_interval = Some(Span::from_secs(set));
        net.change(client, |node| node.timesync.configure(settings).unwrap());
        net.run(20.0 * set as f64);
        net.loss = if set > 16 { 0.05 } else { 0.0 };
        net.requests.clear();
        net.run(200.0 * set as f64);
        let obeys = |pair: &[(usize, f64)]| (pair[1].1 - pair[0].1 - set as f64).abs() < 0.01;
        assert!(net.requests.len() >= 199 && net.requests.windows(2).all(obeys), "{set} s");
    }
}

#[test]
fn the_interval_widens_by_the_tolerance_and_holds_while_the_crystal_is_within_that() {
    for (set, ppm) in [(None, 500.0), (Some(Rate::from_ppm(25)), 25.0)] {
        let (mut net, client) = wan(1, 1e-8, 0.01, 15);
        set.into_iter().for_each(|it| net.node(client).clock.lock(|clock| clock.set_tolerance(it)));
        for _ in 0..3000 {
            net.run(3.0);
            assert_eq!(holds_true_time(&mut net, client), Some(true));
        }
        net.sides[0] = 1;
        let [before, after] = [1.0, 1000.0].map(|wait| {
            net.run(wait);
            assert_eq!(holds_true_time(&mut net, client), Some(true));
            seconds(net.node(client).clock.lock(|it| it.max_error()))
        });
        assert!(((after - before) * 1e3 - ppm).abs() < ppm / 500.0, "{before} to {after}");
    }
}

/// What a client with a crystal 70 ppm fast saves after a day.
fn saved() -> Drift {
    let (mut net, client) = wan(0, 1e-9, 0.0, 70);
    assert_eq!(net.node(client).timesync.drift(), None);
    net.run(DAY);
    let node = net.node(client);
    let drift = Drift::from_bytes(&node.timesync.drift().unwrap().to_bytes()).unwrap();
    let miss = fraction(drift.frequency() + node.oscillator.error).abs();
    assert!(miss < 3.0 * fraction(drift.uncertainty()) && miss < 0.3e-6, "{drift:?}");
    drift
}

#[test]
fn a_saved_frequency_keeps_a_clock_without_a_network_and_speeds_the_start() {
    let drift = saved();
    let (mut net, client) = wan(1, 0.0, 0.0, 70);
    net.sides[0] = 1;
    net.node(client).timesync.set_drift(drift);
    net.run(1000.0);
    assert_ahead(&mut net, client, 0.0);

    let [cold, warm] = [None, Some(drift)].map(|drift| {
        median(|seed| {
            let (mut net, client) = wan(seed, 1e-8, 2.0, 70);
            drift.into_iter().for_each(|drift| net.node(client).timesync.set_drift(drift));
            net.run(60.0);
            net.sample(client).offset.abs()
        })
    });
    println!("median error after a minute: {:.0} µs, and {:.0} from cold", warm * 1e6, cold * 1e6);
    assert!(warm < cold / 2.0, "{warm} against {cold}");
}

#[test]
fn a_saved_frequency_that_is_wrong_gives_way_within_minutes() {
    let drift = saved();
    for (seed, fast) in (0..5).flat_map(|seed| [68, 50, -100, 400].map(|fast| (seed, fast))) {
        let (mut net, client) = wan(seed, 1e-8, 0.0, fast);
        net.node(client).timesync.set_drift(drift);
        net.run(600.0);
        for _ in 0..50 {
            net.run(30.0);
            assert_ahead(&mut net, client, 0.0);
        }
    }
}

#[test]
fn the_saved_form_is_fixed_and_any_damage_is_refused() {
    let drift = Drift::new(Rate::from_ppm(-20), Rate::from_ppt(50_000)).unwrap();
    // The checksum is from OpenSSL's SipHash.
    let bytes = *b"SCD\x01\xFE\xCE\xD3\x00\x00\x00\xC3\x50\x3C\xC6\x5D\x89";
    assert_eq!((drift.to_bytes(), Drift::from_bytes(&bytes)), (bytes, Ok(drift)));
    for bit in 0..128 {
        let mut damaged = bytes;
        damaged[bit / 8] ^= 1 << (bit % 8);
        let wanted =
            if bit / 8 == 3 { DriftError::Version(damaged[3]) } else { DriftError::Damaged };
        assert_eq!(Drift::from_bytes(&damaged), Err(wanted));
    }
    for length in (0..40).filter(|&length| length != Drift::LEN) {
        assert_eq!(Drift::from_bytes(&bytes.repeat(3)[..length]), Err(DriftError::Damaged));
    }
    for (frequency, uncertainty) in [(501, 1), (-501, 1), (0, -1), (0, 501), (i64::MAX, i64::MIN)] {
        let refused = Drift::new(Rate::from_ppm(frequency), Rate::from_ppm(uncertainty));
        assert_eq!(refused, Err(DriftError::Range));
    }
}
