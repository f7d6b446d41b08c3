//! The one ring-3 process.

mod calls;
mod gate;
mod load;
mod runtime;
mod space;
mod switch;

use core::sync::atomic::Ordering::Relaxed;
use syncclock_kernel::{
    eprintln,
    machine::{exceptions, fw_cfg},
};
use syncclock_protocol::file;

/// A shell's status for a file that cannot be executed.
const CANNOT_RUN: u8 = 126;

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
    runtime::PRIVILEGED.store(fw_cfg::read(file::UNPRIVILEGED).is_none(), Relaxed);
    runtime::start_heap(loaded.heap);
    exceptions::IN_RING_3.call_once(|| {
        |fault| {
            eprintln!("error: the program crashed: {fault}");
            switch::end(128 + fault.signal)
        }
    });
    gate::init();
    // SAFETY: the gate is set up, and the loader has checked that the entry is inside the program.
    unsafe { switch::enter(loaded.entry, loaded.stack_pointer) }
}
