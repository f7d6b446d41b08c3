//! The stack that each entry takes on x86_64 in the C library's profile, measured by painting.
//! `--nocapture` shows the tables.

use std::{path::Path, sync::LazyLock};
use syncclock_boot::{build, root};
use syncclock_tests::{Depths, Machine, TIME_LIMIT, note_depths, stated_depths, succeed};

/// Each kernel measures such a function too.
const LARGE_FRAME: &str = "a_3000_byte_frame";

static C: LazyLock<Depths> = LazyLock::new(|| {
    // Each counter; timecodes with and without a good RTC; and pulses.
    let runs = [("1t", "2016-12-31T23:58:55"), ("2p", "2024-07-01"), ("3t", "1980-01-01")];
    let (library, programs) = (build::c_library().unwrap(), root().join("tests/programs"));
    let mut depths = measure(Some(&programs.join("stack.c")), &library, &runs);
    let runs = [("", "2024-02-29T12:00:00")];
    for (name, bytes) in measure(Some(&programs.join("portable.c")), &library, &runs) {
        let deepest = depths.entry(name).or_default();
        *deepest = bytes.max(*deepest);
    }
    depths
});

static RUST: LazyLock<Depths> = LazyLock::new(|| {
    measure(None, &build::static_library("syncclock-stack").unwrap(), &[("", "2024-07-01")])
});

/// Boots a kernel once for each command line and time of its RTC.
fn measure(main: Option<&Path>, library: &Path, runs: &[(&str, &str)]) -> Depths {
    let scratch = tempfile::tempdir().unwrap();
    let kernel = scratch.path().join("kernel");
    build::link_c_kernel(main, library, &kernel).unwrap();

    let mut depths = Depths::new();
    for (command_line, rtc) in runs {
        let machine = Machine::direct(&kernel).rtc(rtc).virtual_time().time_limit(3 * TIME_LIMIT);
        let stdout = succeed(machine.qemu_args(["-serial", "null", "-append", command_line]));
        note_depths(&mut depths, &stdout);
    }
    depths
}

fn is_network(name: &str) -> bool {
    ["TimeSync::", "Settings::", "Keys::", "syncclock_network_"]
        .iter()
        .any(|it| name.starts_with(it))
}

/// The budget, or less where the C header says less.
fn limit(name: &str) -> usize {
    static STATED: LazyLock<Depths> = LazyLock::new(stated_depths);
    let starts = name.starts_with("syncclock_init")
        || ["syncclock_start", "SystemClock<Pc>::init", "SystemClock<Board>::init"].contains(&name);
    let may_wait =
        ["syncclock_process_syscall", "syncclock_timerfd_read", "syncclock_wait"].contains(&name);
    let budget = if starts || may_wait || is_network(name) { 2048 } else { 1024 };
    STATED.get(name.split(' ').next().unwrap()).map_or(budget, |&stated| stated.min(budget))
}

/// Prints the entries that are `wanted`, and returns those over their limit.
fn too_deep(depths: &Depths, wanted: impl Fn(&str) -> bool) -> Vec<(&str, usize)> {
    let entries = depths.iter().map(|(name, &bytes)| (name.as_str(), bytes));
    entries
        .filter(|(name, _)| wanted(name))
        .inspect(|(name, bytes)| println!("{name:42}{bytes:6} of {}", limit(name)))
        .filter(|&(name, bytes)| bytes > limit(name))
        .collect()
}

#[test]
fn every_function_of_the_c_library_fits_its_stack() {
    assert_eq!(too_deep(&C, |name| name != LARGE_FRAME), []);
}

#[test]
fn every_read_interrupt_and_call_in_rust_fits_its_stack() {
    assert_eq!(too_deep(&RUST, |name| name != LARGE_FRAME && !is_network(name)), []);
}

#[test]
fn every_call_of_the_network_fits_its_stack() {
    assert_eq!(too_deep(&RUST, is_network), []);
}

#[test]
fn a_large_frame_is_measured_as_such_and_refused() {
    for depths in [&C, &RUST] {
        let refused = too_deep(depths, |name| name == LARGE_FRAME);
        assert!(matches!(refused[..], [(_, 3000..3064)]), "{refused:?}");
    }
}

/// The kernel itself fails if `syncclock_syscall` takes a number that it has not measured. The released
/// start of a board is measured on RISC-V, in `dist.rs`.
#[test]
fn every_function_of_the_header_is_measured() {
    let is_measured =
        |function: &str| C.keys().any(|name| name.split(' ').next() == Some(function));
    let missing: Vec<_> = stated_depths().into_keys().filter(|it| !is_measured(it)).collect();
    assert_eq!(missing, ["syncclock_init_board"]);
}
