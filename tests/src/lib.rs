//! What the QEMU tests share. They are ordinary `#[test]` functions that boot a [`Machine`].
//!
//! ```no_run
//! use syncclock_tests::{kernel, succeed, times};
//!
//! let stdout = succeed(kernel().rtc("2016-12-31T23:59:50").script("leap insert\nsleep 10.5\ntime\n"));
//! assert_eq!(times(&stdout)[0].time(), (23, 59, 60));
//! ```

mod boards;
mod bochs;
mod depths;
mod patience;
mod programs;
mod sockets;

pub use boards::board_kernel;
pub use bochs::Bochs;
pub use depths::{Depths, note_depths, stated_depths};
pub use patience::{TIME_LIMIT, eventually};
pub use programs::{case, compile};
pub use sockets::{Com2, Monitor};
pub use syncclock_boot::{Counter, Firmware, Guest, Machine, Output};

use std::{ops::RangeInclusive, path::PathBuf, sync::LazyLock};
use syncclock::DateTime;
use syncclock_boot::{build, root};

/// Our kernel, on virtual time.
pub fn kernel() -> Machine {
    real_time_kernel().virtual_time()
}

/// Our kernel, on real time: for tests in which it talks to something outside.
pub fn real_time_kernel() -> Machine {
    static ELF: LazyLock<PathBuf> = LazyLock::new(|| build::kernel().unwrap());
    Machine::new(&*ELF).time_limit(TIME_LIMIT)
}

/// The kernel of `tests/guest`, on virtual time, set to run `job`.
pub fn test_guest(job: &str) -> Machine {
    static ELF: LazyLock<PathBuf> =
        LazyLock::new(|| build::binary(&root().join("tests/guest"), "syncclock-guest").unwrap());
    Machine::new(&*ELF).time_limit(TIME_LIMIT).virtual_time().file("opt/syncclock/job", job)
}

/// Runs `machine`, checks that it ends with `status`, and returns what it wrote.
#[track_caller]
pub fn exit_with(status: u8, machine: Machine) -> Output {
    let output = machine.run().unwrap();
    assert_eq!(output.status, Some(status), "the guest wrote:\n{}{}", output.stderr, output.stdout);
    output
}

/// Runs `machine`, checks that it succeeds, and returns its standard output.
#[track_caller]
pub fn succeed(machine: Machine) -> String {
    exit_with(0, machine).stdout
}

/// Runs `machine`, which must give no warning, and checks that each named figure is in its range.
#[track_caller]
pub fn check(machine: Machine, expected: &[(&str, RangeInclusive<i64>)]) {
    let output = exit_with(0, machine);
    print!("{}", output.stdout);
    assert_eq!(output.stderr, "");
    for (name, range) in expected {
        let figure = output
            .stdout
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix('=')?.parse().ok());
        assert!(
            figure.is_some_and(|figure| range.contains(&figure)),
            "{name} should be in {range:?}"
        );
    }
}

/// The range from `-margin` to `margin`.
pub fn within(margin: i64) -> RangeInclusive<i64> {
    -margin..=margin
}

/// The UTC of each `time` command in `stdout`.
#[track_caller]
pub fn times(stdout: &str) -> Vec<DateTime> {
    stdout
        .lines()
        .filter_map(|line| line.strip_prefix("UTC    "))
        .map(|time| time.parse().unwrap())
        .collect()
}

/// Checks that `text` contains `part`, and shows all of it if not.
#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}

/// The seconds of UTC from `earlier` to `later`.
pub fn seconds_between(earlier: DateTime, later: DateTime) -> f64 {
    (later.to_instant() - earlier.to_instant()).as_nanos() as f64 / 1e9
}

/// The value of the last field called `name` that `status` or another command has printed in
/// `stdout`.
#[track_caller]
pub fn field<'a>(stdout: &'a str, name: &str) -> &'a str {
    let value = stdout
        .lines()
        .rev()
        .find_map(|line| line.trim_start().strip_prefix(name)?.strip_prefix("  "));
    value.unwrap_or_else(|| panic!("expected a field {name:?} in:\n{stdout}")).trim()
}

/// The host's Unix time.
pub fn host_seconds() -> i64 {
    std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() as i64
}

#[cfg(doctest)]
#[doc = include_str!("../../docs/embedding.md")]
struct ThePortingGuideCompiles;

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct TheReadmeCompiles;

#[cfg(doctest)]
#[doc = include_str!("../../docs/zones.md")]
struct TheZoneGuideCompiles;

#[cfg(doctest)]
#[doc = include_str!("../../docs/counters.md")]
struct TheCountersGuideCompiles;

#[cfg(doctest)]
#[doc = include_str!("../../docs/keys.md")]
struct TheGuideToKeysCompiles;

#[cfg(doctest)]
#[doc = include_str!("../../docs/timers.md")]
struct TheTimersGuideCompiles;

#[cfg(doctest)]
#[doc = include_str!("../../docs/processes.md")]
struct TheGuideToProcessesCompiles;
