//! Joins the console's commands to this kernel.

use crate::net;
use core::fmt::Write;
pub use syncclock_console::Action;
use syncclock_console::{Failure, Interrupts, Network, Pc};
use syncclock_kernel::{clock::CLOCK, machine::interrupts, tick};
use syncclock_pc::Native;

pub fn execute(line: &[u8], out: &mut impl Write) -> Result<Action, Failure> {
    net::with(|network| syncclock_console::execute(line, &mut pc(network), out))
}

pub fn configure(file: &[u8], out: &mut impl Write) -> Result<(), Failure> {
    net::with(|network| syncclock_console::configure(file, &mut pc(network), out))
}

fn pc(network: &mut Network) -> Pc<'_, Native> {
    let interrupts = Interrupts {
        tick: &tick::Source,
        timer: tick::taken(),
        devices: interrupts::taken(),
        controller: interrupts::controller(),
    };
    Pc { clock: &CLOCK, network, interrupts }
}

/// The time on one line, without its end.
pub fn watch_line(out: &mut impl Write) {
    // A copy, so that the clock is not locked while the port is slow.
    let clock = CLOCK.lock().clone();
    let _ = syncclock_console::watch_line(&clock, out);
}
