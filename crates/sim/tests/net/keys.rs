//! Signed packets, on a network whose every packet can be recorded and played again.

use syncclock::{Span, State};
use syncclock_sim::net::{Node, address};
use syncclock_sim::{Noise, Oscillator};
use syncclock_timesync::ServerType::{Primary, Reference, Secondary, Single};
use syncclock_timesync::{Keys, SettingsError};

use crate::*;

const KEYS: &str = "1 AES128 0123456789abcdef\n2 AES256 0123456789abcdef0123456789abcdef";
const OTHER_KEYS: &str = "1 AES128 fedcba9876543210";

/// An address at which no machine is.
const STRANGER: usize = 50;

/// Machines with perfect crystals, and no delay between them.
#[derive(Default)]
struct Lan {
    nodes: Vec<Node>,
    now: Span,
    /// Every packet: its sender, its receiver and its bytes.
    tape: Vec<(usize, usize, Vec<u8>)>,
    /// Packets are recorded, and not delivered.
    cut: bool,
}

fn keyed(server_type: ServerType, sources: &[usize], key: u32) -> Settings {
    let mut settings = settings(server_type, sources);
    settings.key = Some(key);
    settings
}

impl Lan {
    fn boot(&mut self, settings: Settings, keys: &str, ahead: f64) -> usize {
        let crystal = Oscillator::new(Rate::ZERO, 0.0, Noise::new(0));
        let noise = &mut Noise::new(self.nodes.len() as u64);
        let mut node = Node::new(START + span(ahead), Settings::default(), crystal, noise);
        node.timesync.set_keys(&Keys::parse(keys.as_bytes()).unwrap_or_default()).unwrap();
        node.timesync.configure(settings).unwrap();
        node.run_to(self.now);
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn run(&mut self, seconds: u32) {
        for _ in 0..seconds * 2 {
            self.now += Span::from_millis(500);
            self.nodes.iter_mut().for_each(|node| node.run_to(self.now));
            (0..self.nodes.len()).for_each(|machine| self.work(machine));
        }
    }

    fn work(&mut self, from: usize) {
        for (to, payload) in self.nodes[from].serve() {
            let hears = |&it: &usize| to.map_or(it != from, |to| to == address(it));
            (0..self.nodes.len()).filter(hears).for_each(|to| self.send(from, to, &payload));
        }
    }

    fn send(&mut self, from: usize, to: usize, payload: &[u8]) {
        self.tape.push((from, to, payload.to_vec()));
        if let Some(reply) = (!self.cut).then(|| self.receive(from, to, payload)).flatten() {
            self.send(to, from, &reply);
        }
    }

    fn receive(&mut self, from: usize, to: usize, payload: &[u8]) -> Option<Vec<u8>> {
        let Node { clock, timesync, .. } = &mut self.nodes[to];
        let reply =
            clock.lock(|it| timesync.receive_signed(it, address(from), payload, it.stamp()));
        reply.map(|reply| reply.to_vec())
    }

    /// Checks that a packet is not answered, is counted, and changes nothing else at all.
    #[track_caller]
    fn assert_rejects(&mut self, from: usize, to: usize, payload: &[u8]) {
        let state = |lan: &Self| format!("{:?}", lan.nodes[to].timesync);
        let counts = |(dropped, rejected)| format!("dropped: {dropped}, rejected: {rejected}");
        let (before, report) = (state(self), self.nodes[to].timesync.report());
        assert_eq!(self.receive(from, to, payload), None);
        let [old, new] = [0, 1].map(|more| counts((report.dropped + more, report.rejected + more)));
        assert!(state(self) != before && state(self) == before.replace(&old, &new));
    }

    /// Cuts the network, and returns the next request that `client` makes.
    fn intercept(&mut self, client: usize) -> Vec<u8> {
        (self.cut, self.tape) = (true, Vec::new());
        self.nodes[client].timesync.synchronize_now();
        while self.last(client, 3).is_none() {
            self.run(1);
        }
        self.last(client, 3).unwrap()
    }

    /// A machine's last packet in this NTP mode.
    fn last(&self, sender: usize, mode: u8) -> Option<Vec<u8>> {
        let found = self.tape.iter().rfind(|(from, _, it)| *from == sender && it[0] & 7 == mode);
        found.map(|(.., payload)| payload.clone())
    }

    fn ahead(&self, machine: usize) -> f64 {
        self.nodes[machine].sample(START).offset.round()
    }

    fn sources(&self, machine: usize) -> Vec<Condition> {
        self.nodes[machine].timesync.sources().map(|source| source.condition).collect()
    }
}

#[test]
fn a_client_follows_only_a_server_that_has_its_key() {
    for mode in MODES {
        for (key, servers_keys, follows) in [
            (1, KEYS, true),
            (2, KEYS, true),
            (1, OTHER_KEYS, false),
            (2, OTHER_KEYS, false),
            (1, "", false),
        ] {
            let (mut lan, mut settings) = (Lan::default(), mode(&[0]));
            settings.add_source_with_key(address(0), key).unwrap();
            lan.boot(crate::settings(Single, &[STRANGER]), servers_keys, 100.0);
            lan.boot(settings, KEYS, 0.0);
            lan.run(200);
            assert_eq!(lan.ahead(1), if follows { 100.0 } else { 0.0 });
            // A server without keys answers unsigned, and one with others does not answer.
            let rejected = [0, 1].map(|it| lan.nodes[it].timesync.report().rejected > 0);
            assert_eq!(rejected, [servers_keys == OTHER_KEYS, servers_keys.is_empty()]);
        }
    }
}

#[test]
fn a_forged_reply_kiss_or_leap_warning_changes_nothing_and_the_true_reply_still_counts() {
    let mut lan = Lan::default();
    lan.boot(settings(Single, &[STRANGER]), KEYS, 0.0);
    lan.boot(keyed(Secondary, &[0], 1), KEYS, 0.0);
    let impostor = lan.boot(settings(Single, &[STRANGER]), OTHER_KEYS, 0.0);
    lan.run(30);
    let (old_reply, request) = (lan.last(0, 4).unwrap(), lan.intercept(1));
    let true_reply = lan.receive(1, 0, &request).unwrap();

    let spoils: [fn(&mut [u8]); 5] = [
        |it| it[43] ^= 1,
        |it| it[0] |= 0x40,
        |it| it[0] |= 0xc0,
        |it| (it[1] = 0, it[12..16].copy_from_slice(b"RATE")).1,
        |it| (it[1] = 0, it[12..16].copy_from_slice(b"DENY")).1,
    ];
    for spoil in spoils {
        let mut forged = true_reply.clone();
        spoil(&mut forged);
        // With the old tag, unsigned, and with the four zero bytes of a crypto-NAK.
        for payload in [&forged[..], &forged[..48], &[&forged[..48], &[0; 4]].concat()] {
            lan.assert_rejects(0, 1, payload);
        }
    }
    lan.assert_rejects(0, 1, &true_reply[..48]);
    lan.assert_rejects(0, 1, &old_reply);
    lan.assert_rejects(impostor, 1, &true_reply);

    let dropped = lan.nodes[1].timesync.report().dropped;
    lan.receive(0, 1, &true_reply);
    assert_eq!(lan.nodes[1].timesync.report().dropped, dropped);
    lan.assert_rejects(0, 1, &true_reply);
    assert_eq!(lan.nodes[1].clock.lock(|it| it.state()), State::Ok);
}

#[test]
fn a_key_that_is_held_for_a_client_does_not_let_it_give_us_the_time() {
    let mut lan = Lan::default();
    lan.boot(keyed(Secondary, &[], 1), KEYS, 0.0);
    lan.boot(keyed(Single, &[], 2), KEYS, 100.0);
    lan.boot(keyed(Secondary, &[0], 2), KEYS, 0.0);
    lan.run(60);
    assert_eq!((lan.ahead(0), lan.sources(0)), (0.0, vec![]));
    assert_eq!(lan.last(0, 4).unwrap()[48..52], [0, 0, 0, 2]);
}

#[test]
fn our_own_request_sent_back_does_not_cost_us_the_source() {
    let (mut lan, mut settings) = (Lan::default(), classic(&[0]));
    settings.add_source_with_key(address(0), 1).unwrap();
    lan.boot(crate::settings(Single, &[STRANGER]), KEYS, 0.0);
    lan.boot(settings, KEYS, 0.0);
    let request = lan.intercept(1);
    for from in [0, STRANGER] {
        lan.assert_rejects(from, 1, &request);
        lan.assert_rejects(from, 1, &request[..48]);
    }
}

#[test]
fn one_list_can_be_copied_to_every_machine_and_none_follows_itself() {
    let mut lan = Lan::default();
    for (server_type, ahead) in [(Reference, 0.0), (Primary, 100.0)] {
        lan.boot(keyed(server_type, &[0, 1], 1), KEYS, ahead);
    }
    lan.run(200);
    assert_eq!(
        (lan.ahead(1), lan.sources(1)),
        (0.0, vec![Condition::Used, Condition::Unreachable])
    );
}

#[test]
fn a_server_answers_a_signed_request_once_and_an_unsigned_one_only_without_a_network_key() {
    for key in [None, Some(2)] {
        let (mut lan, mut serving) = (Lan::default(), settings(Single, &[STRANGER]));
        serving.key = key;
        lan.boot(serving, KEYS, 0.0);
        lan.boot(keyed(Secondary, &[0], 1), KEYS, 0.0);
        let request = lan.intercept(1);
        assert_eq!(lan.receive(1, 0, &request).unwrap()[48..52], [0, 0, 0, 1]);
        lan.assert_rejects(1, 0, &request);
        lan.assert_rejects(1, 0, &request[..67]);
        match key {
            None => assert_eq!(lan.receive(1, 0, &request[..48]).unwrap().len(), 48),
            Some(_) => lan.assert_rejects(1, 0, &request[..48]),
        }
    }
}

#[test]
fn a_keyed_network_finds_itself_by_advertisement_and_hears_nobody_else() {
    let mut lan = Lan::default();
    lan.boot(keyed(Reference, &[], 1), KEYS, 0.0);
    lan.boot(keyed(Single, &[], 1), OTHER_KEYS, 500.0);
    lan.boot(settings(Single, &[]), "", 900.0);
    lan.run(300);
    let ours = [Primary, Primary, Secondary].map(|it| lan.boot(keyed(it, &[], 1), KEYS, -50.0));
    lan.run(100);
    for machine in ours.into_iter().chain([0]) {
        assert_eq!(
            (lan.ahead(machine), lan.nodes[machine].timesync.report().synchronized),
            (0.0, true)
        );
        for impostor in [1, 2] {
            lan.assert_rejects(impostor, machine, &lan.last(impostor, 5).unwrap());
        }
    }
    assert_eq!([0, ours[0], ours[2]].map(|machine| lan.sources(machine).len()), [2, 2, 3]);
}

#[test]
fn a_recording_of_a_whole_network_gives_a_new_machine_no_source() {
    let mut lan = Lan::default();
    lan.boot(keyed(Single, &[], 1), KEYS, 100.0);
    lan.boot(keyed(Secondary, &[], 1), KEYS, 0.0);
    lan.run(60);
    assert_eq!(lan.ahead(1), 100.0);
    lan.assert_rejects(STRANGER, 1, &lan.last(0, 5).unwrap());

    lan.cut = true;
    let new = lan.boot(keyed(Secondary, &[], 1), KEYS, 0.0);
    for (from, _, payload) in lan.tape.clone() {
        lan.receive(from, new, &payload);
        lan.run(1);
    }
    assert_eq!((lan.ahead(new), lan.sources(new)), (0.0, vec![]));
}

#[test]
fn choosing_a_key_forgets_what_was_heard_without_it() {
    let mut lan = Lan::default();
    lan.boot(settings(Single, &[]), "", 0.0);
    let [listening, listing] = [&[][..], &[0]].map(|it| lan.boot(settings(Secondary, it), "", 0.0));
    lan.run(30);
    let keys = Keys::parse(KEYS.as_bytes()).unwrap();
    for (machine, left) in [(listening, vec![]), (listing, vec![Condition::Standby])] {
        assert_eq!(lan.sources(machine), [Condition::Used]);
        let timesync = &mut lan.nodes[machine].timesync;
        let mut settings = timesync.settings().clone();
        settings.key = Some(1);
        assert_eq!(timesync.configure(settings.clone()), Err(SettingsError::UnknownKey(1)));
        timesync.set_keys(&keys).unwrap();
        timesync.configure(settings).unwrap();
        assert_eq!(timesync.set_keys(&Keys::new()), Err(SettingsError::UnknownKey(1)));
        assert_eq!(lan.sources(machine), left);
    }
}

#[test]
fn with_a_key_an_older_time_that_is_advertised_steps_a_synchronized_newcomer_at_once() {
    let mut lan = Lan::default();
    lan.boot(keyed(Single, &[], 1), KEYS, 0.0);
    lan.run(3600);
    lan.cut = true;
    let new = lan.boot(keyed(Single, &[], 1), KEYS, YEAR);
    lan.run(90);
    lan.cut = false;
    lan.run(30);
    assert_eq!([lan.ahead(0), lan.ahead(new)], [0.0; 2]);
}

#[test]
fn extension_fields_are_no_signature() {
    let field = |length: u8| [&[1, 4, 0, length][..], &vec![7; usize::from(length) - 4]].concat();
    // The signature of key 20 begins as a field of its own length would.
    let signature = [&[0, 0, 0, 20][..], &[7; 16]].concat();
    for key in [None, Some(1)] {
        let (mut lan, mut settings) = (Lan::default(), settings(Single, &[]));
        (settings.key, settings.ntp_server) = (key, true);
        lan.boot(settings, KEYS, 0.0);
        lan.run(1);
        for (tail, unsigned) in [
            (field(28), true),
            (field(16), true),
            ([field(16), field(36)].concat(), true),
            (signature.clone(), false),
            ([field(28), signature.clone()].concat(), false),
            (field(36)[..32].to_vec(), false),
            (field(30), false),
            (vec![0; 28], false),
        ] {
            let request = [&[0o43][..], &[0; 47], &tail].concat();
            let length = lan.receive(STRANGER, 0, &request).map(|reply| reply.len());
            assert_eq!(length, (unsigned && key.is_none()).then_some(48), "{tail:?}");
        }
    }
}
