//! The clock following something outside it: the RTC's pulse, a GPS receiver, and the RTC after a
//! pause.

use std::thread;
use std::time::{Duration, Instant};
use syncclock_tests::{
    Com2, Guest, Monitor, assert_contains, eventually, field, host_seconds, kernel,
    real_time_kernel, succeed, times,
};

/// The number that begins a field's value.
fn number(stdout: &str, name: &str) -> f64 {
    field(stdout, name).split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn a_clock_detuned_by_50_ppm_locks_to_the_rtcs_pulse() {
    let stdout = succeed(kernel().script("sleep 3\ndetune 50\npps rtc\nsleep 900\nstatus\n"));
    assert!((number(&stdout, "pps frequency") + 50.0).abs() < 0.2, "{stdout}");
    // Left alone, it would by now be 45 ms ahead.
    assert!(number(&stdout, "pps offset").abs() < 20e-6, "{stdout}");
    assert_eq!(field(&stdout, "UTC")[..19], field(&stdout, "rtc time")[..19]);
    assert_contains(field(&stdout, "status"), "PPSSIGNAL");
}

#[test]
fn pulses_do_not_add_to_a_frequency_that_is_right_already() {
    let script = "detune 50\nloop frequency -50\npps steer frequency\npps rtc\nsleep 1500\nloop\n";
    let stdout = succeed(kernel().script(script));
    assert!((number(&stdout, "loop frequency") + 50.0).abs() < 0.2, "{stdout}");
}

#[test]
fn a_file_can_state_the_receivers_delay() {
    let script = "external\nexternal delay 1.1 5ms\n";
    let stdout = succeed(kernel().config("external delay 520ms").script(script));
    assert_contains(&stdout, "0.520000000 s, within 0.100000000 s");
    assert_eq!(field(&stdout, "external delay"), "1.100000000 s, within 0.005000000 s");
}

/// An NMEA sentence with its checksum.
fn sentence(body: &str) -> String {
    format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte))
}

/// Asks for the status until the field `name` has a value for which `wanted` holds. The guest's
/// time limit bounds this.
fn wait_for_field(guest: &mut Guest, name: &str, wanted: impl Fn(&str) -> bool) {
    while !wanted(field(&guest.command("status").unwrap().stdout, name)) {
        guest.command("sleep 0.1").unwrap();
    }
}

fn unix_seconds(guest: &mut Guest) -> i64 {
    times(&guest.command("time").unwrap().stdout)[0].to_instant().unix_seconds()
}

#[test]
fn timecodes_on_com2_set_the_time_and_garbage_does_not() {
    const NOON: i64 = 1_907_755_200; // 2030-06-15T12:00:00Z
    let (machine, com2) = Com2::attach(real_time_kernel());
    let mut guest = machine.start().unwrap();
    guest.command("set time 2030-06-15T12:00:00Z").unwrap();
    guest.command("external on").unwrap();

    let good = sentence("GPRMC,121000.00,A,4807.038,N,01131.000,E,0.0,0.0,150630,,");
    com2.send(good.replace("121000", "121100"));
    com2.send(sentence("GPZDA,121000.00,31,06,2030,00,00"));
    com2.send(
        (0..=255).filter(|byte| !b"$\r\n".contains(byte)).chain([b'\n']).collect::<Vec<u8>>(),
    );
    wait_for_field(&mut guest, "external timecodes", |value| value == "0, and 3 bad lines");
    assert!((NOON..NOON + 200).contains(&unix_seconds(&mut guest)));

    com2.send(good);
    wait_for_field(&mut guest, "external timecodes", |value| value.starts_with("1,"));
    assert!((NOON..NOON + 200).contains(&unix_seconds(&mut guest)), "one is not enough");

    // The host may stall, so the timecodes go on until two in a row agree.
    let start = Instant::now();
    while unix_seconds(&mut guest) < NOON + 600 {
        thread::sleep(Duration::from_secs(1));
        let passed = start.elapsed().as_secs();
        let (minute, second) = (10 + passed / 60, passed % 60);
        com2.send(sentence(&format!("GPZDA,12{minute}{second:02}.00,15,06,2030,00,00")));
    }
    assert!((NOON + 600..NOON + 800).contains(&unix_seconds(&mut guest)));
}

/// The PIT and the TSC stand still for 5 s, and the RTC follows the host.
fn pause(monitor: &Monitor) {
    monitor.execute("stop");
    thread::sleep(Duration::from_secs(5));
    monitor.execute("cont");
}

fn wait_for_the_edge(guest: &mut Guest) {
    wait_for_field(guest, "rtc ahead by", |value| !value.contains("finding"));
}

/// Whether the guest has the host's time, and boot time has counted the pause. QEMU's RTC may be a
/// second behind the host.
fn check_recovered(guest: &mut Guest) -> Result<(), String> {
    let (before, time, after) = (host_seconds(), unix_seconds(guest), host_seconds());
    let status = guest.command("status").unwrap().stdout;
    let asleep = number(&status, "boot time") - number(&status, "monotonic");
    if (before - 1..=after + 1).contains(&time) && asleep > 4.0 { Ok(()) } else { Err(status) }
}

#[test]
fn a_guest_paused_through_the_monitor_recovers_its_time() {
    let (machine, monitor) = Monitor::attach(real_time_kernel());
    let mut guest = machine.start().unwrap();
    wait_for_the_edge(&mut guest);
    pause(&monitor);
    assert!(unix_seconds(&mut guest) <= host_seconds() - 3);

    guest.command("rtc sync 3").unwrap();
    // An edge that is noticed late leaves the clock behind until the next measurement.
    eventually(|| check_recovered(&mut guest));
}

#[test]
fn a_pause_while_the_edge_is_sought_is_made_up_without_synchronization() {
    let (machine, monitor) = Monitor::attach(real_time_kernel());
    let mut guest = machine.start().unwrap();
    // The search lasts a second or two, so a host that stalls can miss it.
    eventually(|| {
        guest.command("rtc load").unwrap();
        pause(&monitor);
        wait_for_the_edge(&mut guest);
        check_recovered(&mut guest)
    });
}
