//! One machine, and packets made by hand.

use std::collections::HashSet;

use syncclock::{Instant, Span};
use syncclock_sim::net::{Node, address};
use syncclock_sim::{Noise, Oscillator, seconds};
use syncclock_timesync::ServerType::{Secondary, Single};

use crate::*;

type Payload = [u8; 48];

/// A machine on the bench. Its crystal is perfect, and its clock starts right.
struct Probe {
    node: Node,
    start: Instant,
}

impl Probe {
    fn new(mut settings: Settings, start: Instant, seed: u64) -> Self {
        settings.ntp_server = true;
        let oscillator = Oscillator::new(Rate::ZERO, 0.0, Noise::new(0));
        Self { node: Node::new(start, settings, oscillator, &mut Noise::new(seed)), start }
    }

    fn client() -> Self {
        Self::new(settings(Secondary, &[0]), START, 1)
    }

    /// Lets time pass, and returns the request that is then due.
    fn after(&mut self, millis: i64) -> Option<Payload> {
        let node = &mut self.node;
        node.run_to(node.oscillator.true_time() + Span::from_millis(millis));
        node.serve().into_iter().rfind(|(to, _)| to.is_some())?.1.try_into().ok()
    }

    /// Takes one packet and does no other work, so that its effect shows alone.
    fn receive(&mut self, from: usize, payload: &[u8]) -> Option<Payload> {
        let Node { clock, timesync, .. } = &mut self.node;
        clock.lock(|it| timesync.receive(it, address(from), payload, it.stamp()))
    }

    /// The reply of a server that is `ahead` by so many seconds.
    fn reply(&self, request: &Payload, ahead: i64) -> Payload {
        let now = self.start + self.node.oscillator.true_time();
        PlainServer { offset: Span::from_secs(ahead), leap: 0 }.reply(request, now)
    }

    /// Answers for a while with spoiled replies from a server 100 s ahead. Returns their number.
    fn serve(&mut self, duration: u32, from: usize, spoil: impl Fn(&mut Payload)) -> usize {
        let answered = (0..duration * 10).filter_map(|_| {
            let request = self.after(100)?;
            let mut reply = self.reply(&request, 100);
            spoil(&mut reply);
            assert_eq!(self.receive(from, &reply), None);
            Some(())
        });
        answered.count()
    }

    /// The whole seconds by which the clock is ahead.
    fn moved(&self) -> f64 {
        self.node.sample(self.start).offset.round()
    }
}

fn plain_request(version: u8) -> Payload {
    let mut request = [0; 48];
    (request[0], request[2]) = (version << 3 | 3, 6);
    request[40..].copy_from_slice(b"whatever");
    request
}

fn field(payload: &Payload, at: usize) -> u32 {
    u32::from_be_bytes(payload[at..at + 4].try_into().unwrap())
}

#[test]
fn only_a_sound_reply_from_the_source_to_our_request_is_used() {
    let cases: [(_, _, fn(&mut Payload), _); 10] = [
        ("sound", 0, |_| (), 100.0),
        ("version 3", 0, |p| p[0] = 0x1C, 100.0),
        ("unsynchronized", 0, |p| p[0] = 0xE4, 0.0),
        ("stratum 0", 0, |p| p[1] = 0, 0.0),
        ("stratum 16", 0, |p| p[1] = 16, 0.0),
        ("20 s of root dispersion", 0, |p| p[9] = 20, 0.0),
        ("another origin", 0, |p| p[31] ^= 1, 0.0),
        ("no transmit time", 0, |p| p[40..].fill(0), 0.0),
        ("held longer than the round trip", 0, |p| p[42] ^= 1, 0.0),
        ("another sender", 1, |_| (), 0.0),
    ];
    for (name, from, spoil, moved) in cases {
        let mut probe = Probe::client();
        probe.serve(30, from, spoil);
        assert_eq!(probe.moved(), moved, "{name}");
    }
}

