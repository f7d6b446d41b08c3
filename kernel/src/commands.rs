//! Joins the console's commands to this kernel.

use crate::net;
use core::fmt::Write;
use spin::mutex::SpinMutex;
pub use syncclock_console::Action;
use syncclock_console::{Failure, Interrupts, Machine, Pc, Tzdata};
use syncclock_kernel::{clock::CLOCK, machine::interrupts, tick};

/// Interrupt handlers do not take this lock.
static TZDATA: SpinMutex<Tzdata> = SpinMutex::new(Tzdata::NONE);

pub fn init(tzdata: Tzdata) {
    *TZDATA.lock() = tzdata;
}

pub fn execute(line: &[u8], out: &mut impl Write) -> Result<Action, Failure> {
    with_pc(|pc| syncclock_console::execute(line, pc, out))
}

pub fn configure(file: &[u8], out: &mut impl Write) -> Result<(), Failure> {
    with_pc(|pc| syncclock_console::configure(file, pc, out))
}

fn with_pc<T>(work: impl FnOnce(&mut dyn Machine) -> T) -> T {
    let interrupts = Interrupts {
        tick: &tick::Source,
        timer: tick::taken(),
        devices: interrupts::taken(),
        controller: interrupts::controller(),
    };
    net::with(|network| {
        work(&mut Pc { clock: &CLOCK, network, interrupts, tzdata: &mut TZDATA.lock() })
    })
}

/// The time on one line, without its end.
pub fn watch_line(out: &mut impl Write) {
    // A copy, so that the clock is not locked while the port is slow.
    let clock = CLOCK.lock(|clock| clock.clone());
    let _ = syncclock_console::watch_line(&clock, out);
}
