//! `TimeSync::run`, on a model PC with an RTC.

use std::net::SocketAddr;

use syncclock::system::CounterKind::Tsc;
use syncclock::{Span, Stamp};
use syncclock_chips::{Pc, assert_near, seconds};
use syncclock_sim::net::{Mailbox, address};
use syncclock_timesync::ServerType::{Primary, Reference, Secondary, Single};
use syncclock_timesync::{Datagram, Keys, PACKET_LEN, Socket, TimeSync};

use crate::*;

const NOON: &str = "2024-06-01T12:00:00Z";

/// A socket that checks in every method that the clock is not locked.
struct Port<'a> {
    pc: &'a Pc,
    mailbox: Mailbox,
    departure: Option<([u8; PACKET_LEN], Stamp)>,
}

impl Port<'_> {
    fn assert_unlocked(&self) {
        assert_eq!(self.pc.try_lock(|_| ()), Some(()), "the clock is locked");
    }
}

impl Socket for Port<'_> {
    fn receive(&mut self) -> Option<Datagram<'_>> {
        self.assert_unlocked();
        self.mailbox.receive()
    }

    fn send(&mut self, to: SocketAddr, payload: &[u8]) {
        self.assert_unlocked();
        self.mailbox.send(to, payload);
    }

    fn broadcast(&mut self, payload: &[u8]) {
        self.assert_unlocked();
        self.mailbox.broadcast(payload);
    }

    fn departed(&mut self) -> Option<([u8; PACKET_LEN], Stamp)> {
        self.assert_unlocked();
        self.departure.take()
    }

    fn notify(&mut self, notice: &Notice) {
        self.assert_unlocked();
        self.mailbox.notify(notice);
    }
}

/// A server on a PC, whose sources all tell true time.
struct Host<'a> {
    timesync: TimeSync,
    port: Port<'a>,
    /// Seconds for which the network stack holds each request back.
    held: f64,
    /// Whether the stack says when a request has left.
    stamps: bool,
}

impl<'a> Host<'a> {
    fn new(pc: &'a Pc, settings: Settings) -> Self {
        let mut timesync = TimeSync::new([1; 16]);
        timesync.configure(settings).unwrap();
        let port = Port { pc, mailbox: Mailbox::default(), departure: None };
        Self { timesync, port, held: 0.0, stamps: false }
    }

    fn run(&mut self) -> Span {
        self.timesync.run(self.port.pc, &mut self.port)
    }

    /// Calls `run` when it asks, and when a reply comes.
    fn run_for(&mut self, duration: f64) {
        let pc = self.port.pc;
        let end = pc.true_seconds() + duration;
        while pc.true_seconds() < end {
            let wait = self.run();
            assert!(wait <= Span::SECOND);
            let Some((Some(to), request)) = self.port.mailbox.sent.pop() else {
                pc.run(seconds(wait) + 1e-5);
                continue;
            };
            pc.run(self.held);
            let request = request.try_into().unwrap();
            self.port.departure = self.stamps.then(|| (request, pc.stamp()));
            let reply = PlainServer::default().reply(&request, pc.true_time());
            self.port.mailbox.incoming.push_back((to, reply.to_vec()));
        }
    }
}

/// A machine whose clock is this far ahead of its RTC and of true time.
fn ahead(millis: i64) -> Pc {
    let pc = Pc::running(NOON, Tsc);
    pc.rtc(|rtc| rtc.set_write_back(false));
    pc.lock(|it| it.restore(pc.now() + Span::from_millis(millis))).unwrap();
    pc
}

fn request() -> Vec<u8> {
    let mut request = vec![0; PACKET_LEN];
    (request[0], request[47]) = (0o43, 1);
    request
}

#[test]
fn only_a_reference_waits_for_the_rtcs_edge() {
    for (server_type, waits) in [(Single, true), (Reference, true), (Primary, false)] {
        let pc = Pc::new("2024-06-01T12:00:00.4Z");
        pc.boot().unwrap();
        let mut host = Host::new(&pc, settings(server_type, &[]));
        while pc.rtc_report().finding_edge {
            let wait = host.run();
            assert_eq!(host.port.mailbox.sent.is_empty(), waits);
            assert!(!waits || wait > Span::ZERO && wait <= Span::from_millis(100));
            pc.run(0.1);
        }
        host.run();
        assert!(!host.port.mailbox.sent.is_empty(), "it advertises");
        assert!(!waits || pc.error().abs() < 1e-3);
    }
}

