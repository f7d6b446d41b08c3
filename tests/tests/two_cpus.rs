//! Two processors read the clock while one steers it. `tests/guest/src/two_cpus.rs` says how they
//! take turns.

use syncclock_tests::{check, test_guest};

fn check_reads(job: &str) {
    let expected =
        [("reads during a correction", 3000..=i64::MAX), ("reads that went back", 0..=0)];
    check(test_guest(job).qemu_args(["-smp", "2"]), &expected);
}

#[test]
fn no_read_goes_back_during_gentle_corrections() {
    check_reads("two-cpus-gentle");
}

#[test]
fn no_read_goes_back_during_steep_corrections() {
    check_reads("two-cpus-steep");
}
