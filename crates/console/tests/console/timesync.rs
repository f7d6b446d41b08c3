//! `SET TIMESYNC`, `TIMESYNC.CFG` and the network's address.

use syncclock::{Rate, Span, SyncFlags};
use syncclock_timesync::{Datagram, Keys, Mode, ServerType, Settings, Socket};

use crate::Desk;

fn settings(desk: &Desk) -> Settings {
    desk.network.timesync.settings().clone()
}

struct Unplugged;

impl Socket for Unplugged {
    fn receive(&mut self) -> Option<Datagram<'_>> {
        None
    }

    fn send(&mut self, _: std::net::SocketAddr, _: &[u8]) {}
}

#[test]
fn a_timesync_cfg_sets_every_setting_and_reset_undoes_it() {
    let mut desk = Desk::new();
    let file = "# TIMESYNC.CFG\r\nConfigured Sources =    ON\r\nHardware Clock = OFF\r\n\
        Polling Count = 5\r\nPolling Interval = 1200\r\nshort interval=20 s\r\nService Advertising = OFF\r\n\
        Synchronization Radius = 500\r\nCorrection Floor = 55 ms\r\nType = SINGLE REFERENCE\r\nMode = precision\r\n\
        NTP Server = on\r\nDebug = 7\r\nTime Source =\r\nTime Source = 10.0.0.9, 10.0.0.1:1123\r\n\
        SET TIMESYNC Add Time Source = 10.0.0.5\r\nRemove Time Source = 10.0.0.9\r\n";
    desk.configure(file.as_bytes()).unwrap();

    let mut wanted = Settings::default();
    (wanted.configured_sources, wanted.hardware_clock, wanted.service_advertising) =
        (true, false, false);
    (wanted.polling_count, wanted.polling_interval) = (Some(5), Some(Span::from_secs(1200)));
    (wanted.short_interval, wanted.radius) = (Span::from_secs(20), Span::from_millis(500));
    (wanted.correction_floor, wanted.ntp_server, wanted.debug) = (Span::from_millis(55), true, 7);
    (wanted.server_type, wanted.mode) = (ServerType::Single, Mode::Precision);
    for source in ["10.0.0.1:1123", "10.0.0.5:123"] {
        wanted.add_source(source.parse().unwrap()).unwrap();
    }
    assert_eq!(settings(&desk), wanted);
    assert!(desk.run("SET TIMESYNC Time Source =").ends_with(" 10.0.0.1:1123, 10.0.0.5:123\n"));

    desk.run("SET TIMESYNC Reset = On");
    assert_eq!(settings(&desk), Settings::default());
}

#[test]
fn the_type_follows_the_order_of_precedence_whatever_the_order_of_the_lines() {
    let ranked = [
        ("SET Default Time Server Type = Single", ServerType::Single),
        ("Type = Primary", ServerType::Primary),
        ("LOAD TIMESYNC Type = Reference", ServerType::Reference),
    ];
    for top in 0..ranked.len() {
        let mut lines: Vec<_> = ranked[..=top].iter().map(|(line, _)| *line).collect();
        for _ in 0..2 {
            let mut desk = Desk::new();
            desk.configure(lines.join("\n").as_bytes()).unwrap();
            assert_eq!(settings(&desk).server_type, ranked[top].1, "{lines:?}");
            desk.run("SET TIMESYNC Type = Secondary");
            assert_eq!(settings(&desk).server_type, ServerType::Secondary);
            lines.reverse();
        }
    }
}

#[test]
fn a_bad_value_names_what_is_accepted_and_changes_nothing() {
    let mut desk = Desk::new();
    for (line, cause) in [
        ("SET TIMESYNC Type = Tertiary", "Secondary, Primary, Reference or Single"),
        ("SET TIMESYNC Colour = On", "`SET TIMESYNC` lists them"),
        ("SET TIMESYNC Polling Count = 17", "1 to 16"),
        ("SET TIMESYNC Polling Interval = 0", "1 to 2678400"),
        ("SET TIMESYNC Polling Interval = 5 min", "min"),
        ("SET TIMESYNC Correction Floor = 2000", "less than the synchronization radius"),
        ("SET TIMESYNC Drift = 501", "up to 500"),
        ("SET TIMESYNC Drift = 20 within -1", "not negative"),
        ("tolerance -5", "0 to 100000 ppm"),
        ("SET TIMESYNC Debug = 8", "0 to 7"),
        ("SET TIMESYNC Time Source = 10.0.0.1, CORP_COM", "an IPv4 address"),
        ("SET TIMESYNC Time Source = 255.255.255.255", "one host"),
        ("SET TIMESYNC Remove Time Source = 10.0.0.1", "not a configured time source"),
        ("SET TIMESYNC Time Adjustment = +1:0:0", "a Secondary would undo"),
        ("network 10.0.0.255/24", "a host's address"),
        ("network 224.0.0.1/24", "a host's address"),
        ("network 10.0.0.2/33", "a host's address"),
        ("network 10.0.0.2/24 via 10.0.1.1", "a gateway on its network"),
    ] {
        let error = desk.refuse(line);
        assert!(error.contains(cause), "{error}");
        assert_eq!((settings(&desk), desk.network.fixed), (Settings::default(), None));
    }
    assert_eq!(desk.configure(b"Type = Primary\nDebug = loud").unwrap_err().line, Some(2));
    assert!(!desk.network.is_loaded());
}

