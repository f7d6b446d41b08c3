//! The only place that touches the machine.

use x86_64::instructions::{interrupts, port::Port};

use crate::clock::PcClock;
use crate::hardware::{Hardware, Native};

impl PcClock {
    /// A clock that stands at zero until [`init`](Self::init).
    pub const fn new() -> Self {
        Self::with_hardware(Native(()))
    }
}

impl Default for PcClock {
    fn default() -> Self {
        Self::new()
    }
}

impl Hardware for Native {
    #[inline]
    fn inb(&self, port: u16) -> u8 {
        // SAFETY: the caller of `init` gave the drivers their ports, which affect no memory.
        unsafe { Port::new(port).read() }
    }

    #[inline]
    fn outb(&self, port: u16, value: u8) {
        // SAFETY: as in `inb`.
        unsafe { Port::new(port).write(value) }
    }

    #[inline]
    fn inl(&self, port: u16) -> u32 {
        // SAFETY: as in `inb`.
        unsafe { Port::new(port).read() }
    }

    fn cpuid(&self, leaf: u32) -> [u32; 4] {
        let answer = core::arch::x86_64::__cpuid_count(leaf, 0);
        [answer.eax, answer.ebx, answer.ecx, answer.edx]
    }

    #[inline]
    fn tsc(&self) -> u64 {
        let (low, high): (u32, u32);
        // SAFETY: every x86_64 has both instructions, and they only write the registers named.
        unsafe {
            core::arch::asm!(
                "lfence",
                "rdtsc",
                out("eax") low,
                out("edx") high,
                options(nostack, preserves_flags),
            );
        }
        u64::from(high) << 32 | u64::from(low)
    }

    #[inline]
    fn without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T {
        interrupts::without_interrupts(work)
    }

    #[cfg(feature = "hpet")]
    fn read_hpet(&self, address: usize) -> u32 {
        register(address).map_or(u32::MAX, |register| register.read())
    }

    #[cfg(feature = "hpet")]
    fn write_hpet(&self, address: usize, value: u32) {
        if let Some(register) = register(address) {
            register.write(value);
        }
    }
}

#[cfg(feature = "hpet")]
fn register(address: usize) -> Option<volatile::VolatilePtr<'static, u32>> {
    let pointer = core::ptr::NonNull::new(core::ptr::with_exposed_provenance_mut(address))?;
    // SAFETY: the caller of `init` vouched that the HPET's registers stay mapped here.
    Some(unsafe { volatile::VolatilePtr::new(pointer) })
}
