//! The local APIC's timer, one shot at a time.

use core::arch::asm;
use core::ptr::with_exposed_provenance_mut;

use syncclock::{Clock, Counter, Error, Frequency, Span};

/// The timer's registers, by their offsets in xAPIC mode.
const VECTOR: u32 = 0x320;
const INITIAL_COUNT: u32 = 0x380;
const CURRENT_COUNT: u32 = 0x390;
const DIVIDER: u32 = 0x3e0;
const FIRST_MSR: u32 = 0x800;

const MASKED: u32 = 1 << 16;
/// The divider's settings for 1, 2, 4 and so on to 128.
const DIVIDERS: [u8; 8] = [0b1011, 0b0000, 0b0001, 0b0010, 0b0011, 0b1000, 0b1001, 0b1010];

/// Even with the PIT's 838 ns at each end, this gives the timer's rate to one part in `RATE_ERROR`.
const CALIBRATION: Span = Span::from_millis(4);
const RATE_ERROR: u64 = 2048;
/// A read of the clock takes over a nanosecond, so one that needs more reads than this stands.
const LOOKS: u32 = 1 << 22;

/// A shot that is no longer than this is off by at most 30 µs, and is aimed at its very end.
const SHORT: Span = Span::from_millis(60);
/// A shot is longer by a cycle and by one part in this, so that a second one is seldom needed.
const MARGIN: u64 = 1 << 15;

/// How the local APIC's registers are reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Apic {
    /// xAPIC mode: they are mapped, uncached, at this virtual address.
    Mapped(usize),
    /// x2APIC mode: they are MSRs.
    X2,
}

/// The local APIC's timer, for waking at a time. One value serves all CPUs: each call acts on the
/// timer of the CPU that makes it, and sets that up afresh. The end of interrupt is yours to send.
///
/// ```no_run
/// use syncclock::system::SystemClock;
/// use syncclock_pc::{Apic, ApicTimer, Pc};
///
/// static CLOCK: SystemClock<Pc> = SystemClock::new(Pc::new());
///
/// // SAFETY: this is ring 0, the APIC is enabled in x2APIC mode, and vector 48 has a handler.
/// let timer = unsafe { ApicTimer::new(Apic::X2, 48, &CLOCK) }?;
/// timer.arm(CLOCK.next_tick());
/// # Ok::<(), syncclock::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ApicTimer {
    apic: Apic,
    vector: u8,
    frequency: Frequency,
}

impl ApicTimer {
    /// Measures the timer against a clock that has started, in 4 ms, and leaves it stopped.
    ///
    /// # Safety
    ///
    /// Wherever the timer is used, that is in ring 0, the APIC is enabled and can be reached as
    /// `apic` says, and `vector` has a handler.
    pub unsafe fn new(apic: Apic, vector: u8, clock: &Clock<impl Counter>) -> Result<Self, Error> {
        if vector < 32 {
            return Err(Error::Vector);
        }
        let timer = Self { apic, vector, frequency: Frequency::from_hz(0) };
        // A debugger may hold the machine until the count has run out.
        let measured = timer.measure(clock).or_else(|_| timer.measure(clock));
        timer.stop();
        Ok(Self { frequency: measured?, ..timer })
    }

    fn measure(&self, clock: &Clock<impl Counter>) -> Result<Frequency, Error> {
        self.start(MASKED, 0, u32::MAX);
        let (begin, first) = self.sample(clock);
        (0..LOOKS).find(|_| clock.raw() - begin >= CALIBRATION).ok_or(Error::NotStarted)?;
        let (end, last) = self.sample(clock);
        let counted = (1..first).contains(&last).then(|| first - last);
        Ok(Frequency::measured(counted.ok_or(Error::ApicStopped)?.into(), end - begin))
    }

    /// Raw time and the count at one moment: of a few tries, the one that was least interrupted.
    fn sample(&self, clock: &Clock<impl Counter>) -> (Span, u32) {
        let mut best = (Span::MAX, Span::ZERO, 0);
        for _ in 0..5 {
            let (before, count) = (clock.raw(), self.read(CURRENT_COUNT));
            let took = clock.raw() - before;
            if took < best.0 {
                best = (took, before, count);
            }
        }
        (best.1, best.2)
    }

    /// How fast the timer counts, undivided.
    pub const fn frequency(&self) -> Frequency {
        self.frequency
    }

    /// Asks for one interrupt by the end of `wait`, in raw time, in place of any asked for before.
    ///
    /// It may come early, so ask the clock again on waking. A wait over 60 ms is cut by a 2048th,
    /// which leaves the rest to a short and exact shot. The timer's range is 2³⁹ of its cycles.
    pub fn arm(&self, wait: Span) {
        let cycles = self.frequency.cycles_in(wait);
        let cycles =
            if wait > SHORT { cycles - cycles / RATE_ERROR } else { cycles + cycles / MARGIN + 1 };
        // The least divider that makes the count fit gives the finest shot.
        let shift = (cycles.ilog2() as usize).saturating_sub(31).min(DIVIDERS.len() - 1);
        self.start(0, shift, (cycles >> shift).try_into().unwrap_or(u32::MAX));
    }

    /// Withdraws the interrupt that was asked for, unless it is already pending.
    pub fn stop(&self) {
        self.write(INITIAL_COUNT, 0);
    }

    /// Counts down from `count`, once in 2^`shift` cycles.
    fn start(&self, mask: u32, shift: usize, count: u32) {
        self.write(VECTOR, mask | u32::from(self.vector));
        self.write(DIVIDER, DIVIDERS[shift].into());
        self.write(INITIAL_COUNT, count);
    }

    fn read(&self, offset: u32) -> u32 {
        let value;
        // SAFETY: the caller of `new` vouched for the registers.
        unsafe {
            match self.apic {
                Apic::Mapped(base) => value = register(base, offset).read_volatile(),
                Apic::X2 => asm!("rdmsr", in("ecx") msr(offset), out("eax") value, out("edx") _),
            }
        }
        value
    }

    fn write(&self, offset: u32, value: u32) {
        // SAFETY: the caller of `new` vouched for the registers and for the interrupt.
        unsafe {
            match self.apic {
                Apic::Mapped(base) => register(base, offset).write_volatile(value),
                Apic::X2 => asm!("wrmsr", in("ecx") msr(offset), in("eax") value, in("edx") 0),
            }
        }
    }
}

fn register(base: usize, offset: u32) -> *mut u32 {
    with_exposed_provenance_mut(base + offset as usize)
}

fn msr(offset: u32) -> u32 {
    FIRST_MSR + offset / 16
}
