//! What the C example's `machine.c` provides.

use core::ffi::c_char;
use core::fmt::{self, Write};

unsafe extern "C" {
    safe fn enable_timer_interrupt();
    pub safe fn end_of_interrupt();
    pub safe fn leave(success: bool) -> !;
    fn print(text: *const c_char);
}

/// Routes the timer's interrupt to `on_timer`. It comes only in [`await_interrupt`], and so never
/// lands on the paint.
pub fn route_timer() {
    enable_timer_interrupt();
    // SAFETY: this is ring 0.
    unsafe { core::arch::asm!("cli") }
}

pub fn await_interrupt() {
    // SAFETY: this is ring 0, and the handler keeps the registers.
    unsafe { core::arch::asm!("sti", "hlt", "cli") }
}

struct Com1;

impl Write for Com1 {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // SAFETY: each string ends in a NUL.
        text.bytes().for_each(|byte| unsafe { print([byte, 0].as_ptr().cast()) });
        Ok(())
    }
}

pub fn print_line(line: fmt::Arguments) {
    let _ = writeln!(Com1, "{line}");
}
