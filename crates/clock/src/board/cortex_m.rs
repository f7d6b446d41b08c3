//! A Cortex-M's SysTick and cycle counter. Both need privileged mode.
#![allow(unsafe_code, reason = "the counters are system registers")]

use core::ptr::with_exposed_provenance_mut;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicU32, compiler_fence};

use crate::Counter;
use crate::counters::Shared;
use crate::system::{Exclusion, Interrupts};

const SYST_CSR: Register = Register(0xe000_e010);
const SYST_RVR: Register = Register(0xe000_e014);
const SYST_CVR: Register = Register(0xe000_e018);
const COUNTFLAG: u32 = 1 << 16;

const DEMCR: Register = Register(0xe000_edfc);
const TRCENA: u32 = 1 << 24;
const DWT_CTRL: Register = Register(0xe000_1000);
const CYCCNTENA: u32 = 1;
const NOCYCCNT: u32 = 1 << 25;
const DWT_CYCCNT: Register = Register(0xe000_1004);
const DWT_LAR: Register = Register(0xe000_1fb0);
const UNLOCK: u32 = 0xc5ac_ce55;

/// A word of the private peripheral bus. A core sees its own accesses in order, so only the compiler
/// has to be kept from moving them.
struct Register(usize);

impl Register {
    fn get(&self) -> u32 {
        compiler_fence(SeqCst);
        // SAFETY: the architecture puts a register at each of the addresses above.
        let value = unsafe { with_exposed_provenance_mut::<u32>(self.0).read_volatile() };
        compiler_fence(SeqCst);
        value
    }

    fn set(&self, value: u32) {
        // SAFETY: as in `get`.
        unsafe { with_exposed_provenance_mut::<u32>(self.0).write_volatile(value) };
    }
}

/// SysTick, with any reload value, as a counter of 64 bits at the frequency of its clock source.
/// Starting it is yours, and its reload value must then stay.
///
/// It shows only that it has wrapped, and not how often. So call `tick` from its interrupt, and keep
/// that waiting for less than a period: each period that passes without a read is lost. Leave
/// `SYST_CSR` unread, since that clears the flag. A read masks interrupts for a moment, and an NMI in
/// the middle of one gets the previous count.
#[derive(Default)]
pub struct SysTick {
    /// The last count, and how far into its period that was.
    count: Shared,
    position: AtomicU32,
    is_reading: AtomicBool,
}

impl SysTick {
    /// Make only one, since each would take the flag from the others.
    pub const fn new() -> Self {
        Self {
            count: Shared::new(),
            position: AtomicU32::new(0),
            is_reading: AtomicBool::new(false),
        }
    }

    /// The cycles since the last call. SysTick counts down, and a period begins as it reaches zero.
    fn advance(&self) -> u32 {
        let (first, has_wrapped) = (SYST_CVR.get(), SYST_CSR.get() & COUNTFLAG != 0);
        let value = if has_wrapped { SYST_CVR.get() } else { first };
        let (period, last) = (SYST_RVR.get().wrapping_add(1), self.position.load(Relaxed));
        let position = match value {
            0 if has_wrapped => 0,
            // It has not started, or has not moved since its flag was taken.
            0 => last,
            _ => period.saturating_sub(value),
        };
        self.position.store(position, Relaxed);
        // A wrap whose flag somebody else has taken may still show in the position.
        let wrapped = if has_wrapped || position < last { period } else { 0 };
        position.saturating_add(wrapped).saturating_sub(last)
    }
}

impl Counter for SysTick {
    fn read(&self, _: u8) -> u64 {
        Interrupts::without_interrupts(|| {
            if self.is_reading.load(Relaxed) {
                return self.count.get();
            }
            self.is_reading.store(true, Relaxed);
            let cycles = self.advance();
            let count = self.count.get().wrapping_add(cycles.into());
            self.count.set(count);
            compiler_fence(SeqCst);
            self.is_reading.store(false, Relaxed);
            count
        })
    }
}

/// The DWT's `CYCCNT`: 32 bits at the core's frequency. Many chips stop it while the core sleeps,
/// and a debugger may switch it off.
#[derive(Clone, Copy, Debug, Default)]
pub struct CycleCounter;

impl CycleCounter {
    /// Switches it on, and says whether the core has one. A Cortex-M0 or M23 does not.
    #[must_use]
    pub fn enable() -> bool {
        if cfg!(not(target_has_atomic = "8")) {
            return false;
        }
        DEMCR.set(DEMCR.get() | TRCENA);
        // A Cortex-M7 ignores other writes until this one.
        DWT_LAR.set(UNLOCK);
        DWT_CTRL.set(DWT_CTRL.get() | CYCCNTENA);
        DWT_CTRL.get() & (NOCYCCNT | CYCCNTENA) == CYCCNTENA
    }
}

impl Counter for CycleCounter {
    #[inline]
    fn read(&self, _: u8) -> u64 {
        DWT_CYCCNT.get().into()
    }
}