#[test]
fn references_read_the_rtc_and_the_others_write_it() {
    // The first of the three polls steps the clock, which every type passes on to the RTC.
    for (server_type, writes, reads) in
        [(Secondary, 3, false), (Primary, 3, false), (Reference, 1, true), (Single, 1, true)]
    {
        for on in [true, false] {
            let pc = ahead(100);
            let mut settings = settings(server_type, &[0]);
            settings.hardware_clock = on;
            let mut host = Host::new(&pc, settings);
            host.run_for(45.0);
            assert_eq!(host.timesync.report().polls, 3);
            // A write waits for a tick at the right phase of the second.
            pc.run(30.0);
            let rtc = pc.rtc_report();
            let wanted = if on { (writes, reads) } else { (0, false) };
            assert_eq!((rtc.writes, rtc.last_offset.is_some()), wanted, "{server_type:?}");
            assert_near(pc.rtc_error(0), 0.0, 0.005);
        }
    }
}

#[test]
fn a_reference_leaves_the_clock_to_its_rtc_even_after_its_first_contact() {
    let pc = ahead(500_000);
    let mut host = Host::new(&pc, settings(Reference, &[0]));
    host.run_for(2.5);
    assert_near(pc.error(), 0.0, 2e-3);
    // The step reaches the RTC, which then gains a tenth of a second.
    host.run_for(30.0);
    let gain = 0.1 - pc.rtc_error(0);
    pc.chips().rtc.next_update -= (gain * 1e9) as u64;
    for _ in 0..300 {
        host.run_for(1.0);
        let interval = pc.interval().unwrap();
        assert!((interval.earliest..=interval.latest).contains(&pc.true_time()));
    }
    assert_near(pc.error(), 0.1, 2e-3);
}

#[test]
fn a_departure_stamp_keeps_a_wait_in_the_stack_out_of_the_offset() {
    for (stamps, error) in [(true, 0.0), (false, 0.05)] {
        let pc = ahead(-5000);
        let mut host = Host::new(&pc, settings(Secondary, &[0]));
        (host.held, host.stamps) = (0.1, stamps);
        host.run_for(60.0);
        assert_near(pc.error(), error, 1e-3);
    }
}

#[test]
fn a_flood_neither_keeps_the_caller_nor_holds_up_a_poll() {
    let pc = ahead(0);
    let mut host = Host::new(&pc, settings(Secondary, &[0]));
    host.port.mailbox.incoming.extend((0..1000).map(|_| (address(9), vec![0; 10])));
    assert_eq!(host.run(), Span::ZERO, "there is more to take");
    assert_eq!((host.port.mailbox.incoming.len(), host.port.mailbox.sent.len()), (1000 - 16, 1));
    assert!((0..62).map(|_| host.run()).last() > Some(Span::ZERO));
    assert_eq!(host.timesync.report().dropped, 1000);
}

#[test]
fn a_call_takes_fewer_datagrams_while_keys_are_held() {
    let pc = ahead(0);
    let mut host = Host::new(&pc, settings(Secondary, &[0]));
    host.timesync.set_keys(&Keys::parse(b"1 AES128 0123456789abcdef").unwrap()).unwrap();
    host.port.mailbox.incoming.extend((0..5).map(|_| (address(9), request())));
    assert_eq!((host.run(), host.port.mailbox.incoming.len()), (Span::ZERO, 3));
}

#[test]
fn precision_mode_filters_one_sample_in_each_call_and_asks_for_the_next_at_once() {
    let pc = ahead(0);
    let mut host = Host::new(&pc, precise(&[0, 1, 2]));
    host.run();
    for (to, request) in std::mem::take(&mut host.port.mailbox.sent) {
        let reply = PlainServer::default().reply(&request.try_into().unwrap(), pc.true_time());
        host.port.mailbox.incoming.push_back((to.unwrap(), reply.to_vec()));
    }
    let calls = [(); 3].map(|()| (host.run() == Span::ZERO, host.timesync.report().polls));
    assert_eq!(calls, [(true, 0), (true, 0), (false, 1)]);
}

#[test]
fn the_socket_is_never_called_with_the_clock_locked() {
    let pc = ahead(-5000);
    let mut settings = settings(Primary, &[0]);
    (settings.service_advertising, settings.ntp_server) = (true, true);
    let mut host = Host::new(&pc, settings);
    host.run();
    host.port.mailbox.incoming.push_back((address(9), request()));
    host.run();
    let mut addresses: Vec<_> = host.port.mailbox.sent.iter().map(|(to, _)| *to).collect();
    addresses.sort();
    assert_eq!(addresses, [None, Some(address(0)), Some(address(9))]);
    host.run_for(60.0);
    assert!(host.port.mailbox.notices.contains(&Notice::Synchronized(true)));
}
