//! What the drivers ask of the machine.

use core::marker::PhantomData;

use syncclock::system::Interrupts;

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

    /// Runs `work` with this CPU's other tasks kept out.
    fn without_preemption<T>(&self, work: impl FnOnce() -> T) -> T {
        self.without_interrupts(work)
    }

    /// Reads a register of the HPET, at [`Chips::hpet`](crate::Chips::hpet) plus its offset.
    fn read_hpet(&self, _address: usize) -> u32 {
        u32::MAX
    }

    /// Writes a register of the HPET.
    fn write_hpet(&self, _address: usize, _value: u32) {}

    /// Reads 32 bits from the port of [`Chips::pm_timer`](crate::Chips::pm_timer).
    fn inl(&self, _port: u16) -> u32 {
        u32::MAX
    }

    /// What CPUID gives in EAX, EBX, ECX and EDX for a leaf, with ECX at 0.
    fn cpuid(&self, _leaf: u32) -> [u32; 4] {
        [0; 4]
    }

    /// Reads a model-specific register that a hypervisor's CPUID offers.
    fn read_msr(&self, _register: u32) -> u64 {
        0
    }

    /// Writes one.
    fn write_msr(&self, _register: u32, _value: u64) {}

    /// Reads an aligned word of [`Chips::hypervisor_page`](crate::Chips::hypervisor_page), at its
    /// virtual address.
    fn read_page(&self, _address: usize) -> u32 {
        0
    }

    /// Writes a byte of that page.
    fn write_page(&self, _address: usize, _value: u8) {}
}

/// Whether CPUID says that this is a virtual machine.
pub(crate) fn is_guest(hardware: &impl Hardware) -> bool {
    hardware.cpuid(1)[2] & 1 << 31 != 0
}

/// The machine itself, with a kernel's [`Exclusion`](syncclock::system::Exclusion), whose
/// `without_interrupts` must really mask them. The only one lives inside a [`Pc`](crate::Pc), which
/// leaves the chips alone until they have been [claimed](crate::Chips::claim).
pub struct Native<L = Interrupts>(pub(crate) PhantomData<fn() -> L>);
