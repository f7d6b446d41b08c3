//! Drives the calls that the C library lacks through their deep paths, and prints "BYTES NAME"
//! whenever one has gone deeper into the stack than before.
//!
//! It takes the place of the C example's `main.c`. Built for the host, it is empty.

#![cfg(target_os = "none")]
#![no_std]

mod bench;
mod board;
mod clock;
mod files;
mod machine;
mod network;
mod paint;
mod pc;

use core::hint::black_box;

use paint::measure;

/// The example's stack is too small for several servers and the paint below them.
const STACK_BYTES: usize = 1 << 20;

#[unsafe(no_mangle)]
#[unsafe(naked)]
extern "C" fn kernel_main() -> ! {
    static mut STACK: [u128; STACK_BYTES / 16] = [0; _];
    core::arch::naked_asm!(
        "lea rsp, [rip + {stack} + {bytes}]",
        "call {main}",
        stack = sym STACK,
        bytes = const STACK_BYTES,
        main = sym main,
    )
}

extern "C" fn main() -> ! {
    measure!("a_3000_byte_frame", _ = black_box(&mut [0u8; 3000]));
    board::run();
    clock::run();
    network::run();
    pc::run();
    machine::leave(true)
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    machine::print_line(format_args!("{info}"));
    machine::leave(false)
}
