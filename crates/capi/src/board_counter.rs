//! A board's counter: the kernel's function, or one of the processor's own.
#![allow(unused_imports, unused_macros, reason = "each processor has other counters, and x86 none")]

use core::ffi::{c_int, c_void};

use syncclock::{Counter, CounterSpec, Frequency, board::*};

use crate::constants::SYNCCLOCK_ENODEV;
use crate::setup::*;
use crate::values::INVALID;

pub(crate) type Read = unsafe extern "C" fn(*mut c_void) -> u64;

/// The counter that a board describes, or a negated errno.
///
/// # Safety
///
/// The clock has not started, and the board's registers stay usable.
#[inline(always)]
pub(crate) unsafe fn choose(board: &CBoardHardware) -> Result<(Read, CounterSpec), c_int> {
    if (board.counter == SYNCCLOCK_BOARD_MTIME) != (board.counter_address != 0) {
        return Err(INVALID);
    }
    let (read, own) = match board.read_counter {
        // SAFETY: the caller makes the same promises.
        None => unsafe { ready(board) }?,
        Some(read) if board.counter == SYNCCLOCK_BOARD_DEFAULT => (read, UNKNOWN),
        Some(_) => return Err(INVALID),
    };
    let frequency = match board.counter_hz {
        0 => own.frequency,
        hertz => Frequency::from_hz(hertz),
    };
    let bits = if board.counter_bits == 0 { own.bits } else { board.counter_bits };
    if frequency.as_hz() < 2 || bits > own.bits {
        return Err(INVALID);
    }
    Ok((read, CounterSpec::new(frequency).with_bits(bits)))
}

/// Has 64 bits, and a frequency that only the kernel knows.
const UNKNOWN: CounterSpec = CounterSpec::new(Frequency::from_hz(0));

/// A function of the kernel's kind that reads a [`Counter`].
macro_rules! reader {
    ($counter:expr) => {{
        extern "C" fn read(_: *mut c_void) -> u64 {
            $counter.read(1)
        }
        read
    }};
}

/// # Safety
///
/// As for [`choose`].
#[inline(always)]
unsafe fn ready(board: &CBoardHardware) -> Result<(Read, CounterSpec), c_int> {
    match board.counter {
        #[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
        SYNCCLOCK_BOARD_DEFAULT => Ok((reader!(RiscvTime), UNKNOWN)),
        #[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
        SYNCCLOCK_BOARD_MTIME => {
            // SAFETY: it has no address yet.
            static MTIME: Mtime = unsafe { Mtime::new(0) };
            // SAFETY: the caller vouches for the address.
            unsafe { MTIME.set_address(board.counter_address) };
            Ok((reader!(MTIME), UNKNOWN))
        }
        #[cfg(all(target_arch = "arm", target_has_atomic = "64"))]
        SYNCCLOCK_BOARD_DEFAULT if !GenericTimer::is_present() => Err(-SYNCCLOCK_ENODEV),
        #[cfg(any(target_arch = "aarch64", all(target_arch = "arm", target_has_atomic = "64")))]
        SYNCCLOCK_BOARD_DEFAULT => {
            Ok((reader!(GenericTimer), CounterSpec::new(GenericTimer::frequency())))
        }
        #[cfg(all(target_os = "none", target_arch = "arm", not(target_has_atomic = "64")))]
        SYNCCLOCK_BOARD_SYSTICK => {
            static SYSTICK: SysTick = SysTick::new();
            Ok((reader!(SYSTICK), UNKNOWN))
        }
        #[cfg(all(target_os = "none", target_arch = "arm", not(target_has_atomic = "64")))]
        SYNCCLOCK_BOARD_DWT => match CycleCounter::enable() {
            true => Ok((reader!(CycleCounter), UNKNOWN.with_bits(32))),
            false => Err(-SYNCCLOCK_ENODEV),
        },
        _ => Err(INVALID),
    }
}
