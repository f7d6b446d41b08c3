//! QEMU's `microvm`, which like Firecracker can do without a PC's chips.

use syncclock_boot::{build, root};
use syncclock_tests::{Machine, TIME_LIMIT, succeed};

#[test]
fn the_clock_starts_with_and_without_an_rtc_and_a_pit() {
    let scratch = tempfile::tempdir().unwrap();
    let kernel = scratch.path().join("kernel");
    build::c_kernel(&root().join("tests/programs/microvm.c"), &kernel).unwrap();
    for (chips, found) in [
        ("rtc=on,pit=on", "1000 MHz, RTC, 1709208000\n"),
        ("rtc=off,pit=on", "1000 MHz, no RTC, 1000000000\n"),
        ("rtc=on,pit=off,pic=off", "stated, 1000 MHz, RTC, 1709208000\n"),
        ("rtc=off,pit=off,pic=off", "stated, 1000 MHz, no RTC, 1000000000\n"),
    ] {
        let machine = Machine::direct(&kernel).model(&format!("microvm,{chips}"));
        // Its firmware hangs if it is told of a display.
        let machine = machine.qemu_args(["-vga", "none"]);
        let machine = machine.rtc("2024-02-29T12:00:00").virtual_time().time_limit(TIME_LIMIT);
        assert_eq!(succeed(machine), found, "{chips}");
    }
}
