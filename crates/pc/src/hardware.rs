//! The only place that touches the machine.

use x86_64::instructions::{interrupts, port::Port};

/// What the drivers need from the machine. Tests implement it with models of the chips.
pub trait Hardware {
    /// Reads an I/O port.
    fn inb(&self, port: u16) -> u8;

    /// Writes an I/O port.
    fn outb(&self, port: u16, value: u8);

    /// Reads the time-stamp counter, after every load before it.
    fn tsc(&self) -> u64;

    /// Runs `work` with this CPU's interrupts off.
    fn without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T;

    /// Reads a register of the HPET, at [`Config::hpet`](crate::Config::hpet) plus its offset.
    fn read_hpet(&self, _address: usize) -> u32 {
        u32::MAX
    }

    /// Writes a register of the HPET.
    fn write_hpet(&self, _address: usize, _value: u32) {}
}

/// The machine itself. The only one lives inside a [`PcClock`](crate::PcClock), which leaves it
/// alone until the caller of [`init`](crate::PcClock::init) has vouched for the ports.
pub struct Native(pub(crate) ());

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
