//! A Cortex-M3 that runs code for a Cortex-M0, and so has no compare-and-swap. A thread changes the
//! clock's rate again and again with interrupts on, while an interrupt and an NMI read the clock.
//! The machine is QEMU's `mps2-an385`, and it ends with a failure if any read goes back.
#![no_std]
#![no_main]

use core::arch::{asm, global_asm};
use core::sync::atomic::{AtomicU32, Ordering::SeqCst};

use syncclock::system::{Board, Config, Exclusion, SystemClock};
use syncclock::{Counter, CounterSpec, Frequency, Span, Timespec};

const HERTZ: u32 = 25_000_000;
const TIMER: usize = 0x4000_0000;
const WATCHDOG: usize = 0x4000_8000;
const SYSTICK: usize = 0xe000_e010;

static CLOCK: SystemClock<Board<Timer, (), InterruptsStayOn>> =
    SystemClock::new(Board::new(Timer, ()));

/// For the thread, the interrupt and the NMI: the low bits of the last read, and the reads so far.
static NANOS: [AtomicU32; 3] = [const { AtomicU32::new(0) }; 3];
static READS: [AtomicU32; 3] = [const { AtomicU32::new(0) }; 3];

global_asm!(
    ".section .vectors, \"a\"",
    ".word stack_top, start, {nmi}",
    ".rept 12", ".word {fault}", ".endr",
    ".word {interrupt}",
    nmi = sym nmi, fault = sym fault, interrupt = sym interrupt,
);

#[unsafe(no_mangle)]
extern "C" fn start() -> ! {
    for (register, value) in [(TIMER + 8, u32::MAX), (TIMER + 4, u32::MAX), (TIMER, 1)] {
        write(register, value);
    }
    let counter = CounterSpec::new(Frequency::from_hz(HERTZ.into())).with_bits(32);
    CLOCK.init(Config::new(counter)).unwrap();

    write(SYSTICK + 4, HERTZ / 10_000 - 1);
    write(SYSTICK, 7);
    steer();
    assert!(READS[1].load(SeqCst) > 1000);

    // Together they leave the thread a fair share, and a prime period lets the NMI land anywhere.
    write(SYSTICK + 4, HERTZ / 4000);
    write(WATCHDOG, 6007);
    write(WATCHDOG + 8, 1);
    (0..20).for_each(|_| steer());
    exit(READS[2].load(SeqCst) > 10_000)
}

/// As `ADJ_TICK` does, between 9000 and 11000.
fn steer() {
    for micros in [9000, 11_000].into_iter().cycle().take(200) {
        CLOCK.lock(|clock| clock.set_tick_increment(Span::from_micros(micros))).unwrap();
        read(0);
        CLOCK.tick();
    }
}

/// Reads the clock as C would, and compares that with every read that has ended.
fn read(reader: usize) {
    let earlier = [0, 1, 2].map(|other| (READS[other].load(SeqCst), NANOS[other].load(SeqCst)));
    let Timespec { tv_sec, tv_nsec } = CLOCK.now().into();
    let nanos = (tv_sec as u32).wrapping_mul(1_000_000_000).wrapping_add(tv_nsec as u32);
    assert!(
        earlier.iter().all(|&(reads, last)| reads == 0 || nanos.wrapping_sub(last) as i32 >= 0)
    );
    NANOS[reader].store(nanos, SeqCst);
    READS[reader].store(earlier[reader].0 + 1, SeqCst);
}

extern "C" fn interrupt() {
    read(1);
}

extern "C" fn nmi() {
    write(WATCHDOG + 0xc, 1);
    read(2);
}

extern "C" fn fault() -> ! {
    exit(false)
}

struct Timer;

impl Counter for Timer {
    fn read(&self, _: u8) -> u64 {
        // SAFETY: it is the timer's count, which runs down.
        (!unsafe { ((TIMER + 4) as *const u32).read_volatile() }).into()
    }
}

fn write(register: usize, value: u32) {
    // SAFETY: each caller names a register of this machine.
    unsafe { (register as *mut u32).write_volatile(value) }
}

/// There is one thread, and the handlers only read.
struct InterruptsStayOn;

impl Exclusion for InterruptsStayOn {
    fn without_interrupts<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
}

struct Primask;
critical_section::set_impl!(Primask);

// SAFETY: there is one core. The NMI uses only the clock's reads, which allow for it.
unsafe impl critical_section::Impl for Primask {
    unsafe fn acquire() -> u32 {
        let mask;
        // SAFETY: `release` undoes it.
        unsafe { asm!("mrs {}, primask", "cpsid i", out(reg) mask) };
        mask
    }

    unsafe fn release(mask: u32) {
        // SAFETY: it restores the mask that `acquire` found.
        unsafe { asm!("msr primask, {}", in(reg) mask) };
    }
}

/// Ends QEMU through semihosting.
fn exit(success: bool) -> ! {
    let reason = if success { 0x20026 } else { 0x20023 };
    // SAFETY: the call does not return.
    unsafe { asm!("bkpt 0xab", in("r0") 0x18, in("r1") reason, options(noreturn)) }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    exit(false)
}
