//! How long a test waits.

use std::{
    fmt::Display,
    thread,
    time::{Duration, Instant},
};

/// The real time that a guest gets, unless a test sets another limit. Most need a few seconds.
pub const TIME_LIMIT: Duration = Duration::from_secs(180);

/// Repeats `attempt` until it succeeds. At the time limit, its last error fails the test.
#[track_caller]
pub fn eventually<T, E: Display>(mut attempt: impl FnMut() -> Result<T, E>) -> T {
    let started = Instant::now();
    loop {
        match attempt() {
            Ok(result) => return result,
            Err(error) => assert!(started.elapsed() < TIME_LIMIT, "{error}"),
        }
        thread::sleep(Duration::from_millis(200));
    }
}