#[test]
fn a_late_reply_is_dropped_and_the_next_one_used_once() {
    let mut settings = classic(&[0]);
    settings.polling_count = Some(3);
    let mut probe = Probe::new(settings, START, 1);
    probe.serve(1, 0, |_| ());
    let (a, b) = (probe.after(1500).unwrap(), probe.after(1500).unwrap());
    for (request, ahead) in [(a, 500), (b, 100), (b, 900)] {
        probe.receive(0, &probe.reply(&request, ahead));
    }
    (0..3).for_each(|_| _ = probe.after(1500));
    assert_eq!((probe.moved(), probe.node.timesync.report().dropped), (100.0, 2));
}

#[test]
fn the_time_that_a_request_really_left_replaces_the_time_it_was_made() {
    let mut probe = Probe::new(precise(&[0]), START, 1);
    let request = probe.after(0).unwrap();
    probe.after(600);
    probe.node.timesync.sent(&request, probe.node.clock.stamp());
    probe.receive(0, &probe.reply(&request, 7));
    probe.after(0);
    let source = probe.node.timesync.sources().next().unwrap();
    assert!((seconds(source.offset) - 7.0).abs() < 1e-6);
}

#[test]
fn a_kiss_of_death_slows_or_ends_the_polling_and_leaves_the_clock() {
    // Each RATE doubles the rest: requests at 0, 64, 192 and 448 s, or a short interval later.
    for (code, requests, condition) in
        [(b"RATE", 4, Condition::RateLimited), (b"DENY", 1, Condition::Denied)]
    {
        let mut probe = Probe::client();
        let asked = probe.serve(900, 0, |reply| {
            (reply[0], reply[1]) = (0xE4, 0);
            reply[12..16].copy_from_slice(code);
            reply[40..].fill(0);
        });
        assert_eq!((asked, probe.moved()), (requests, 0.0));
        assert_eq!(probe.node.timesync.sources().next().unwrap().condition, condition);
    }
}

#[test]
fn a_server_in_the_next_era_sets_the_clock_in_2036() {
    let mut probe = Probe::new(precise(&[0]), START, 1);
    for (wait, second, part) in [(0, 14, 0x80), (2125, 16, 0xA0)] {
        let request = probe.after(wait).unwrap();
        let mut reply = probe.reply(&request, 0);
        reply[32..].copy_from_slice(&[[0, 0, 0, second, part, 0, 0, 0]; 2].concat());
        probe.receive(0, &reply);
        probe.after(0);
    }
    assert_eq!(probe.node.clock.now().unix_seconds(), 2_085_978_512);
}

#[test]
fn the_transmit_field_depends_on_the_key_and_not_on_the_time() {
    let mut nonces = HashSet::new();
    for key in 0..8 {
        let mut probe = Probe::new(settings(Secondary, &[0]), START, key);
        nonces.extend((0..3).map(|_| field(&(0..20).find_map(|_| probe.after(1000)).unwrap(), 40)));
    }
    assert_eq!(nonces.len(), 24);
    assert_eq!(
        nonces.iter().fold((0, !0), |(any, all), n| (any | n, all & n)),
        (!0, 0),
        "every bit varies"
    );
}

#[test]
fn a_server_tells_its_true_stratum_and_root_distance() {
    let mut probe = Probe::client();
    probe.after(0);
    let unsynchronized = probe.receive(5, &plain_request(4)).unwrap();
    assert_eq!(
        (unsynchronized[0], unsynchronized[1], &unsynchronized[12..16]),
        (0xE4, 0, &b"INIT"[..])
    );

    // The source is at stratum 3, with a root delay of 1/4 s and a root dispersion of 1/8 s.
    probe.serve(19, 0, |reply| (reply[1], reply[6], reply[10]) = (3, 0x40, 0x20));
    let reply = probe.receive(5, &plain_request(3)).unwrap();
    assert_eq!(reply[..3], [0x1C, 4, 6]);
    assert_eq!((&reply[12..16], &reply[24..32]), (&[198, 18, 0, 1][..], &b"whatever"[..]));
    let [delay, dispersion] = [4, 8].map(|at| f64::from(field(&reply, at)) / 65536.0);
    assert!(
        (0.25..0.251).contains(&delay) && (0.125..0.13).contains(&dispersion),
        "{delay} {dispersion}"
    );
}

