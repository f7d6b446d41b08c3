//! The registers of the local APIC: in x2APIC mode if the processor has it, and else in xAPIC mode.

use super::memory;
use core::arch::x86_64::__cpuid;
use spin::Once;
use syncclock_pc::Apic;
use volatile::VolatilePtr;
use x86_64::registers::model_specific::{ApicBase, ApicBaseFlags, Msr};

/// The vector of an interrupt that was withdrawn. It must not be acknowledged.
pub(super) const SPURIOUS_VECTOR: u8 = 255;

const CPUID_X2APIC: u32 = 1 << 21;
const FIRST_MSR: u32 = 0x800;

const ENABLED: u32 = 1 << 8;
const FROM_8259: u32 = 0b111 << 8;
const MASKED: u32 = 1 << 16;

/// The physical address of the registers. Unset in x2APIC mode, where they are MSRs.
static XAPIC: Once<u64> = Once::new();

/// A register, by its offset in xAPIC mode.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "the names are those of Intel's manual")]
pub enum Register {
    Id = 0x20,
    TaskPriority = 0x80,
    EndOfInterrupt = 0xb0,
    Spurious = 0xf0,
    InterruptCommand = 0x300,
    Timer = 0x320,
    Lint0 = 0x350,
    InitialCount = 0x380,
    Divider = 0x3e0,
}

impl Register {
    /// Reads this processor's register.
    pub fn read(self) -> u32 {
        // SAFETY: in x2APIC mode each register has an MSR, and reading one has no effect.
        self.mapped().map_or_else(|| unsafe { self.msr().read() } as u32, VolatilePtr::read)
    }

    /// Writes this processor's register.
    ///
    /// # Safety
    /// Whatever interrupt the write brings about must be provided for.
    pub unsafe fn write(self, value: u32) {
        match self.mapped() {
            Some(register) => register.write(value),
            // SAFETY: in x2APIC mode each register has an MSR.
            None => unsafe { self.msr().write(value.into()) },
        }
    }

    fn mapped(self) -> Option<VolatilePtr<'static, u32>> {
        // SAFETY: the APIC is below 4 GiB, and so in the physical window.
        XAPIC.get().map(|base| unsafe { VolatilePtr::new(memory::at(base + self as u64)) })
    }

    fn msr(self) -> Msr {
        Msr::new(FIRST_MSR + self as u32 / 16)
    }
}

/// Switches this processor's APIC on, with the 8259 shut out.
///
/// # Safety
/// Interrupts must stay off until the spurious vector has a handler.
pub unsafe fn init() {
    let (frame, flags) = ApicBase::read();
    let flags = flags | ApicBaseFlags::LAPIC_ENABLE;
    // SAFETY: an APIC that is off must pass through xAPIC mode, and none leaves x2APIC mode here.
    // The registers ask for no interrupt but the spurious one.
    unsafe {
        ApicBase::write(frame, flags);
        if flags.contains(ApicBaseFlags::X2APIC_ENABLE) || __cpuid(1).ecx & CPUID_X2APIC != 0 {
            ApicBase::write(frame, flags | ApicBaseFlags::X2APIC_ENABLE);
        } else {
            XAPIC.call_once(|| frame.start_address().as_u64());
        }
        Register::Spurious.write(ENABLED | u32::from(SPURIOUS_VECTOR));
        Register::TaskPriority.write(0);
        Register::Lint0.write(MASKED);
    }
}

/// `xAPIC` or `x2APIC`.
pub fn mode() -> &'static str {
    if XAPIC.is_completed() { "xAPIC" } else { "x2APIC" }
}

/// How the registers are reached.
pub fn access() -> Apic {
    XAPIC
        .get()
        .map_or(Apic::X2, |&base| Apic::Mapped(memory::at::<u8>(base).expose_provenance().get()))
}

/// This processor's number, as interrupts are addressed to it.
pub(super) fn id() -> u32 {
    Register::Id.read() >> if XAPIC.is_completed() { 24 } else { 0 }
}

/// Lets the 8259's interrupts through.
pub(super) fn admit_8259() {
    // SAFETY: the 8259 keeps each line masked until it has a handler.
    unsafe { Register::Lint0.write(FROM_8259) };
}

/// Ends an interrupt from the timer or an I/O APIC.
pub fn end_of_interrupt() {
    // SAFETY: this only lets the next interrupt through.
    unsafe { Register::EndOfInterrupt.write(0) };
}
