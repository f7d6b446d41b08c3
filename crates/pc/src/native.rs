//! The machine's own ports, counters and interrupt flag.

use core::arch::asm;
#[cfg(target_arch = "x86")]
use core::arch::x86::__cpuid_count;
#[cfg(target_arch = "x86_64")]
use core::arch::x86_64::__cpuid_count;
use core::marker::PhantomData;
use core::ptr::with_exposed_provenance_mut;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Acquire;

use syncclock::system::Exclusion;

use crate::hardware::{Hardware, Native};
use crate::platform::Pc;

impl<L: Exclusion> Pc<Native<L>> {
    /// This machine.
    pub const fn new() -> Self {
        Self::with_hardware(Native(PhantomData))
    }
}

impl<L: Exclusion> Default for Pc<Native<L>> {
    fn default() -> Self {
        Self::new()
    }
}

impl<L: Exclusion> Hardware for Native<L> {
    #[inline]
    fn inb(&self, port: u16) -> u8 {
        let value;
        // SAFETY: the caller of `claim` gave the drivers their ports, which affect no memory.
        unsafe { asm!("in al, dx", out("al") value, in("dx") port, options(nomem, nostack)) };
        value
    }

    #[inline]
    fn outb(&self, port: u16, value: u8) {
        // SAFETY: as in `inb`.
        unsafe { asm!("out dx, al", in("al") value, in("dx") port, options(nomem, nostack)) };
    }

    #[inline]
    fn inl(&self, port: u16) -> u32 {
        let value;
        // SAFETY: as in `inb`.
        unsafe { asm!("in eax, dx", out("eax") value, in("dx") port, options(nomem, nostack)) };
        value
    }

    #[allow(unused_unsafe, reason = "older compilers ask for it")]
    fn cpuid(&self, leaf: u32) -> [u32; 4] {
        // SAFETY: every processor since the Pentium has the instruction.
        let answer = unsafe { __cpuid_count(leaf, 0) };
        [answer.eax, answer.ebx, answer.ecx, answer.edx]
    }

    #[inline]
    fn tsc(&self) -> u64 {
        if !self.prepare_rdtsc() {
            return 0;
        }
        let (low, high): (u32, u32);
        // SAFETY: the processor has the instruction, which only writes the registers named.
        unsafe {
            asm!("rdtsc", out("eax") low, out("edx") high, options(nostack, preserves_flags))
        };
        u64::from(high) << 32 | u64::from(low)
    }

    #[inline(always)]
    fn without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T {
        L::without_interrupts(work)
    }

    #[inline(always)]
    fn without_preemption<T>(&self, work: impl FnOnce() -> T) -> T {
        L::without_preemption(work)
    }

    fn read_hpet(&self, address: usize) -> u32 {
        // SAFETY: the caller of `claim` vouched that the HPET's registers stay mapped here.
        unsafe { with_exposed_provenance_mut::<u32>(address).read_volatile() }
    }

    fn write_hpet(&self, address: usize, value: u32) {
        // SAFETY: as in `read_hpet`.
        unsafe { with_exposed_provenance_mut::<u32>(address).write_volatile(value) }
    }

    fn read_msr(&self, register: u32) -> u64 {
        let (low, high): (u32, u32);
        // SAFETY: this is ring 0, and the drivers read only registers that CPUID offers.
        unsafe {
            asm!("rdmsr", in("ecx") register, out("eax") low, out("edx") high, options(nostack))
        };
        u64::from(high) << 32 | u64::from(low)
    }

    fn write_msr(&self, register: u32, value: u64) {
        let (low, high) = (value as u32, (value >> 32) as u32);
        // SAFETY: likewise. The hypervisor then writes only the page that the caller of `claim` gave.
        unsafe {
            asm!("wrmsr", in("ecx") register, in("eax") low, in("edx") high, options(nostack))
        };
    }

    #[inline]
    fn read_page(&self, address: usize) -> u32 {
        // SAFETY: the caller of `claim` vouched that the page stays mapped here.
        unsafe { AtomicU32::from_ptr(with_exposed_provenance_mut(address)).load(Acquire) }
    }

    fn write_page(&self, address: usize, value: u8) {
        // SAFETY: as in `read_page`. It is an instruction, since other CPUs load the whole word.
        unsafe { asm!("mov [{}], {}", in(reg) address, in(reg_byte) value, options(nostack)) };
    }
}

impl<L: Exclusion> Native<L> {
    /// Waits for all earlier loads, and says whether there is a TSC.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    fn prepare_rdtsc(&self) -> bool {
        // SAFETY: every x86_64 has the instruction.
        unsafe { asm!("lfence", options(nostack, preserves_flags)) };
        true
    }

    /// The same. `lfence` came with SSE2, and before it only `cpuid` holds `rdtsc` back.
    #[cfg(target_arch = "x86")]
    #[inline]
    fn prepare_rdtsc(&self) -> bool {
        use core::sync::atomic::{AtomicBool, Ordering::SeqCst, compiler_fence};
        const TSC: u32 = 1 << 4;
        const SSE2: u32 = 1 << 26;
        // Set once, during `init`.
        static HAS_BOTH: AtomicBool = AtomicBool::new(false);

        if HAS_BOTH.load(SeqCst) {
            // SAFETY: CPUID has said that the processor has the instruction.
            unsafe { asm!("lfence", options(nostack, preserves_flags)) };
            return true;
        }
        compiler_fence(SeqCst);
        let [.., features] = self.cpuid(1);
        if features & (TSC | SSE2) == TSC | SSE2 {
            HAS_BOTH.store(true, SeqCst);
        }
        features & TSC != 0
    }
}
