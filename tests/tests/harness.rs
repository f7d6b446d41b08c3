//! A guest that fails is seen to fail, whichever way it does it.

use std::time::Duration;
use syncclock_tests::{assert_contains, exit_with, test_guest};

#[test]
fn a_panic_is_printed_and_fails_the_run() {
    assert_contains(&exit_with(101, test_guest("panic")).stderr, "on purpose");
}

#[test]
fn a_page_fault_is_reported_with_its_address() {
    assert_contains(&exit_with(101, test_guest("page-fault")).stderr, "writing 0x123456789000");
}

#[test]
fn a_stack_overflow_is_reported() {
    assert_contains(&exit_with(101, test_guest("stack-overflow")).stderr, "stack overflow");
}

#[test]
fn a_guest_that_hangs_is_stopped_at_its_time_limit() {
    let error = test_guest("hang").time_limit(Duration::from_secs(3)).run().unwrap_err();
    assert_contains(&format!("{error:#}"), "time limit of 3s");
}

#[test]
fn a_reset_is_not_taken_for_success() {
    assert_contains(&format!("{:#}", test_guest("reset").run().unwrap_err()), "reset");
}

#[test]
fn qemus_own_failure_is_passed_on() {
    let error = test_guest("panic").qemu_args(["-device", "no-such-device"]).run().unwrap_err();
    assert_contains(&format!("{error:#}"), "no-such-device");
}