#[test]
fn a_server_answers_in_any_era() {
    // Era 1 begins at 2,085,978,496, and each lasts 2³² s.
    for (unix, seconds) in [(1_000_000_000, 3_208_988_800), (2_085_978_512, 16), (6_380_945_800, 8)]
    {
        let mut probe = Probe::new(settings(Single, &[]), Instant::from_unix(unix), 1);
        probe.after(500);
        let reply = probe.receive(5, &plain_request(4)).unwrap();
        assert_eq!(
            (reply[0], reply[1], field(&reply, 32), field(&reply, 40)),
            (0x24, 10, seconds, seconds)
        );
    }
}

#[test]
fn plain_clients_are_answered_only_on_request_and_never_at_greater_length() {
    let mut probe = Probe::new(settings(Single, &[]), START, 1);
    probe.after(0);
    let long = [plain_request(4), [0; 48]].concat();
    for length in 0..long.len() {
        assert_eq!(probe.receive(5, &long[..length]).is_some(), length >= 48);
    }
    probe.node.timesync.configure(settings(Single, &[])).unwrap();
    assert_eq!(probe.receive(5, &long), None);
}

#[test]
fn a_flooding_client_gets_128_replies_a_second_and_others_are_still_served() {
    let mut probe = Probe::new(settings(Single, &[]), START, 1);
    let mut answered = 0;
    for _ in 0..10_000 {
        probe.after(1);
        answered += probe.receive(5, &plain_request(4)).iter().count();
    }
    assert!((11 * 128 - 2..=11 * 128).contains(&answered), "{answered}: ten seconds and a burst");
    assert!((6..106).filter_map(|other| probe.receive(other, &plain_request(4))).count() > 90);
}

#[test]
fn damaged_replies_never_panic_or_turn_a_running_clock_back() {
    for seed in 0..200 {
        let mut noise = Noise::new(seed);
        let mut pick = |limit: usize| (noise.uniform() * limit as f64) as usize;
        let mut settings =
            if seed % 2 == 0 { precise(&[0]) } else { settings(ServerType::ALL[pick(4)], &[0]) };
        (settings.debug, settings.short_interval) = (7, Span::SECOND);
        settings.polling_interval = Some(Span::from_secs(2));
        let mut probe = Probe::new(settings, START, seed);
        probe.serve(3, 0, |_| ());
        let mut last = probe.node.clock.now();
        for _ in 0..1000 {
            if let Some(request) = probe.after(pick(700) as i64) {
                let mut reply =
                    probe.reply(&request, [100, 100, 101, pick(1 << 32) as i64][pick(4)]);
                (0..pick(4)).for_each(|_| reply[pick(48)] = pick(256) as u8);
                probe.receive(0, &reply);
            }
            probe.receive(1, &plain_request(4));
            let now = probe.node.clock.now();
            assert!(now >= last, "seed {seed}: back by {} s", seconds(last - now));
            last = now;
        }
    }
}

/// The 1986 of a server that has just booted, 40 years before [`START`].
const IN_1986: i64 = -40 * 31_557_600;

#[test]
fn one_reply_dated_1986_is_not_followed_and_the_clock_is_still_set_within_seconds() {
    for (mode, count) in MODES.into_iter().flat_map(|mode| [1, 2, 3, 16].map(|n| (mode, n))) {
        for ahead in [0, 100] {
            let mut settings = mode(&[0]);
            settings.polling_count = Some(count);
            let (mut probe, mut lie) = (Probe::new(settings, START, 1), Some(IN_1986));
            for _ in 0..800 {
                if let Some(request) = probe.after(10) {
                    probe.receive(0, &probe.reply(&request, lie.take().unwrap_or(ahead)));
                }
                assert!([0.0, ahead as f64].contains(&probe.moved()), "count {count}");
            }
            assert!(probe.node.timesync.report().synchronized, "count {count}");
            assert_eq!(probe.moved(), ahead as f64);
        }
    }
}

/// Makes a plain reply into one that version 0.1.0 would send as this type, with this mark.
pub fn mark(reply: &mut Payload, server_type: ServerType, synchronized: bool, starting: bool) {
    let mark = 0x5453_5910 + server_type as u32 + 8 * u32::from(starting);
    reply[20..24].copy_from_slice(&mark.to_be_bytes());
    (reply[0], reply[1]) = if synchronized { (0x24, 10) } else { (0xE4, 0) };
    reply[12..16].copy_from_slice(if synchronized { b"LOCL" } else { b"INIT" });
}

