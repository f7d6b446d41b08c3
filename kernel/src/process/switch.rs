//! Into ring 3 and back out of it.

use core::{arch::naked_asm, sync::atomic::AtomicU64};
use x86_64::registers::rflags::RFlags;

/// The stack pointer in [`enter`]. System calls run on the stack below it.
pub static KERNEL_STACK: AtomicU64 = AtomicU64::new(0);

/// Runs the process until something calls [`end`], and returns the status given to that.
///
/// # Safety
/// `gate::init` must have run, and `entry` must be below `space::END`.
#[unsafe(naked)]
pub unsafe extern "C" fn enter(entry: u64, stack_pointer: u64) -> u8 {
    naked_asm!(
        "cli",
        // The seventh word aligns the stack.
        ".irp register, rbx, rbp, r12, r13, r14, r15, rax", "push \\register", ".endr",
        "mov [rip + {kernel_stack}], rsp",
        "mov rcx, rdi",
        "mov rsp, rsi",
        "mov r11d, {flags}",
        "fninit",
        ".irp register, rax, rbx, rdx, rsi, rdi, rbp, r8, r9, r10, r12, r13, r14, r15",
        "xor \\register, \\register",
        ".endr",
        "sysretq",
        kernel_stack = sym KERNEL_STACK,
        flags = const RFlags::INTERRUPT_FLAG.bits(),
    )
}

/// Ends the process, by returning from [`enter`] with interrupts on.
///
/// # Safety
/// The caller must be handling the process's system call or exception, with nothing on its stack to
/// drop.
#[unsafe(naked)]
unsafe extern "C" fn leave(status: u8) -> ! {
    naked_asm!(
        "mov rsp, [rip + {kernel_stack}]",
        ".irp register, rax, r15, r14, r13, r12, rbp, rbx", "pop \\register", ".endr",
        "mov eax, edi",
        "sti",
        "ret",
        kernel_stack = sym KERNEL_STACK,
    )
}

/// For the handlers of the process's system calls and exceptions, while they hold no lock.
pub fn end(status: u8) -> ! {
    // SAFETY: only those handlers call this, and none has anything to drop by then.
    unsafe { leave(status) }
}
