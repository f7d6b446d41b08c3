//! What the drivers ask of the machine.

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

    /// Reads 32 bits from the port of [`Config::pm_timer`](crate::Config::pm_timer).
    fn inl(&self, _port: u16) -> u32 {
        u32::MAX
    }

    /// What CPUID gives in EAX, EBX, ECX and EDX for a leaf, with ECX at 0.
    fn cpuid(&self, _leaf: u32) -> [u32; 4] {
        [0; 4]
    }
}

/// The machine itself. The only one lives inside a [`PcClock`](crate::PcClock), which leaves it
/// alone until the caller of [`init`](crate::PcClock::init) has vouched for the ports.
pub struct Native(pub(crate) ());
