//! The one ring-3 process.

mod calls;
mod load;
mod runtime;
mod space;
mod switch;

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use syncclock_kernel::{
    eprintln,
    machine::{exceptions, fw_cfg},
};
use syncclock_protocol::file;

/// A shell's status for a file that cannot be executed.
const CANNOT_RUN: u8 = 126;

/// Whether the process may set the clock.
static PRIVILEGED: AtomicBool = AtomicBool::new(false);

/// Runs `program` to its end, and returns its status as a shell would.
pub fn run(program: &[u8]) -> u8 {
    let arguments = fw_cfg::read(file::ARGUMENTS).unwrap_or(b"program\0");
    let loaded = match load::load(program, arguments) {
        Ok(loaded) => loaded,
        Err(error) => {
            let name = arguments
                .split(|&byte| byte == 0)
                .next()
                .and_then(|name| str::from_utf8(name).ok());
            eprintln!("error: cannot run {}: {error}", name.unwrap_or("the program"));
            return CANNOT_RUN;
        }
    };
    PRIVILEGED.store(fw_cfg::read(file::UNPRIVILEGED).is_none(), Relaxed);
    runtime::start_heap(loaded.heap);
    exceptions::IN_RING_3.call_once(|| {
        |fault| {
            eprintln!("error: the program crashed: {fault}");
            end(128 + fault.signal)
        }
    });
    switch::init();
    // SAFETY: `init` has run, and the loader has checked that the entry is inside the program.
    unsafe { switch::enter(loaded.entry, loaded.stack_pointer) }
}

/// For the handlers of the process's system calls and exceptions, while they hold no lock.
fn end(status: u8) -> ! {
    // SAFETY: only those handlers call this, and none has anything to drop by then.
    unsafe { switch::leave(status) }
}
