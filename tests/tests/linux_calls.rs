//! Linux's time calls, made from ring 3 through an unmodified C library.

use syncclock_tests::{Counter, case, cases, succeed};

cases!("linux":
    the_vdso_agrees_with_the_system_calls,
    the_vdso_makes_no_system_call,
    sleeps_are_never_early_and_under_100_us_late,
    sleeps_follow_a_fast_clock,
    an_absolute_sleep_follows_leaps,
    setting_the_time_leaves_the_monotonic_clock_alone,
    extreme_frequencies_are_clamped_or_refused,
    the_clock_stays_synchronized_after_a_step,
    bad_values_change_nothing,
    bad_pointers_give_efault,
);

#[test]
fn without_privilege_only_reading_is_allowed() {
    succeed(case("linux", "without_privilege_only_reading_is_allowed").unprivileged().script(""));
}

#[test]
fn the_vdso_falls_back_on_the_other_counters() {
    for counter in [Counter::Pit, Counter::Hpet] {
        succeed(case("linux", "the_vdso_agrees_with_the_system_calls").counter(counter).script(""));
    }
}

#[test]
fn sleeps_are_as_punctual_on_the_other_counters() {
    for counter in [Counter::Pit, Counter::Hpet] {
        let machine = case("linux", "sleeps_are_never_early_and_under_100_us_late");
        print!("{counter:?}: {}", succeed(machine.counter(counter).script("")));
    }
}
