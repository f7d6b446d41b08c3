//! System calls. The library has all those about time, given a way into the process's memory.

use super::{runtime, space};
use core::sync::atomic::Ordering::Relaxed;
use syncclock::calls::{Abi, Caller, Fault, Outcome};
use syncclock_kernel::{clock::CLOCK, sleep};

struct Process;

impl Caller for Process {
    #[inline]
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), Fault> {
        space::reading(address, bytes.len(), |memory| bytes.copy_from_slice(memory)).ok_or(Fault)
    }

    #[inline]
    fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), Fault> {
        space::write(address, bytes).ok_or(Fault)
    }

    fn is_privileged(&self) -> bool {
        runtime::PRIVILEGED.load(Relaxed)
    }
}

pub extern "C" fn dispatch(number: u64, arguments @ &[a, b, c, d, ..]: &[u64; 6]) -> i64 {
    match CLOCK.syscall(&mut Process, Abi::X86_64.decode(number), [a, b, c, d]) {
        Outcome::Return(result) => result,
        // There are no signals, so a sleep is never cut short and leaves no remainder.
        Outcome::Sleep { deadline, .. } => {
            sleep::until(deadline);
            0
        }
        Outcome::NotOurs => runtime::dispatch(number, arguments),
    }
}
