//! What any kernel has already: a way in, interrupts, a serial port and a way out.

use core::fmt::{self, Display, Write};

use pic8259::ChainedPics;
use x86_64::VirtAddr;
use x86_64::instructions::{hlt, interrupts, port::Port};
use x86_64::structures::idt::InterruptDescriptorTable;

core::arch::global_asm!(include_str!("start.s"), options(att_syntax));

unsafe extern "C" {
    fn timer_entry();
}

const TIMER: u8 = 32;

pub fn enable_timer_interrupt() {
    static mut IDT: InterruptDescriptorTable = InterruptDescriptorTable::new();
    let idt = &raw mut IDT;
    // SAFETY: this runs once, on one CPU with interrupts off, and `timer_entry` ends in `iretq`.
    unsafe {
        (&mut *idt)[TIMER].set_handler_addr(VirtAddr::from_ptr(timer_entry as *const ()));
        (*idt).load();
        let mut pics = ChainedPics::new_contiguous(TIMER);
        pics.initialize();
        pics.write_masks(0xfe, 0xff);
    }
    interrupts::enable();
}

pub fn end_of_interrupt() {
    // SAFETY: the PICs are at these vectors, and the timer's interrupt is in service.
    unsafe { ChainedPics::new_contiguous(TIMER).notify_end_of_interrupt(TIMER) }
}

struct Com1;

impl Write for Com1 {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // SAFETY: the port affects no memory, and QEMU's is always ready.
        text.bytes().for_each(|byte| unsafe { Port::new(0x3f8).write(byte) });
        Ok(())
    }
}

pub fn print(line: impl Display) {
    let _ = writeln!(Com1, "{line}");
}

pub fn fail(error: impl Display) -> ! {
    print(error);
    exit(false)
}

pub fn exit(success: bool) -> ! {
    // SAFETY: this is QEMU's `isa-debug-exit`, or nothing.
    unsafe { Port::new(0xf4).write(if success { 0x10u8 } else { 0x11 }) };
    loop {
        hlt();
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    fail("panic")
}