#[test]
fn a_peer_that_sends_only_the_mark_is_met_as_it_expects() {
    use ServerType::{Primary, Reference};
    // We have been alone for so long, and it is 100 s ahead. It steps to us unless we are starting.
    for (ours, alone, theirs, synchronized, starting, moved) in [
        (Secondary, 0, Single, true, false, 100.0),
        (Secondary, 0, Primary, false, true, 100.0),
        (Reference, 0, Primary, false, false, 100.0),
        (Reference, 0, Primary, false, true, 0.0),
        (Primary, 0, Primary, false, true, 100.0),
        (Primary, 3600, Reference, false, true, 0.0),
        (Primary, 3600, Primary, true, false, 100.0),
        (Reference, 3600, Primary, false, false, 0.0),
        (Single, 3600, Primary, true, false, 0.0),
    ] {
        let mut probe = Probe::new(settings(ours, &[0]), START, 1);
        probe.after(0);
        probe.after(alone * 1000);
        probe.serve(30, 0, |reply| mark(reply, theirs, synchronized, starting));
        assert_eq!(probe.moved(), moved, "a {ours} after {alone} s meets a {theirs}");
    }
}

#[test]
fn a_peer_that_sends_only_the_mark_gets_the_mark_and_a_plain_header() {
    let mut probe = Probe::new(settings(Single, &[]), START, 1);
    probe.after(0);
    let mut request = plain_request(4);
    request[20..24].copy_from_slice(&0x5453_591A_u32.to_be_bytes());
    let reply = probe.receive(5, &request).unwrap();
    assert_eq!((&reply[..3], &reply[12..16]), (&[0x24, 10, 6][..], &b"LOCL"[..]));
    assert_eq!(field(&reply, 20), 0x5453_5915);
    assert_eq!(field(&Probe::client().after(0).unwrap(), 20), 0x5453_591A);
}

/// The leap indicator that a machine gives to a plain client.
pub fn indicator(node: &mut Node) -> u8 {
    served(node)[0] >> 6
}

/// The stratum and the root distance that a machine gives, and whether they put its time within
/// reach of `truth`. `None` while it says that it is unsynchronized.
pub fn promise(node: &mut Node, truth: Instant) -> Option<(u8, f64, bool)> {
    let reply = served(node);
    let distance = (f64::from(field(&reply, 4)) / 2.0 + f64::from(field(&reply, 8))) / 65536.0;
    let truth = PlainServer::default().reply(&reply, truth);
    let [sent, truth] = [reply, truth].map(|it| u64::from_be_bytes(it[40..].try_into().unwrap()));
    let error = sent.wrapping_sub(truth) as i64 as f64 / 2_f64.powi(32);
    (reply[0] >> 6 != 3).then_some((reply[1], distance, error.abs() <= distance))
}

fn served(node: &mut Node) -> Payload {
    let Node { clock, timesync, .. } = node;
    clock.lock(|it| timesync.receive(it, address(99), &plain_request(4), it.stamp())).unwrap()
}

#[test]
fn symmetric_and_version_1_requests_are_answered_in_kind_and_no_answer_is_answered() {
    let mut probe = Probe::new(settings(Single, &[]), START, 1);
    probe.after(0);
    for flags in 0..64 {
        // One octal digit is the version, and the other the mode.
        let wanted = match flags {
            0o11 | 0o21 | 0o31 | 0o41 | 0o13 | 0o23 | 0o33 | 0o43 => Some(flags + 1),
            0o10 => Some(0o14),
            _ => None,
        };
        let mut request = plain_request(4);
        request[0] = 0xC0 | flags;
        let reply = probe.receive(5, &request);
        assert_eq!(reply.map(|reply| reply[0]), wanted, "{flags:o}");
        assert!(reply.is_none_or(|reply| &reply[24..32] == b"whatever"));
    }
    assert_eq!(probe.node.timesync.sources().count(), 0);
}
