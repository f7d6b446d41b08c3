//! TIMESYNC over the virtio card: among our kernels, and with Debian's chronyd.
//!
//! Every packet stays on 127.0.0.1 or a Unix socket, and chronyd never has control of the host's clock.

use std::{
    fs,
    net::{SocketAddrV4, UdpSocket},
    process::{Child, Command, Stdio},
    sync::mpsc,
    thread,
    time::Duration,
};
use syncclock::{DateTime, Instant, Span};
use syncclock_boot::{
    KeyFile,
    cluster::{Cluster, Table, host_time},
    ntp_server, setup,
};
use syncclock_tests::{
    Counter, Firmware, Guest, assert_contains, kernel, real_time_kernel, succeed, times,
};
use tempfile::{NamedTempFile, TempDir};

/// Asks until `done`, twice a second. The guest's time limit ends a wait that is in vain.
fn until<T>(mut look: impl FnMut() -> T, done: impl Fn(&T) -> bool) -> T {
    loop {
        match look() {
            seen if done(&seen) => return seen,
            _ => thread::sleep(Duration::from_millis(500)),
        }
    }
}

fn run(guest: &mut Guest, line: &str) -> String {
    let stdout = guest.command(line).unwrap().stdout;
    print!("{stdout}");
    stdout
}

/// The words after `label` on its line of a report.
fn field<'a>(report: &'a str, label: &str) -> Vec<&'a str> {
    let line = report.lines().find_map(|line| line.trim_start().strip_prefix(label));
    line.unwrap_or_else(|| panic!("no {label} in:\n{report}")).split_whitespace().collect()
}

fn until_synchronized(guest: &mut Guest) -> String {
    until(|| run(guest, "timesync"), |report| field(report, "synchronized") == ["yes"])
}

