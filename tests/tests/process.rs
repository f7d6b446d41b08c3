//! Loading a program, running it in ring 3, and outliving it.

use syncclock_tests::{
    Firmware, Machine, assert_contains, case, cases, compile, exit_with, kernel, real_time_kernel,
    succeed, times,
};

cases!("process":
    other_calls_are_missing_and_bad_arguments_refused,
    the_heap_grows_shrinks_and_runs_out,
    a_call_keeps_the_registers,
    the_shortest_periods_and_the_most_timers_do_no_harm,
);

fn echo(flags: &[&str]) -> Vec<u8> {
    compile("programs/echo.c", flags)
}

fn check_echo(machine: Machine, flags: &[&str]) {
    let output =
        exit_with(200, machine.exec(echo(flags), ["echo", "200", "", "two words, é"]).script(""));
    assert_eq!(output.stdout, "[200]\n[]\n[two words, é]\n");
    assert_contains(&output.stderr, "1.75 on standard error\n");
}

/// The kernel says `why` the program did not finish, and then still tells the time.
#[track_caller]
fn check_survival(machine: Machine, status: u8, why: &str) -> String {
    let output = exit_with(status, machine.script("sleep 0.1\ntime\n"));
    assert_contains(&output.stderr, why);
    assert_eq!(times(&output.stdout).len(), 1);
    output.stdout
}

#[test]
fn a_static_program_gets_its_arguments_streams_and_status() {
    check_echo(kernel(), &["-static"]);
}

#[test]
fn a_static_pie_runs_under_uefi() {
    check_echo(real_time_kernel().firmware(Firmware::Uefi), &["-static-pie"]);
}

#[test]
fn a_program_of_several_megabytes_runs() {
    check_echo(kernel(), &["-static", "-DPADDING=8000000"]);
}

#[test]
fn output_arrives_byte_for_byte() {
    let stdout = succeed(case("process", "write_every_ascii_byte").script(""));
    assert_eq!(stdout.into_bytes(), Vec::from_iter(0..128));
}

#[test]
fn what_was_printed_before_a_crash_is_kept() {
    assert!(
        check_survival(case("process", "write_to_null"), 139, "writing 0x0")
            .starts_with("before\n")
    );
}

#[test]
fn a_program_cannot_reach_the_kernel_the_time_page_or_a_port() {
    check_survival(case("process", "read_the_kernel"), 139, "reading 0xffff800000000000");
    check_survival(case("process", "write_the_time_page"), 139, "page fault");
    check_survival(case("process", "use_a_port"), 139, "general protection fault");
}

#[test]
fn each_crash_has_the_status_of_its_signal() {
    check_survival(case("process", "run_an_invalid_opcode"), 132, "invalid opcode");
    check_survival(case("process", "abort"), 134, "aborted");
    check_survival(case("process", "divide_by_zero"), 136, "divide error");
    check_survival(case("process", "overflow_the_stack"), 139, "page fault");
}

#[test]
fn a_signal_without_a_handler_or_with_a_bad_frame_ends_only_the_program() {
    check_survival(case("process", "spin_until_an_alarm"), 142, "ended by signal 14");
    let spoiled = case("process", "return_from_a_handler_to_nowhere");
    assert!(check_survival(spoiled, 139, "its stack frame is bad").starts_with("before\n"));
}

fn check_refusal(file: Vec<u8>, why: &str) {
    check_survival(kernel().exec(file, ["file"]), 126, why);
}

#[test]
fn a_file_that_is_not_a_static_program_is_refused_with_the_reason() {
    check_refusal(b"#!/bin/sh\n".into(), "cannot run file: it is not an ELF file");
    check_refusal(Vec::new(), "not an ELF file");
    check_refusal(echo(&[]), "dynamically linked");
    check_refusal(echo(&["-c"]), "object file");
}

#[test]
fn a_damaged_or_foreign_program_is_refused_with_the_reason() {
    // The offsets are those of `e_machine`, and of the first program header's `p_vaddr` and
    // `p_memsz`.
    let patched = |offset: usize, bytes: &[u8]| {
        let mut file = echo(&["-static"]);
        file[offset..][..bytes.len()].copy_from_slice(bytes);
        file
    };
    check_refusal(echo(&["-static"])[..10_000].into(), "truncated");
    check_refusal(patched(18, &183_u16.to_le_bytes()), "another processor");
    check_refusal(patched(80, &0xffff_8000_0000_0000_u64.to_le_bytes()), "outside the addresses");
    check_refusal(patched(104, &(1_u64 << 40).to_le_bytes()), "more memory");
}
