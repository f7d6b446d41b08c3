//! Joins the console's commands to this kernel.

use core::fmt::Write;
pub use syncclock_console::Action;
use syncclock_console::{Failure, Machine, Pc};
use syncclock_kernel::clock::CLOCK;

fn machine() -> impl Machine {
    Pc { clock: &CLOCK }
}

pub fn execute(line: &[u8], out: &mut impl Write) -> Result<Action, Failure> {
    syncclock_console::execute(line, &mut machine(), out)
}

pub fn configure(file: &[u8], out: &mut impl Write) -> Result<(), Failure> {
    syncclock_console::configure(file, &mut machine(), out)
}

/// The time on one line, without its end.
pub fn watch_line(out: &mut impl Write) {
    // A copy, so that the clock is not locked while the port is slow.
    let clock = CLOCK.lock().clone();
    let _ = syncclock_console::watch_line(&clock, out);
}
