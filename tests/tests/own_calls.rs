//! The calls of Mills, BSD, NetWare and Guardian, made from ring 3.

use syncclock_tests::{case, cases, succeed};

cases!("netware":
    an_adjustment_adds_its_values_and_its_gross_correction,
    a_new_tick_increment_cooperates_with_timesync,
    an_absolute_sleep_follows_a_scheduled_step,
    the_hardware_clock_bit_writes_and_reads_the_rtc,
    a_refused_netware_call_changes_nothing,
);

cases!("dialects":
    mills_calls_steer_and_report,
    padding_comes_back_as_zeros,
    clock_a_and_clock_b_switch_without_a_jump,
    adjtime_is_exact_and_returns_what_remains,
    the_soft_clock_is_set_without_the_rtc,
    guardian_steps_slews_and_changes_the_rate,
    a_refused_call_changes_nothing,
);

#[test]
fn each_mask_bit_gets_its_own_field() {
    succeed(
        case("netware", "each_mask_bit_gets_its_own_field")
            .config("tz MST7MDT,M3.2.0,M11.1.0")
            .script(""),
    );
}

#[test]
fn without_privilege_only_reading_is_allowed() {
    succeed(case("netware", "without_privilege_netware_only_reads").unprivileged().script(""));
    succeed(case("dialects", "without_privilege_the_dialects_only_read").unprivileged().script(""));
}

#[test]
fn missing_hardware_is_an_error() {
    let machine = case("dialects", "missing_hardware_is_an_error").rtc("1980-01-01T00:00:00");
    succeed(machine.qemu_args(["-machine", "hpet=off"]).script(""));
}