fn free_port() -> u16 {
    UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// A chronyd that reads no file of the host's, takes no commands, and leaves the clock alone.
struct Chronyd {
    process: Child,
    directory: TempDir,
}

impl Chronyd {
    /// `mode` is `-x` to serve, or `-Q` to measure once.
    fn start(mode: &str, directives: &[&str]) -> Self {
        assert!(["-x", "-Q"].contains(&mode));
        let directory = tempfile::tempdir().unwrap();
        let private = format!(
            "cmdport 0\nbindcmdaddress /\nbindacqaddress 127.0.0.1\npidfile {}/pid\n",
            directory.path().display()
        );
        fs::write(directory.path().join("conf"), private + &directives.join("\n")).unwrap();
        let process = Command::new(setup::unpacked("chrony").unwrap().join("usr/sbin/chronyd"))
            // As root it would switch to a user that only the installed package has.
            .args([mode, "-d", "-4", "-U", "-u", "root", "-t", "180", "-f"])
            .arg(directory.path().join("conf"))
            .stdin(Stdio::null())
            .stderr(fs::File::create(directory.path().join("log")).unwrap())
            .spawn()
            .unwrap();
        Self { process, directory }
    }

    fn finish(mut self) -> String {
        self.process.wait().unwrap();
        fs::read_to_string(self.directory.path().join("log")).unwrap()
    }
}

impl Drop for Chronyd {
    fn drop(&mut self) {
        // Both fail only if it has already gone.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// A plain NTP server on a port of 127.0.0.1, which gives the host's time in every reply but the
/// first.
fn server_whose_first_reply_says(first: Option<Instant>) -> SocketAddrV4 {
    watched_server(first, mpsc::channel().0)
}

/// The same, which tells when each request came.
fn watched_server(first: Option<Instant>, asked: mpsc::Sender<Instant>) -> SocketAddrV4 {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = ntp_server(&socket.local_addr().unwrap().to_string()).unwrap();
    thread::spawn(move || {
        let (mut request, mut first) = ([0; 48], first);
        while let Ok((_, client)) = socket.recv_from(&mut request) {
            let _ = asked.send(host_time().unwrap());
            let time = first.take().unwrap_or_else(|| host_time().unwrap());
            let since_1900 = time.since_epoch() + Span::from_secs(2_208_988_800);
            let now = ((since_1900.to_bits() >> 32) as u64).to_be_bytes();
            let header = [0x24, 1, 0, -20_i8 as u8];
            let fields: [&[u8]; 7] = [&header, &[0; 8], b"GPS\0", &now, &request[40..], &now, &now];
            socket.send_to(&fields.concat(), client).unwrap();
        }
    });
    address
}

/// Checks that the host's time, while `line` ran, was within `slack` of the times that it gives
/// under these two labels.
#[track_caller]
fn assert_brackets(guest: &mut Guest, line: &str, labels: [&str; 2], slack: Span) {
    let (before, report, after) = (host_time().unwrap(), run(guest, line), host_time().unwrap());
    let [earliest, latest] =
        labels.map(|label| field(&report, label)[0].parse::<DateTime>().unwrap().to_instant());
    assert!(earliest - slack <= after && before <= latest + slack, "{before} to {after}");
}

#[test]
fn a_first_reply_dated_1986_reaches_neither_the_clock_nor_a_good_rtc() {
    for settings in ["Mode = Precision", "Mode = Classic\nPolling Count = 1"] {
        let in_1986 = "1986-06-01T00:00:00Z".parse::<DateTime>().unwrap().to_instant();
        let server = server_whose_first_reply_says(Some(in_1986));
        let machine = real_time_kernel().config(settings).user_network(&[server], None);
        let mut guest = machine.unwrap().start().unwrap();
        let mut written = false;
        while !written {
            thread::sleep(Duration::from_millis(250));
            written = !field(&run(&mut guest, "rtc"), "rtc writes")[0].starts_with('0');
            assert_brackets(&mut guest, "time", ["UTC"; 2], Span::from_secs(5));
            assert_brackets(&mut guest, "rtc", ["rtc time"; 2], Span::from_secs(5));
        }
        until_synchronized(&mut guest);
    }
}

#[test]
fn a_secondary_replaces_an_operators_slew_and_keeps_true_time_in_its_interval() {
    let settings = "Mode = Classic\nShort Interval = 1\nPolling Interval = 2";
    let server = server_whose_first_reply_says(None);
    let machine = real_time_kernel().config(settings).user_network(&[server], None);
    let mut guest = machine.unwrap().start().unwrap();
    until_synchronized(&mut guest);

    let polls = |guest: &mut Guest| -> u32 {
        field(&run(guest, "timesync"), "polls")[0].trim_end_matches(',').parse().unwrap()
    };
    for slew in ["guardian 6 2min", "adjtime 5"] {
        assert_contains(&run(&mut guest, slew), "Slewing");
        let first = polls(&mut guest);
        while polls(&mut guest) < first + 3 {
            assert_brackets(&mut guest, "status", ["earliest", "latest"], Span::ZERO);
            assert_brackets(&mut guest, "time", ["UTC"; 2], Span::from_millis(200));
            thread::sleep(Duration::from_millis(250));
        }
        assert_eq!(field(&run(&mut guest, "status"), "slew left")[0].parse(), Ok(0.0));
    }
}

#[test]
fn a_kernel_starts_from_a_saved_drift_with_a_burst_and_then_waits() {
    let (asked, requests) = mpsc::channel();
    let machine = real_time_kernel().config("detune 300\nDrift = -300 within 1\ntolerance 400");
    let mut guest =
        machine.user_network(&[watched_server(None, asked)], None).unwrap().start().unwrap();
    assert_eq!(field(&run(&mut guest, "status"), "tolerance")[0], "400.000000");
    until(|| run(&mut guest, "tick"), |it| field(it, "rate")[0].starts_with('-'));

    let times = [(); 5].map(|()| requests.recv_timeout(Duration::from_secs(60)).unwrap());
    let gaps: Vec<_> =
        times.windows(2).map(|it| (it[1] - it[0]).as_micros() as f64 / 1e6).collect();
    // A stall of the host can end the burst early, but never shortens a wait.
    assert!(gaps.iter().all(|&gap| gap >= 2.0) && gaps[3] >= 15.0, "{gaps:?}");
    let report = until_synchronized(&mut guest);
    let drift: f64 = field(&report, "drift")[0].parse().unwrap();
    assert!((drift + 300.0).abs() < 200.0, "{report}");
}

#[test]
fn a_cluster_converges_and_fails_over_when_a_source_stops() {
    let mut cluster = Cluster::start(&real_time_kernel()).unwrap();
    let wait = |cluster: &mut Cluster, done: &dyn Fn(&Table) -> bool| {
        until(|| cluster.table().inspect(|table| println!("{table}")).unwrap(), done)
    };
    let row = |table: &Table, member: usize| table.0[member].clone().unwrap();
    assert!(!cluster.table().unwrap().agrees());

    cluster.join().unwrap();
    let table =
        wait(&mut cluster, &|table| table.has_converged() && row(table, 2).sources == ["10.0.0.2"]);
    assert!(row(&table, 0).ahead.abs() < Span::from_secs(30), "the Reference's RTC sets the time");

    // A Reference alone cannot vouch for itself, but the Secondaries follow it.
    cluster.stop(1);
    cluster.command(0, "step 5").unwrap();
    wait(&mut cluster, &|table| {
        let follows =
            |member| row(table, member).sources == ["10.0.0.1"] && !row(table, member).synchronized;
        table.agrees() && follows(2) && follows(3)
    });
    cluster.command(0, "SET TIMESYNC Type = Single").unwrap();
    wait(&mut cluster, &Table::has_converged);
}

#[test]
fn the_kernel_follows_chronyd_in_time_and_frequency() {
    let port = free_port();
    let serving =
        [&format!("port {port}"), "bindaddress 127.0.0.1", "allow 127.0.0.1", "local stratum 3"];
    let _chronyd = Chronyd::start("-x", &serving);
    let server = ntp_server(&format!("127.0.0.1:{port}")).unwrap();
    let machine = real_time_kernel()
        .rtc("2001-02-03T04:05:06")
        .config("detune 300\nShort Interval = 1\nPolling Interval = 1");
    let mut guest = machine.user_network(&[server], None).unwrap().start().unwrap();

    let report = until_synchronized(&mut guest);
    assert_contains(&report, "10.0.2.15/24 via 10.0.2.2, by DHCP");
    assert_eq!(field(&report, "TIMESYNC"), ["Secondary,", "Precision", "mode"]);
    assert_eq!(field(&report, "stratum"), ["4"]);
    let source = field(&report, &server.to_string());
    assert_eq!((source[0], source[4], source[5]), ("Reference", "16", "used"));

    let rate = |status: &String| field(status, "rate")[0].parse::<f64>().unwrap();
    until(|| run(&mut guest, "tick"), |status| (rate(status) + 300.0).abs() < 100.0);
    let (before, time, after) =
        (host_time().unwrap(), run(&mut guest, "time"), host_time().unwrap());
    let slack = Span::from_millis(20);
    assert!(
        (before - slack..after + slack).contains(&times(&time)[0].to_instant()),
        "{before} to {after}"
    );
}

#[test]
fn chronyd_accepts_the_kernel_as_a_server() {
    let port = free_port();
    let rtc = DateTime::from_instant(host_time().unwrap() + Span::from_secs(1000)).unwrap();
    let machine =
        real_time_kernel().firmware(Firmware::Uefi).rtc(format!("{rtc:.0}").trim_end_matches('Z'));
    let mut guest = machine.user_network(&[], Some(port)).unwrap().start().unwrap();
    until_synchronized(&mut guest);

    let log = Chronyd::start("-Q", &[&format!("server 127.0.0.1 port {port} iburst")]).finish();
    let (_, after) = log.split_once("System clock wrong by ").unwrap_or_else(|| panic!("{log}"));
    let measured: f64 = after.split(' ').next().unwrap().parse().unwrap();
    let (before, time, after) =
        (host_time().unwrap(), run(&mut guest, "time"), host_time().unwrap());
    let ahead = |host: Instant| (times(&time)[0].to_instant() - host).as_micros() as f64 / 1e6;
    assert!(
        measured > 800.0 && (ahead(after) - 0.05..ahead(before) + 0.05).contains(&measured),
        "{log}"
    );
}

/// A key file as chrony's manual shows one. Each side has its own idea of key 32.
fn key_file(side: char) -> String {
    let (short, long) = ("7EA62AE64D190114D46D5A082F948EC1", "a-passphrase-of-exactly-32-bytes");
    format!(
        "10 tulip\n30 AES128 HEX:{short}\n31 AES256 ASCII:{long}\n32 AES128 0123456789abcde{side}\n"
    )
}

/// chronyd's key file, and the directive that names it.
fn chronys_keys() -> (NamedTempFile, String) {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, key_file('c')).unwrap();
    let directive = format!("keyfile {}", file.path().display());
    (file, directive)
}

fn rejected(report: &str) -> u32 {
    field(report, "keys")[2].parse().unwrap()
}

#[test]
fn the_kernel_follows_chronyd_with_a_shared_key_and_nobody_without_one() {
    let (port, (_file, keyfile)) = (free_port(), chronys_keys());
    let serving = [
        &format!("port {port}"),
        "bindaddress 127.0.0.1",
        "allow 127.0.0.1",
        "local stratum 3",
        &keyfile,
    ];
    let _chronyd = Chronyd::start("-x", &serving);
    let servers =
        [ntp_server(&format!("127.0.0.1:{port}")).unwrap(), server_whose_first_reply_says(None)];
    let machine = real_time_kernel()
        .rtc("2001-02-03T04:05:06")
        .config("Short Interval = 1\nPolling Interval = 1");
    let keys = KeyFile::new(key_file('k').into(), Some(32)).unwrap();
    let mut guest = machine.user_network(&servers, None).unwrap().ntp_keys(&keys).start().unwrap();

    // chronyd ignores the wrong key, and the other server answers without a signature.
    let report = until(|| run(&mut guest, "timesync"), |report| rejected(report) >= 3);
    assert_eq!(servers.map(|server| field(&report, &server.to_string())[1]), ["0"; 2], "reach");
    assert_eq!(times(&run(&mut guest, "time"))[0].date().0, 2001);

    for key in ["30", "31"] {
        run(&mut guest, &format!("Key = {key}"));
        let is_used =
            |report: &String| field(report, &servers[0].to_string())[5..] == ["used,", "key", key];
        until(|| run(&mut guest, "timesync"), is_used);
        until_synchronized(&mut guest);
        assert_brackets(&mut guest, "time", ["UTC"; 2], Span::from_millis(200));
    }
}

#[test]
fn chronyd_accepts_the_kernel_with_a_shared_key_and_gets_no_answer_without_one() {
    let (port, (_file, keyfile)) = (free_port(), chronys_keys());
    let keys = KeyFile::new(key_file('k').into(), None).unwrap();
    let machine = real_time_kernel().user_network(&[], Some(port)).unwrap().ntp_keys(&keys);
    let mut guest = machine.start().unwrap();
    until_synchronized(&mut guest);

    let ask = |key: &str| {
        Chronyd::start(
            "-Q",
            &[&keyfile, &format!("server 127.0.0.1 port {port} iburst maxsamples 1 {key}")],
        )
    };
    for key in ["key 32", ""] {
        let (before, _chronyd) = (rejected(&run(&mut guest, "timesync")), ask(key));
        let report = until(|| run(&mut guest, "timesync"), |report| rejected(report) > before);
        assert_eq!(field(&report, "packets")[..2], ["0", "answered,"]);
    }
    for chronyd in ["key 30", "key 31"].map(ask) {
        assert_contains(&chronyd.finish(), "System clock wrong by ");
    }
}

#[test]
fn a_card_behind_bridges_is_found_and_interrupts() {
    let nested =
        ["pci-bridge,id=outer,chassis_nr=1", "pci-bridge,id=inner,chassis_nr=2,bus=outer,addr=3"];
    let express = ["pcie-root-port,id=outer,chassis=1", "pcie-root-port,id=inner,chassis=2"];
    for (model, bridges, slot) in [("pc", nested, 5), ("q35", express, 0)] {
        let machine = real_time_kernel()
            .model(model)
            .qemu_args(bridges.iter().flat_map(|it| ["-device", it]));
        let machine = machine.user_network(&[], Some(free_port())).unwrap();
        let place = ["-set", "device.card.bus=inner", "-set", &format!("device.card.addr={slot}")];
        let mut guest = machine.qemu_args(place).start().unwrap();
        assert!(!run(&mut guest, "network").contains("no network card"), "{model}");
        until(|| run(&mut guest, "network"), |report| report.contains("10.0.2.15/24"));
    }
}

#[test]
fn a_flood_of_requests_and_garbage_costs_no_tick() {
    // On the PIT alone, a lost tick is 55 ms lost against the RTC. Virtual time keeps the host's stalls out of it.
    let port = free_port();
    let machine = kernel().counter(Counter::Pit).config("Hardware Clock = Off\nrtc writeback off");
    let mut guest = machine.user_network(&[], Some(port)).unwrap().start().unwrap();
    until_synchronized(&mut guest);

    let client = UdpSocket::bind("127.0.0.1:0").unwrap();
    let mut flood = || {
        for (length, first) in
            (0..1400).zip([0x23, 0x23, 0x24, 0x25, 0x16, 0xff].into_iter().cycle())
        {
            client.send_to(&vec![first; length], ("127.0.0.1", port)).unwrap();
        }
        let report = run(&mut guest, "timesync");
        [0, 2].map(|word| field(&report, "packets")[word].parse::<u32>().unwrap())
    };
    while flood().iter().any(|&count| count < 1000) {}

    let mut reply = [0; 2048];
    client.set_nonblocking(true).unwrap();
    assert_eq!(client.recv(&mut reply).unwrap(), 48);
    for line in ["UNLOAD TIMESYNC", "bounds none", "rtc sync 1h", "sleep 5"] {
        run(&mut guest, line);
    }
    let offset: f64 = field(&run(&mut guest, "status"), "rtc ahead by")[0].parse().unwrap();
    assert!(offset.abs() < 0.01, "{offset}");
}

#[test]
fn without_a_card_timesync_is_off_until_asked_for_and_sees_a_step_within_a_second() {
    let script = "timesync\nSET TIMESYNC Type = Single\nsleep 2000\nstep 60\nsleep 1\ntimesync\nsleep 700\ntime\n";
    let stdout = succeed(kernel().rtc("2020-01-01T00:00:00").script(script));
    let (before, after) = stdout.split_once("Stepped").unwrap();
    assert_contains(before, "there is no network card");
    assert_eq!(field(before, "TIMESYNC"), ["not", "loaded"]);
    assert_eq!(field(after, "synchronized"), ["yes"]);
    assert_eq!(field(after, "polls")[1..4], ["every", "10", "s,"]);
    // The step reached the RTC, which a Single Reference follows.
    assert_eq!(times(after)[0].time(), (0, 46, 1));
}

#[test]
fn an_unreachable_kind_of_server_or_a_busy_port_is_refused_before_booting() {
    for (server, why) in [
        ("127.0.0.1:0", "a port of 1 to"),
        ("[::1]:123", "only IPv4"),
        ("127.0.0.2", "only 127.0.0.1"),
    ] {
        assert_contains(&ntp_server(server).unwrap_err().to_string(), why);
    }
    let busy = UdpSocket::bind("127.0.0.1:0").unwrap();
    let refused = real_time_kernel().user_network(&[], Some(busy.local_addr().unwrap().port()));
    assert_contains(&refused.unwrap_err().to_string(), "cannot serve on UDP port");
}
