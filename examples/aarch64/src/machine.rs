//! What any kernel has already: a start, a console, a one-shot timer and an end.
//!
//! It runs at EL1 with the MMU off. A real processor needs the MMU on before it takes a lock.

use core::arch::{asm, global_asm};
use core::fmt::{self, Write};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use syncclock::board::GenericTimer;
use syncclock::{Counter, Span};

const GIC_DISTRIBUTOR: usize = 0x0800_0000;
const GIC_CPU: usize = 0x0801_0000;
const UART: usize = 0x0900_0000;
const VIRTUAL_TIMER_IRQ: u32 = 27;

static WAKES: AtomicU32 = AtomicU32::new(0);

global_asm!(".global start", "start: ldr x0, =stack_top", "mov sp, x0", "b {}", sym boot);

extern "C" fn boot() -> ! {
    write(GIC_DISTRIBUTOR, 1);
    write(GIC_DISTRIBUTOR + 0x100, 1 << VIRTUAL_TIMER_IRQ);
    write(GIC_CPU + 0x04, 0xff);
    write(GIC_CPU, 1);
    crate::main();
    exit(0)
}

fn write(register: usize, value: u32) {
    // SAFETY: each caller names a register of this machine.
    unsafe { (register as *mut u32).write_volatile(value) }
}

/// Interrupts stay masked. One that is pending ends `wfi` all the same.
pub fn halt_for(wait: Span) {
    let cycles = GenericTimer::frequency().cycles_in(wait);
    let end = GenericTimer.read(1).saturating_add(cycles).saturating_add(1);
    // SAFETY: nothing else uses the virtual timer.
    unsafe {
        asm!("msr cntv_cval_el0, {}", "msr cntv_ctl_el0, {}", "isb", "wfi", in(reg) end, in(reg) 1u64)
    };
    WAKES.fetch_add(1, Relaxed);
}

pub fn wakes() -> u32 {
    WAKES.load(Relaxed)
}

pub struct Console;

impl Write for Console {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.bytes().for_each(|byte| write(UART, byte.into()));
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
fn exit(status: u64) -> ! {
    const APPLICATION_EXIT: u64 = 0x20026;
    // SAFETY: the call does not return.
    unsafe {
        asm!("hlt 0xf000", in("x0") 0x18, in("x1") &[APPLICATION_EXIT, status], options(noreturn))
    }
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    println!("error: {}", info.message());
    exit(1)
}
