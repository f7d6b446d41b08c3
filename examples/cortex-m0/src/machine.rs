//! What any kernel has already: a start, a console, critical sections, a timer and an end.

use core::arch::{asm, global_asm};
use core::fmt::{self, Write};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use syncclock::Span;

const UART: usize = 0x4000_2000;
const UART_START: usize = UART + 0x008;
const UART_SENT: usize = UART + 0x11c;
const UART_ENABLE: usize = UART + 0x500;
const UART_DATA: usize = UART + 0x51c;

/// TIMER0. Its register 0 is the alarm, and 1 captures the count.
const TIMER: usize = 0x4000_8000;
const TIMER_CAPTURE: usize = TIMER + 0x044;
const TIMER_RANG: usize = TIMER + 0x140;
const TIMER_INTERRUPTS: usize = TIMER + 0x304;
const TIMER_WIDTH: usize = TIMER + 0x508;
const TIMER_PRESCALER: usize = TIMER + 0x510;
const TIMER_ALARM: usize = TIMER + 0x540;
const TIMER_COUNT: usize = TIMER + 0x544;
const TIMER_IRQ: u32 = 8;

const NVIC_ENABLE: usize = 0xe000_e100;
const NVIC_PEND: usize = 0xe000_e200;

static WAKES: AtomicU32 = AtomicU32::new(0);

global_asm!(
    ".section .vectors, \"a\"",
    ".word stack_top, start",
    ".rept 14 + {irq}", ".word {fault}", ".endr",
    ".word {timer}",
    ".text", ".global start", ".thumb_func",
    "start: ldr r0, =data_start", "ldr r1, =data_image", "ldr r2, =data_end",
    "1: ldmia r1!, {{r3}}", "stmia r0!, {{r3}}", "cmp r0, r2", "blo 1b",
    "bl {boot}",
    irq = const TIMER_IRQ, fault = sym fault, timer = sym timer_interrupt, boot = sym boot,
);

extern "C" fn boot() -> ! {
    for (register, value) in [
        (UART_ENABLE, 4),
        (UART_START, 1),
        (TIMER_WIDTH, 3),
        (TIMER_PRESCALER, 4),
        (TIMER_INTERRUPTS, 1 << 16),
        (TIMER, 1),
        (NVIC_ENABLE, 1 << TIMER_IRQ),
    ] {
        write(register, value);
    }
    crate::main();
    exit(true)
}

extern "C" fn timer_interrupt() {
    write(TIMER_RANG, 0);
    WAKES.store(wakes() + 1, Relaxed);
    crate::on_timer();
}

extern "C" fn fault() -> ! {
    exit(false)
}

fn read(register: usize) -> u32 {
    // SAFETY: each caller names a register of this machine.
    unsafe { (register as *const u32).read_volatile() }
}

fn write(register: usize, value: u32) {
    // SAFETY: as in `read`.
    unsafe { (register as *mut u32).write_volatile(value) }
}

/// An interrupt that captures in between only makes the result a later one.
pub fn microseconds() -> u32 {
    write(TIMER_CAPTURE, 1);
    read(TIMER_COUNT)
}

/// Asks how long to `wait` with interrupts off, so that none can slip in before the halt.
pub fn halt_for(wait: impl FnOnce() -> Span) {
    critical_section::with(|_| {
        let (wait, start) = (wait().as_micros().min(1 << 30) as u32 + 1, microseconds());
        write(TIMER_ALARM, start.wrapping_add(wait));
        // An alarm that the count has passed already would not ring until it had wrapped.
        if microseconds().wrapping_sub(start) >= wait {
            write(NVIC_PEND, 1 << TIMER_IRQ);
        }
        // SAFETY: it only waits.
        unsafe { asm!("wfi") };
    });
}

pub fn wakes() -> u32 {
    WAKES.load(Relaxed)
}

/// A core without compare-and-swap takes the clock's lock in one of these.
struct InterruptsOff;
critical_section::set_impl!(InterruptsOff);

// SAFETY: there is one core, and nothing else runs on it while interrupts are off.
unsafe impl critical_section::Impl for InterruptsOff {
    unsafe fn acquire() -> bool {
        let mask: u32;
        // SAFETY: `release` undoes it.
        unsafe { asm!("mrs {}, primask", "cpsid i", out(reg) mask) };
        mask == 0
    }

    unsafe fn release(were_on: bool) {
        if were_on {
            // SAFETY: they were on before `acquire`.
            unsafe { asm!("cpsie i", "isb") };
        }
    }
}

pub struct Console;

impl Write for Console {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            write(UART_SENT, 0);
            write(UART_DATA, byte.into());
            while read(UART_SENT) == 0 {}
        }
        Ok(())
    }
}

macro_rules! println {
    ($($argument:tt)*) => {{
        use core::fmt::Write;
        _ = writeln!($crate::machine::Console, $($argument)*);
    }};
}
pub(crate) use println;

/// Ends QEMU through semihosting.
fn exit(success: bool) -> ! {
    let reason = if success { 0x20026 } else { 0x20023 };
    // SAFETY: the call does not return.
    unsafe { asm!("bkpt 0xab", in("r0") 0x18, in("r1") reason, options(noreturn)) }
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    println!("error: {}", info.message());
    exit(false)
}
