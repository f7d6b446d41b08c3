//! The network's calls, on servers of each type and mode that exchange their packets in memory.

use core::net::{Ipv4Addr, SocketAddr};

use heapless::{Deque, Vec};
use syncclock::system::{Platform, SystemClock};
use syncclock::{Leap, Span, Stamp};
use syncclock_timesync::{
    Datagram, Drift, Keys, MAX_SOURCES, Mode, PACKET_LEN, PORT, SIGNED_LEN, ServerType, Settings,
    Socket, TimeSync,
};

use crate::bench::{Bench, MIDNIGHT, pass, started, tick_after, zone};
use crate::paint::{measure, measure_methods};

const HOSTS: usize = 6;
const KEY_FILE: &[u8] = b"1 AES128 0123456789abcdef\n2 AES256 0123456789abcdef0123456789abcdef";

struct Host {
    clock: Bench,
    timesync: TimeSync,
    port: Port,
}

type Payload = Vec<u8, SIGNED_LEN>;

/// A socket in memory. Its frames count towards `run`'s.
#[derive(Default)]
struct Port {
    /// The sender of `payload`, until that is received.
    from: Option<SocketAddr>,
    payload: Payload,
    sent: Deque<(SocketAddr, Payload), { 2 * MAX_SOURCES }>,
    departure: Option<([u8; PACKET_LEN], Stamp)>,
}

impl Socket for Port {
    fn receive(&mut self) -> Option<Datagram<'_>> {
        Some(Datagram { from: self.from.take()?, payload: &self.payload, arrived: None })
    }

    fn send(&mut self, to: SocketAddr, payload: &[u8]) {
        assert!(self.sent.push_back((to, Payload::from_slice(payload).unwrap())).is_ok());
    }

    fn departed(&mut self) -> Option<([u8; PACKET_LEN], Stamp)> {
        self.departure.take()
    }
}

fn address(host: usize) -> SocketAddr {
    ([192, 0, 2, host as u8 + 1], PORT).into()
}

impl Host {
    /// It starts some seconds out, half an hour before a leap. A Secondary in precision mode has
    /// every place in its list filled, some with silent sources, and the others listen.
    fn new(host: usize, server_type: ServerType, mode: Mode, key: Option<u32>) -> Self {
        let clock = started();
        clock.lock(|it| it.set_time(MIDNIGHT - Span::from_secs(1800 + 3 * host as i64))).unwrap();
        clock.lock(|it| it.set_zone(zone()));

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
        Self { clock, timesync, port: Port::default() }
    }

    fn run(&mut self) {
        measure!("TimeSync::run", self.timesync.run(&self.clock, &mut self.port));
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
        for Host { clock, timesync, .. } in &mut hosts {
            if let Some(drift) = measure!("TimeSync::drift", timesync.drift()) {
                let saved = measure!("Drift::to_bytes", drift.to_bytes());
                let drift = measure!("Drift::from_bytes", Drift::from_bytes(&saved)).unwrap();
                measure_methods!("TimeSync", timesync; set_drift(drift));
            }
            measure!("TimeSync::stop", clock.lock(|it| timesync.stop(it)));
        }
    }
}

fn disturb(hosts: &mut [Host; HOSTS], second: u32) {
    match second {
        700 => hosts[1].clock.lock(|it| it.step(Span::from_secs(-500))).unwrap(),
        900 => hosts.iter_mut().for_each(Host::reconfigure),
        1000 => hosts[4].clock.lock(|it| it.step(Span::from_secs(20 * 365 * 86_400))).unwrap(),
        1100 => hosts[..3]
            .iter()
            .for_each(|host| host.clock.lock(|it| it.announce_leap(Some(Leap::Insert)))),
        2000 => hosts[0].clock.lock(|it| it.step(Span::from_secs(5000))).unwrap(),
        _ => {}
    }
    if second % 500 == 499 {
        for Host { timesync, .. } in hosts {
            measure_methods!("TimeSync", timesync; synchronize_now(), report());
            measure!("TimeSync::sources", timesync.sources().last());
        }
    }
}

/// A Single Reference on a clock that has an RTC, which it writes and then reads. `second` lets one
/// pass.
pub fn run_single(clock: &SystemClock<impl Platform>, scene: impl Fn(), second: impl Fn()) {
    let (mut timesync, mut settings) = (TimeSync::new([9; 16]), Settings::default());
    settings.server_type = ServerType::Single;
    timesync.configure(settings).unwrap();
    scene();
    while timesync.report().polls < 3 {
        let port = &mut Port::default();
        measure!("TimeSync::run with an RTC", timesync.run(clock, port));
        second();
    }
    clock.lock(|it| timesync.stop(it));
}

/// Does all that is due on one host, and carries packets until none is left.
fn work(hosts: &mut [Host; HOSTS], host: usize) {
    hosts[host].run();
    while let Some((from, (to, payload))) =
        (0..HOSTS).find_map(|from| Some((from, hosts[from].port.sent.pop_front()?)))
    {
        let Host { clock, port, .. } = &mut hosts[from];
        port.departure = payload.first_chunk().map(|&start| (start, clock.stamp()));
        hosts[from].run();
        let is_broadcast = to.ip() == Ipv4Addr::BROADCAST;
        for peer in (0..HOSTS).filter(|&peer| is_broadcast || address(peer) == to) {
            travel(hosts, payload[47]);
            let port = &mut hosts[peer].port;
            (port.from, port.payload) = (Some(address(from)), payload.clone());
            hosts[peer].run();
        }
    }
}

fn travel(hosts: &[Host], jitter: u8) {
    hosts.iter().for_each(|host| pass(&host.clock, 200 + u64::from(jitter)));
}