#[test]
fn a_time_adjustment_steps_the_clock_at_its_time_unless_cancelled() {
    let mut desk = Desk::new();
    desk.run(
        "Type = Single\nSET TIMESYNC Time Adjustment = +1:0:0 at 7/1/24 12:00:30 PM\nsleep 31.5",
    );
    desk.shows("2024-07-01T13:00:31", "2024-07-01T13:00:31", "UTC");
    assert!(desk.run("SET TIMESYNC Time Adjustment = -0:0:5").contains("2024-07-01T14:00:31"));
    desk.run("SET TIMESYNC Time Adjustment = CANCEL");
    assert_eq!(desk.clock.lock(|it| it.scheduled_step()), None);
}

#[test]
fn auto_gives_the_interval_and_the_count_back() {
    let mut desk = Desk::new();
    desk.run("Mode = Precision\nPolling Interval = 30\nPolling Count = 2\nPolling Count = Auto");
    assert!(desk.run("Polling Interval = auto").ends_with(" auto, 64 to 1024 s\n"));
    assert_eq!((settings(&desk).polling_interval, settings(&desk).polling_count), (None, None));
}

#[test]
fn the_drift_that_is_shown_can_be_given_at_the_next_boot_before_or_after_the_mode() {
    let mut desk = Desk::new();
    desk.run("Mode = Precision\nSET TIMESYNC Drift = -20.5 within 50ppb");
    let (shown, mode) = (format!("Drift = {}", desk.field("drift")), "Mode = Precision");
    assert_eq!(shown, "Drift = -20.500000 ppm within 0.050000 ppm");
    for lines in [[&shown, mode], [mode, &shown]] {
        let mut desk = Desk::new();
        desk.configure(lines.join("\n").as_bytes()).unwrap();
        desk.network.timesync.run(&desk.clock, &mut Unplugged);
        assert_eq!(desk.clock.lock(|it| it.rate()).as_ppt(), -20_500_000);
    }
}

#[test]
fn a_drift_outlasts_a_key_that_is_set_after_it() {
    let mut desk = Desk::new();
    let keys = Keys::parse(b"1 AES128 0123456789abcdef").unwrap();
    desk.network.timesync.set_keys(&keys).unwrap();
    desk.run("Mode = Precision\nTime Source = 10.0.0.1\nDrift = 7\nKey = 1");
    assert_eq!(desk.field("drift"), "7.000000 ppm within 1.000000 ppm");
}

#[test]
fn a_tolerance_outlasts_a_change_of_loop_model_and_limits_no_frequency() {
    let mut desk = Desk::new();
    desk.run("tolerance 20\nloop model mills\nloop frequency 100\nbounds 1ms\nsleep 100");
    let clock = desk.clock.lock(|it| it.clone());
    assert_eq!(clock.tolerance(), Rate::from_ppm(20));
    assert!((2970..3030).contains(&clock.max_error().as_micros()), "{}", clock.max_error());
}

#[test]
fn a_setting_loads_timesync_unless_it_has_been_unloaded() {
    let mut desk = Desk::new();
    desk.run("SET TIMESYNC\ntimesync");
    assert_eq!(desk.field("TIMESYNC"), "not loaded");
    desk.run("SET TIMESYNC Type = Single");
    desk.network.timesync.run(&desk.clock, &mut Unplugged);
    assert_eq!(
        (desk.field("TIMESYNC"), desk.field("synchronized")),
        ("Single, Classic mode".into(), "yes".into())
    );
    desk.run("UNLOAD TIMESYNC\nSET TIMESYNC Debug = 1");
    assert_eq!(
        (desk.network.is_loaded(), desk.clock.lock(|it| it.sync_flags())),
        (false, SyncFlags::SYNCHRONIZED)
    );
}

const SECRET: &str = "7EA62AE64D190114D46D5A082F948EC1";

fn desk_with_keys() -> Desk {
    let (mut desk, file) =
        (Desk::new(), format!("5 AES128 HEX:{SECRET}\n6 AES128 0123456789abcdef"));
    desk.network.timesync.set_keys(&Keys::parse(file.as_bytes()).unwrap()).unwrap();
    desk
}

#[test]
fn a_source_has_its_own_key_or_the_networks_and_only_a_loaded_key_can_be_named() {
    let mut desk = desk_with_keys();
    desk.run("Time Source = 10.0.0.1, 10.0.0.2 KEY 6, 10.0.0.3\nRemove Time Source = 10.0.0.1");
    assert!(desk.run("Time Source =").ends_with(" 10.0.0.2:123 key 6, 10.0.0.3:123\n"));
    let shown = desk.run("Key = 5\ntimesync");
    let ends = Vec::from_iter(shown.lines().filter_map(|line| Some(line.split_once("standby")?.1)));
    assert_eq!(ends, [", key 6", ", key 5"]);
    assert_eq!(desk.field("keys"), "2 loaded, 0 packets rejected");
    for line in ["Key = 7", "Time Source = 10.0.0.4 key 7"] {
        assert_eq!(desk.refuse(line), "no AES key with the ID 7 is loaded");
    }
    assert!(desk.run("Key = none").ends_with(" none\n"));
}

#[test]
fn a_key_is_never_shown_even_if_it_is_typed_in_the_wrong_place() {
    let mut desk = desk_with_keys();
    let mut shown = desk.run("Key = 5\nTime Source = 10.0.0.1\nstatus\ntimesync\nSET TIMESYNC");
    for line in
        ["Key = #", "Key = 5 HEX:#", "Time Source = 10.0.0.1 key #", "5 AES128 HEX:#", "5 aes128 #"]
    {
        shown += &desk.refuse(&line.replace('#', SECRET));
    }
    shown += &format!("{:?} {:X?}", desk.network, desk.network);
    for part in [&SECRET[..6], "126, 166, 42", "7E, A6, 2A"] {
        assert!(!shown.contains(part), "{part}");
    }
}
