//! The way in for system calls.

use super::{calls, deliver, masks::ATTENTION, switch::KERNEL_STACK};
use core::{arch::naked_asm, sync::atomic::AtomicU64};
use syncclock_kernel::{
    machine::segments::{KERNEL_CODE, KERNEL_DATA, USER_CODE, USER_DATA},
    trap,
};
use x86_64::{
    VirtAddr,
    registers::{
        control::{Cr0, Cr0Flags, Cr4, Cr4Flags},
        model_specific::{Efer, EferFlags, LStar, SFMask, Star},
        rflags::RFlags,
    },
};

/// The process's stack pointer during a system call.
static USER_STACK: AtomicU64 = AtomicU64::new(0);

/// Turns on `syscall` and SSE. The kernel is compiled without SSE, so it never has to save those
/// registers.
pub fn init() {
    Star::write(USER_CODE, USER_DATA, KERNEL_CODE, KERNEL_DATA)
        .expect("the GDT is in the order that syscall needs");
    LStar::write(VirtAddr::from_ptr(system_call as *const ()));
    let left_to_the_process =
        RFlags::TRAP_FLAG | RFlags::DIRECTION_FLAG | RFlags::NESTED_TASK | RFlags::ALIGNMENT_CHECK;
    SFMask::write(RFlags::INTERRUPT_FLAG | left_to_the_process);
    // SAFETY: these bits only allow instructions, and the entry point of `syscall` is set.
    unsafe {
        Efer::update(|flags| *flags |= EferFlags::SYSTEM_CALL_EXTENSIONS);
        Cr0::update(|flags| {
            *flags = (*flags - Cr0Flags::EMULATE_COPROCESSOR) | Cr0Flags::NUMERIC_ERROR
        });
        Cr4::update(|flags| *flags |= Cr4Flags::OSFXSR | Cr4Flags::OSXMMEXCPT_ENABLE);
    }
}

/// Where `syscall` arrives. Linux keeps every register but `rax`, `rcx` and `r11`, so those that
/// Rust may change are pushed, in the order that makes the last six an array of the arguments. If
/// signals need attention, it leaves as an interrupt would.
#[unsafe(naked)]
unsafe extern "C" fn system_call() {
    naked_asm!(
        "mov [rip + {user_stack}], rsp",
        "mov rsp, [rip + {kernel_stack}]",
        "sti",
        ".irp register, rcx, r11, r9, r8, r10, rdx, rsi, rdi", "push \\register", ".endr",
        "mov rdi, rax",
        "mov rsi, rsp",
        "call {dispatch}",
        ".irp register, rdi, rsi, rdx, r10, r8, r9, r11, rcx", "pop \\register", ".endr",
        "cli",
        "cmp byte ptr [rip + {attention}], 0",
        "jne 2f",
        "mov rsp, [rip + {user_stack}]",
        "sysretq",
        "2:",
        "push {user_data}",
        "push [rip + {user_stack}]",
        "push r11",
        "push {user_code}",
        "push rcx",
        "jmp {attend}",
        attention = sym ATTENTION,
        attend = sym attend,
        user_data = const USER_DATA.0,
        user_code = const USER_CODE.0,
        user_stack = sym USER_STACK,
        kernel_stack = sym KERNEL_STACK,
        dispatch = sym calls::dispatch,
    )
}

#[unsafe(naked)]
unsafe extern "C" fn attend() {
    trap!(deliver::before_return)
}
