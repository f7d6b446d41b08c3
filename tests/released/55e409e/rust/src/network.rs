//! TIMESYNC servers, which exchange their packets in memory.

use std::net::SocketAddr;

use syncclock::{Instant, Span, SyncFlags};
use syncclock_timesync::{
    Action, Condition, MAX_SOURCES, Mode, Notice, PACKET_LEN, PORT, Report, ServerType, Settings,
    SettingsError, SourceReport, TimeSync,
};

use crate::bench::{Bench, NOON, all_print, ms, near, s};

fn address(host: u8) -> SocketAddr {
    ([192, 0, 2, host], PORT).into()
}

struct Host {
    address: SocketAddr,
    clock: Bench,
    timesync: TimeSync,
    notices: Vec<Notice>,
}

impl Host {
    fn new(host: u8, time: Instant, settings: Settings) -> Self {
        let mut timesync = TimeSync::new([host; 16]);
        timesync.configure(settings.clone()).unwrap();
        assert_eq!(timesync.settings(), &settings);
        Self { address: address(host), clock: Bench::at(time), timesync, notices: Vec::new() }
    }

    fn receive(&mut self, from: SocketAddr, payload: &[u8]) -> Option<[u8; PACKET_LEN]> {
        let arrived = self.clock.stamp();
        self.timesync.receive(&self.clock.lock(), from, payload, arrived)
    }

    /// Does all that is due. A packet takes 50 µs.
    fn work(&mut self, peer: &mut Self) {
        loop {
            let Some(action) = self.timesync.poll(&mut self.clock.lock()) else { return };
            let payload: [u8; 48] = match action {
                Action::Send(to, payload) if to == peer.address => {
                    self.timesync.sent(&payload, self.clock.stamp());
                    payload
                }
                Action::Broadcast(payload) => payload,
                Action::Notify(notice) => {
                    self.notices.push(notice);
                    continue;
                }
                Action::ReadHardwareClock | Action::WriteHardwareClock => continue,
                _ => continue,
            };
            self.clock.pass(50_000);
            peer.clock.pass(50_000);
            let reply = peer.receive(self.address, &payload);
            self.clock.pass(50_000);
            peer.clock.pass(50_000);
            if let Some(reply) = reply {
                assert_eq!(self.receive(peer.address, &reply), None);
            }
        }
    }
}

pub fn run() {
    settings();
    names();
    following(Mode::Classic, false);
    following(Mode::Classic, true);
    following(Mode::Precision, true);
}

fn settings() {
    const { assert!(PORT == 123u16 && PACKET_LEN == 48usize && MAX_SOURCES >= 8usize) }
    let default = Settings::default();
    assert_eq!((default.server_type, default.mode), (ServerType::Secondary, Mode::Classic));
    assert_eq!((default.effective_count(), default.effective_interval()), (3, s(600)));
    assert_eq!((default.radius, default.correction_floor), (s(2), ms(1)));
    assert!(default.service_advertising && default.hardware_clock && !default.ntp_server);

    let check = |change: fn(&mut Settings)| {
        let mut settings = Settings::default();
        change(&mut settings);
        settings.check()
    };
    assert_eq!(check(|it| it.polling_count = Some(0u8)), Err(SettingsError::PollingCount));
    assert_eq!(check(|it| it.short_interval = Span::ZERO), Err(SettingsError::Interval));
    assert_eq!(check(|it| it.correction_floor = it.radius), Err(SettingsError::Floor));

    let mut settings = default;
    assert_eq!(settings.add_source(([0, 0, 0, 0], 0).into()), Err(SettingsError::Address));
    for host in 1..=MAX_SOURCES as u8 {
        settings.add_source(address(host)).unwrap();
    }
    assert_eq!(settings.add_source(address(254)), Err(SettingsError::TooManySources));
    assert!(settings.remove_source(address(1)) && !settings.remove_source(address(1)));
    assert_eq!(settings.sources()[0], address(2));
}

fn names() {
    let types: [ServerType; 4] = ServerType::ALL;
    for server_type in types {
        let (number, name) = match server_type {
            ServerType::Secondary => (2, "Secondary"),
            ServerType::Primary => (3, "Primary"),
            ServerType::Reference => (4, "Reference"),
            ServerType::Single => (5, "Single"),
        };
        assert_eq!((server_type as u8, server_type.to_string()), (number, name.to_owned()));
    }
    all_print(&[
        Condition::Standby,
        Condition::Unreachable,
        Condition::Unsynchronized,
        Condition::Starting,
        Condition::Secondary,
        Condition::OutOfRange,
        Condition::Outvoted,
        Condition::RateLimited,
        Condition::Denied,
        Condition::Ourselves,
    ]);
    all_print(&[
        Notice::ClockSet(address(1), s(1)),
        Notice::SingleNotAlone(address(1)),
        Notice::NoMajority,
        Notice::Refused(s(1)),
        Notice::Polled { source: address(1), weight: 16, offset: s(1) },
        Notice::Adjustment(s(1), ServerType::Primary),
        Notice::UnderFloor,
    ]);
}

/// A Secondary that starts 5 s slow follows a Single Reference, which it is given or overhears.
fn following(mode: Mode, configured: bool) {
    let mut settings = Settings::default();
    (settings.server_type, settings.ntp_server) = (ServerType::Single, true);
    let mut single = Host::new(1, NOON, settings);

    let mut settings = Settings::default();
    (settings.mode, settings.polling_interval, settings.debug) = (mode, Some(s(64)), 7u8);
    settings.configured_sources = configured;
    if configured {
        settings.add_source(single.address).unwrap();
    }
    assert_eq!(settings.effective_mode(), mode);
    let mut secondary = Host::new(2, NOON - s(5), settings);

    for tenth in 0..18_000 {
        if tenth == 9000 {
            secondary.timesync.synchronize_now();
        }
        single.work(&mut secondary);
        secondary.work(&mut single);
        for _ in 0..10 {
            single.clock.tick();
            secondary.clock.tick();
        }
    }
    near(secondary.clock.now(), single.clock.now(), ms(10));
    assert!(secondary.notices.contains(&Notice::Synchronized(true)));
    assert!(secondary.clock.lock().sync_flags().contains(SyncFlags::NETWORK_SYNCHRONIZED));

    let report: Report = secondary.timesync.report();
    assert!(report.synchronized && report.stratum > Some(1u8) && report.polls > 5u64);
    assert!(report.interval <= s(64) && report.dropped < 1000u64);
    near(report.error.unwrap(), Span::ZERO, ms(10));
    near(report.next_poll, secondary.clock.raw(), s(128));
    assert!(secondary.timesync.deadline() <= secondary.clock.raw() + s(128));
    assert!(single.timesync.report().answered > 5u64);

    let source: SourceReport = secondary.timesync.sources().next().unwrap();
    assert_eq!((source.address, source.configured), (single.address, configured));
    assert_eq!((source.condition, source.weight), (Condition::Used, 16u8));
    assert!(source.server_type == Some(ServerType::Single) && source.reach != 0u8);
    near(source.offset, Span::ZERO, ms(10));
    near(source.delay, Span::ZERO, ms(1));

    secondary.timesync.stop(&mut secondary.clock.lock());
    assert!(!secondary.clock.lock().sync_flags().contains(SyncFlags::ACTIVE));
}
