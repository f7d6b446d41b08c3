//! The kernel in Bochs, on processors and chips that are not QEMU's.

use syncclock_tests::{Bochs, assert_contains, field, times};

/// 2031-07-04T12:34:00Z.
const RTC: i64 = 1_940_934_840;

/// Boots, sleeps, and has the clock measured against the RTC. Returns the banner.
fn check_time_is_kept(model: &str, tickless: bool) -> String {
    let (mut bochs, banner) = Bochs::boot(model, RTC, tickless);
    let lines = ["sleep 20", "rtc sync on", "sleep 4", "time", "status"];
    let said = banner.clone() + &lines.map(|line| bochs.command(line)).concat();
    print!("{said}");
    assert!(!said.contains("warning"));

    // The firmware and the wait for each line take some of the guest's time too.
    assert!((24..120).contains(&(times(&said)[0].to_instant().unix_seconds() - RTC)));
    let ahead = field(&said, "rtc ahead by").strip_suffix(" s at the last sync").unwrap();
    // The RTC's interrupt may wait for a tick, and here a millisecond is only 4,000 instructions.
    assert!(ahead.parse::<f64>().unwrap().abs() < 0.005, "{ahead}");
    banner
}

#[test]
fn an_intel_pc_keeps_time_from_the_x2apic_timer() {
    assert_contains(&check_time_is_kept("corei7_haswell_4770", true), "the x2APIC timer ticks");
}

#[test]
fn an_amd_pc_keeps_time_from_the_pit() {
    assert_contains(&check_time_is_kept("ryzen", false), "the PIT ticks");
}
