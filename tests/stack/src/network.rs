//! The network's calls, on servers of each type and mode that exchange their packets in memory.

use core::net::SocketAddr;

use syncclock::{Clock, Leap, Span};
use syncclock_timesync::{
    Action, Drift, Keys, MAX_SOURCES, Mode, PACKET_LEN, PORT, Payload, ServerType, Settings,
    TimeSync,
};

use crate::bench::{MIDNIGHT, Micros, pass, started, tick_after, zone};
use crate::paint::{measure, measure_methods};

const HOSTS: usize = 6;
const KEY_FILE: &[u8] = b"1 AES128 0123456789abcdef\n2 AES256 0123456789abcdef0123456789abcdef";

struct Host {
    clock: Clock<Micros>,
    timesync: TimeSync,
}

fn address(host: usize) -> SocketAddr {
    ([192, 0, 2, host as u8 + 1], PORT).into()
}

impl Host {
    /// It starts some seconds out, half an hour before a leap. A Secondary in precision mode has
    /// every place in its list filled, some with silent sources, and the others listen.
    fn new(host: usize, server_type: ServerType, mode: Mode, key: Option<u32>) -> Self {
        let clock = started();
        clock.lock().set_time(MIDNIGHT - Span::from_secs(1800 + 3 * host as i64)).unwrap();
        clock.lock().set_zone(zone());

        let mut settings = measure!("Settings::default", Settings::default());
        (settings.server_type, settings.mode) = (server_type, mode);
        (settings.ntp_server, settings.debug) = (true, 7);
        settings.polling_interval = Some(Span::from_secs(32));
        for source in (0..MAX_SOURCES).filter(|_| mode == Mode::Precision) {
            measure_methods!("Settings", settings; add_source(address(source)), check());
        }
        let mut timesync = measure!("TimeSync::new", TimeSync::new([host as u8; 16]));
        if let Some(key) = key {
            let mut keys = measure!("Keys::parse", Keys::parse(KEY_FILE)).unwrap();
            measure_methods!("Keys", keys; insert(3, &[3; 32]));
            measure_methods!("TimeSync", timesync; set_keys(&keys));
            measure_methods!("Settings", settings.clone(); add_source_with_key(address(0), key));
            settings.key = Some(key);
        }
        measure!("TimeSync::configure", timesync.configure(settings)).unwrap();
        Self { clock, timesync }
    }

    fn receive(&mut self, from: usize, payload: &[u8]) -> Option<Payload> {
        let (Self { clock, timesync }, from) = (self, address(from));
        let arrived = clock.stamp();
        if payload.len() == PACKET_LEN {
            let reply = measure!(
                "TimeSync::receive",
                timesync.receive(&clock.lock(), from, payload, arrived)
            );
            return reply.map(Payload::Plain);
        }
        measure!(
            "TimeSync::receive_signed",
            timesync.receive_signed(&clock.lock(), from, payload, arrived)
        )
    }

    /// Puts the sources in the opposite order.
    fn reconfigure(&mut self) {
        let mut settings = self.timesync.settings().clone();
        for &source in self.timesync.settings().sources().iter().rev() {
            measure_methods!("Settings", settings; remove_source(source), add_source(source));
        }
        measure!("TimeSync::configure", self.timesync.configure(settings)).unwrap();
    }
}

pub fn run() {
    use ServerType::{Primary, Reference, Secondary, Single};
    let (voters, single) = ([Reference, Primary, Primary], [Single, Secondary, Secondary]);
    for (sources, key) in
        [(voters, None), (voters, Some(2)), (single, Some(1)), ([Single; 3], None)]
    {
        let mut hosts: [Host; HOSTS] = core::array::from_fn(|host| match sources.get(host) {
            Some(&server_type) => Host::new(host, server_type, Mode::Classic, key),
            None if host == 3 => Host::new(host, Secondary, Mode::Classic, key),
            None => Host::new(host, Secondary, Mode::Precision, key),
        });
        for second in 0..2400 {
            disturb(&mut hosts, second);
            (0..HOSTS).for_each(|host| work(&mut hosts, host));
            hosts.iter().for_each(|host| tick_after(&host.clock, 1_000_000));
            if second == 600 && sources[1] != Single {
                assert!(hosts.iter().all(|host| host.timesync.report().synchronized));
            }
        }
        for Host { clock, timesync } in &mut hosts {
            if let Some(drift) = measure!("TimeSync::drift", timesync.drift()) {
                let saved = measure!("Drift::to_bytes", drift.to_bytes());
                let drift = measure!("Drift::from_bytes", Drift::from_bytes(&saved)).unwrap();
                measure_methods!("TimeSync", timesync; set_drift(drift));
            }
            measure_methods!("TimeSync", timesync; stop(&mut *clock.lock()));
        }
    }
}

fn disturb(hosts: &mut [Host; HOSTS], second: u32) {
    match second {
        700 => hosts[1].clock.lock().step(Span::from_secs(-500)).unwrap(),
        900 => hosts.iter_mut().for_each(Host::reconfigure),
        1000 => hosts[4].clock.lock().step(Span::from_secs(20 * 365 * 86_400)).unwrap(),
        1100 => hosts[..3].iter().for_each(|it| it.clock.lock().announce_leap(Some(Leap::Insert))),
        2000 => hosts[0].clock.lock().step(Span::from_secs(5000)).unwrap(),
        _ => {}
    }
    if second % 500 == 499 {
        for Host { timesync, .. } in hosts {
            measure_methods!("TimeSync", timesync; synchronize_now(), report(), deadline());
            measure!("TimeSync::sources", timesync.sources().last());
        }
    }
}

/// Does all that is due on one host.
fn work(hosts: &mut [Host; HOSTS], host: usize) {
    loop {
        let Host { clock, timesync } = &mut hosts[host];
        match measure!("TimeSync::poll", timesync.poll(&mut clock.lock())) {
            Some(Action::Send(to, request)) => ask(hosts, host, to, &request),
            Some(Action::SendSigned(to, request)) => ask(hosts, host, to, &request),
            Some(Action::Broadcast(payload)) => advertise(hosts, host, &payload),
            Some(Action::BroadcastSigned(payload)) => advertise(hosts, host, &payload),
            Some(_) => {}
            None => return,
        }
    }
}

fn ask(hosts: &mut [Host; HOSTS], host: usize, to: SocketAddr, request: &[u8]) {
    let Host { clock, timesync } = &mut hosts[host];
    let departed = clock.stamp();
    measure_methods!("TimeSync", timesync; sent(request, departed), deadline());
    let Some(peer) = (0..HOSTS).find(|&peer| address(peer) == to) else { return };
    travel(hosts, request[47]);
    let Some(reply) = hosts[peer].receive(host, request) else { return };
    travel(hosts, request[46]);
    hosts[host].receive(peer, &reply);
}

fn advertise(hosts: &mut [Host; HOSTS], host: usize, payload: &[u8]) {
    for peer in 0..HOSTS {
        if let Some(request) = hosts[peer].receive(host, payload) {
            ask(hosts, peer, address(host), &request);
        }
    }
}

fn travel(hosts: &[Host], jitter: u8) {
    hosts.iter().for_each(|host| pass(&host.clock, 200 + u64::from(jitter)));
}
