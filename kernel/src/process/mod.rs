//! The one ring-3 process.

mod caller;
mod calls;
mod deliver;
mod descriptors;
mod files;
mod gate;
mod load;
mod masks;
mod runtime;
mod signals;
mod space;
mod switch;
mod timers;

use core::sync::atomic::Ordering::Relaxed;
use syncclock_kernel::{
    eprintln,
    machine::{exceptions, fw_cfg, trap::Registers},
    tick,
};
use syncclock_protocol::file;
use timers::{THREAD, TIMERS};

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
    caller::PRIVILEGED.store(fw_cfg::read(file::UNPRIVILEGED).is_none(), Relaxed);
    runtime::start_heap(loaded.heap);
    exceptions::IN_RING_3.call_once(|| {
        |fault| {
            eprintln!("error: the program crashed: {fault}");
            switch::end(128 + fault.signal)
        }
    });
    gate::init();
    if TIMERS.spawn(&THREAD, caller::PID, caller::PID).is_err() {
        eprintln!("error: cannot run the program: {}", space::OutOfMemory);
        return CANNOT_RUN;
    }
    tick::ON_ALARM.call_once(|| on_alarm);
    TIMERS.switch(None, Some(&THREAD));
    TIMERS.leave_kernel(&THREAD);
    // SAFETY: the gate is set up, and the loader has checked that the entry is inside the program.
    let status = unsafe { switch::enter(loaded.entry, loaded.stack_pointer) };
    TIMERS.exit(&THREAD);
    (0..descriptors::DESCRIPTORS as i32).for_each(|descriptor| _ = files::close(descriptor));
    status
}

fn on_alarm(registers: &mut Registers) {
    if !registers.is_user() {
        return TIMERS.run();
    }
    TIMERS.enter_kernel(&THREAD);
    TIMERS.run();
    if masks::ATTENTION.load(Relaxed) {
        deliver::before_return(registers);
    }
    TIMERS.leave_kernel(&THREAD);
}
