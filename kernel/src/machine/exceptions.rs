//! Processor exceptions. In ring 0 each is a panic that says what happened and where.

use super::segments::DOUBLE_FAULT_STACK;
use core::fmt;
use spin::Once;
use x86_64::{
    PrivilegeLevel,
    registers::control::Cr2,
    structures::idt::{InterruptDescriptorTable, InterruptStackFrame, PageFaultErrorCode},
};

const SIGILL: u8 = 4;
const SIGTRAP: u8 = 5;
const SIGBUS: u8 = 7;
const SIGFPE: u8 = 8;
const SIGSEGV: u8 = 11;

/// An exception that has happened.
#[derive(Clone, Copy, Debug)]
pub struct Fault {
    /// The signal that Linux sends for it.
    pub signal: u8,
    name: &'static str,
    instruction: u64,
    access: Option<(&'static str, u64)>,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at instruction {:#x}", self.name, self.instruction)?;
        self.access.map_or(Ok(()), |(verb, address)| write!(f, ", {verb} {address:#x}"))
    }
}

/// Takes the exceptions of ring 3, with interrupts off.
pub static IN_RING_3: Once<fn(Fault) -> !> = Once::new();

pub(super) fn install(idt: &mut InterruptDescriptorTable) {
    macro_rules! handle {
        ($entry:ident, $name:literal, $signal:ident $(, $error_code:ty)?) => {{
            extern "x86-interrupt" fn handler(frame: InterruptStackFrame $(, _: $error_code)?) {
                report(&frame, $name, $signal, None)
            }
            idt.$entry.set_handler_fn(handler)
        }};
    }
    handle!(divide_error, "divide error", SIGFPE);
    handle!(debug, "debug trap", SIGTRAP);
    handle!(non_maskable_interrupt, "non-maskable interrupt", SIGBUS);
    handle!(breakpoint, "breakpoint", SIGTRAP).set_privilege_level(PrivilegeLevel::Ring3);
    handle!(invalid_opcode, "invalid opcode", SIGILL);
    handle!(device_not_available, "missing floating-point unit", SIGFPE);
    handle!(invalid_tss, "invalid TSS", SIGSEGV, u64);
    handle!(segment_not_present, "missing segment", SIGBUS, u64);
    handle!(stack_segment_fault, "stack fault", SIGBUS, u64);
    handle!(general_protection_fault, "general protection fault", SIGSEGV, u64);
    handle!(x87_floating_point, "x87 exception", SIGFPE);
    handle!(alignment_check, "misaligned access", SIGBUS, u64);
    handle!(simd_floating_point, "SSE exception", SIGFPE);
    idt.page_fault.set_handler_fn(page_fault);
    // SAFETY: the TSS has that stack, and nothing else uses it.
    unsafe { idt.double_fault.set_handler_fn(double_fault).set_stack_index(DOUBLE_FAULT_STACK) };
}

extern "x86-interrupt" fn page_fault(frame: InterruptStackFrame, code: PageFaultErrorCode) {
    let verb = match code {
        _ if code.contains(PageFaultErrorCode::INSTRUCTION_FETCH) => "executing",
        _ if code.contains(PageFaultErrorCode::CAUSED_BY_WRITE) => "writing",
        _ => "reading",
    };
    report(&frame, "page fault", SIGSEGV, Some((verb, Cr2::read_raw())))
}

extern "x86-interrupt" fn double_fault(frame: InterruptStackFrame, _: u64) -> ! {
    panic!(
        "double fault, most likely a stack overflow, with the stack at {:#x}",
        frame.stack_pointer
    )
}

fn report(
    frame: &InterruptStackFrame,
    name: &'static str,
    signal: u8,
    access: Option<(&'static str, u64)>,
) -> ! {
    let fault = Fault { signal, name, instruction: frame.instruction_pointer.as_u64(), access };
    match IN_RING_3.get() {
        Some(handler) if frame.code_segment.rpl() == PrivilegeLevel::Ring3 => handler(fault),
        _ => panic!("{fault}"),
    }
}
