//! Starts QEMU's second processor.

use core::{arch::global_asm, slice};
use syncclock::Span;
use syncclock_kernel::{
    machine::{apic::Register, memory},
    sleep,
};
use x86_64::{
    PhysAddr,
    registers::control::Cr3,
    structures::paging::{Mapper, PageTableFlags, PhysFrame, Size4KiB},
};

/// A processor starts in real mode, at a page of the first MiB. The bootloader has done with this one.
const START: u64 = 0x8000;
const STACK: usize = 64 << 10;

const TO_ALL_OTHERS: u32 = 0b11 << 18 | 1 << 14;
const INIT: u32 = 0b101 << 8;
const STARTUP: u32 = 0b110 << 8;

// From real mode straight to long mode. The last three words are filled in by `start`.
global_asm!(
    r#"
    .pushsection .rodata
    .code16
    trampoline:
        lgdtl {start} + 3f - trampoline
        mov $0x20, %eax                 # PAE
        mov %eax, %cr4
        mov {start} + 4f - trampoline, %eax
        mov %eax, %cr3
        mov $0xc0000080, %ecx           # EFER: long mode, and pages that forbid execution
        mov $0x900, %eax
        xor %edx, %edx
        wrmsr
        mov $0x80000011, %eax           # paging and protection
        mov %eax, %cr0
        ljmpl $8, ${start} + 1f - trampoline
    .code64
    1:  mov 4f + 8(%rip), %rsp
        call *4f + 16(%rip)
    2:  .quad 0, 0x00af9b000000ffff     # the GDT: nothing, and 64-bit code
    3:  .word 15
        .long {start} + 2b - trampoline
    4:  .quad 0, 0, 0
    trampoline_end:
    .popsection
    "#,
    start = const START,
    options(att_syntax),
);

unsafe extern "C" {
    static trampoline: u8;
    static trampoline_end: u8;
}

/// Has the other processor run `main`, with interrupts off and no IDT.
pub fn start(main: extern "C" fn() -> !) {
    let stack = memory::allocate(STACK).unwrap().as_mut_ptr_range().end;
    let words = [Cr3::read().0.start_address().as_u64(), stack as u64, main as usize as u64];
    let frame = PhysFrame::<Size4KiB>::containing_address(PhysAddr::new(START));
    let (first, end) = (&raw const trampoline, &raw const trampoline_end);
    let length = end.addr() - first.addr();
    // SAFETY: the labels enclose the code above, and nothing else uses the page at `START`.
    unsafe {
        let page = slice::from_raw_parts_mut(memory::at(START).as_ptr(), length);
        page.copy_from_slice(slice::from_raw_parts(first, length));
        page[length - size_of_val(&words)..]
            .copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
        let mapped =
            memory::tables().identity_map(frame, PageTableFlags::PRESENT, &mut memory::Frames);
        mapped.unwrap().flush();
    }
    for command in [INIT, STARTUP | (START / memory::PAGE) as u32] {
        // SAFETY: the other processor finds its code in place.
        unsafe { Register::InterruptCommand.write(TO_ALL_OTHERS | command) };
        sleep::until(sleep::after(Span::from_millis(10)));
    }
}
