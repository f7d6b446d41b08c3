//! PCs without a PIT or an 8259, and `--tickless`: the I/O APIC and the local APIC's timer.

use std::{
    net::{Ipv4Addr, UdpSocket},
    time::Duration,
};
use syncclock_tests::{
    Com2, Counter, Machine, assert_contains, check, eventually, exit_with, field, kernel,
    real_time_kernel, seconds_between, succeed, test_guest, times, within,
};

const MILLISECOND: i64 = 1_000_000;

const MODELS: [(&str, &str); 3] = [
    ("pc,pit=off", "since no PIT counts"),
    ("q35,pit=off,pic=off", "since there is no 8259"),
    ("pc,pit=off,hpet=off", "since no PIT counts"),
];

fn check_ten_minutes(machine: impl FnOnce(Machine) -> Machine) {
    let expected = ["first edge", "last edge", "gained"].map(|name| (name, within(MILLISECOND)));
    check(machine(test_guest("ten-minutes")), &expected);
}

#[test]
fn each_machine_keeps_ten_minutes_within_a_millisecond() {
    for (model, _) in MODELS {
        check_ten_minutes(|machine| machine.model(model));
    }
}

#[test]
fn the_pm_timer_keeps_ten_minutes_within_a_millisecond() {
    check_ten_minutes(|machine| machine.model("pc,pit=off,hpet=off").counter(Counter::Pm));
}

#[test]
fn each_machine_says_what_ticks_and_why() {
    for (model, why) in MODELS {
        let output = exit_with(0, kernel().model(model).script("sleep 5\nstatus\n"));
        assert_contains(&output.stderr, &format!("APIC timer ticks on demand, {why}"));
        assert!(!output.stderr.contains("warning"), "{}", output.stderr);
        assert_contains(field(&output.stdout, "device interrupts"), "through the I/O APIC");
    }
}

#[test]
fn without_acpi_the_devices_stay_on_the_8259() {
    let stdout =
        succeed(kernel().tickless().model("acpi=off").script("time\nsleep 100\ntime\nstatus"));
    assert_contains(field(&stdout, "device interrupts"), "through the 8259");
    // The clock also gains the fraction of the RTC's second.
    assert!((100.0..101.1).contains(&seconds_between(times(&stdout)[0], times(&stdout)[1])));
}

#[test]
fn an_idle_hour_takes_under_100_interrupts_and_gains_under_a_millisecond() {
    let expected = [
        ("timer interrupts", 1..=99),
        ("gained", within(MILLISECOND)),
        ("last edge", within(MILLISECOND)),
    ];
    check(test_guest("idle-hour").tickless(), &expected);
}

#[test]
fn status_counts_the_timers_interrupts() {
    let count = |machine: Machine| -> u32 {
        field(&succeed(machine.script("sleep 100\nstatus")), "timer interrupts").parse().unwrap()
    };
    // 100 s × 18.2065 Hz, and the shots that end the sleep.
    assert!((1820..1830).contains(&count(kernel())));
    assert!((1..40).contains(&count(kernel().tickless())));
}

#[test]
fn a_sleep_of_any_length_ends_on_time() {
    let names =
        [100, 59_000, 61_000, 5_000_000, 700_000_000].map(|us| format!("late after {us} us"));
    check(test_guest("sleeps").tickless(), &names.each_ref().map(|name| (&**name, 0..=50_000)));
}

#[test]
fn the_coarse_clock_stays_fresh_while_the_processor_is_at_work() {
    // A tick of 55 ms, and the 60 ms until the next interrupt.
    check(test_guest("busy").tickless(), &[("stalest coarse time", 0..=116 * MILLISECOND)]);
}

#[test]
fn the_rtcs_pulse_arrives_through_the_io_apic() {
    let machine = kernel().model("q35,pit=off,pic=off");
    let stdout = succeed(machine.script("sleep 3\ndetune 50\npps rtc\nsleep 900\nstatus\n"));
    let ppm: f64 = field(&stdout, "pps frequency").split(' ').next().unwrap().parse().unwrap();
    assert!((ppm + 50.0).abs() < 0.2, "{stdout}");
}

#[test]
fn the_console_the_timecode_port_and_the_card_interrupt_through_the_io_apic() {
    for (model, _) in &MODELS[..2] {
        let bind = || UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let (client, port) = (bind(), bind().local_addr().unwrap().port());
        let machine = real_time_kernel().model(model).user_network(&[], Some(port)).unwrap();
        let (machine, com2) = Com2::attach(machine);
        let mut guest = machine.start().unwrap();
        guest.command("external on").unwrap();

        // The console is also polled whenever the kernel wakes, so replies alone would prove nothing.
        // Nearly every line typed brings an interrupt.
        let mut status = || guest.command("status").unwrap().stdout;
        let count = |status: String| -> u64 {
            field(&status, "device interrupts").split(',').next().unwrap().parse().unwrap()
        };
        let before = count(status());
        let after = (0..20).map(|_| count(status())).max().unwrap();
        assert!(after - before >= 10, "{before}, then {after}");

        com2.send("$GPZDA,121000.00,15,06,2030,00,00*67\r\n");
        eventually(|| match status() {
            status if field(&status, "external timecodes").starts_with("1,") => Ok(()),
            status => Err(status),
        });

        // A second reply shows that the card's level-triggered line was acknowledged.
        let mut packet = [0; 48];
        client.set_read_timeout(Some(Duration::from_millis(500))).unwrap();
        for _ in 0..2 {
            eventually(|| {
                // NTPv4, from a client, with a transmit time that is not zero.
                let request = [&[0x23][..], &[0; 46], &[1]].concat();
                client.send_to(&request, (Ipv4Addr::LOCALHOST, port))?;
                client.recv(&mut packet)
            });
            assert_eq!(packet[0] & 7, 4, "the mode of a server");
        }
    }
}
