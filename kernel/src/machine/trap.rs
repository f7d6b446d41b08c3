//! An interrupt's entry that shows its handler every register, as delivering a signal needs.

/// The registers of the interrupted code. The handler may change them.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Registers {
    /// In the order of Linux's `sigcontext`: r8 to r15, rdi, rsi, rbp, rbx, rdx, rax and rcx.
    pub general: [u64; 15],
    /// Where it goes on.
    pub rip: u64,
    cs: u64,
    /// Its flags.
    pub rflags: u64,
    /// Its stack pointer.
    pub rsp: u64,
    ss: u64,
}

impl Registers {
    /// The place of a register in `general`.
    pub const RDI: usize = 8;
    /// Likewise.
    pub const RSI: usize = 9;
    /// Likewise.
    pub const RDX: usize = 12;
    /// Likewise.
    pub const RAX: usize = 13;

    /// Whether the interrupted code is ring 3's.
    pub fn is_user(&self) -> bool {
        self.cs & 3 == 3
    }
}

/// The body of a naked function that is entered as an interrupt is, and calls an
/// `extern "C" fn(&mut Registers)`.
#[macro_export]
macro_rules! trap {
    ($handler:path) => {
        core::arch::naked_asm!(
            ".irp register, rcx, rax, rdx, rbx, rbp, rsi, rdi, r15, r14, r13, r12, r11, r10, r9, r8",
            "push \\register",
            ".endr",
            "cld",
            "mov rdi, rsp",
            "call {handler}",
            ".irp register, r8, r9, r10, r11, r12, r13, r14, r15, rdi, rsi, rbp, rbx, rdx, rax, rcx",
            "pop \\register",
            ".endr",
            "iretq",
            handler = sym $handler,
        )
    };
}
