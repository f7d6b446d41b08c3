//! The GDT, and the stacks that the processor switches to by itself.

use spin::Once;
use x86_64::{
    PrivilegeLevel::{Ring0, Ring3},
    VirtAddr,
    instructions::tables::load_tss,
    registers::segmentation::{CS, SS, Segment},
    structures::{
        gdt::{Descriptor, GlobalDescriptorTable, SegmentSelector},
        tss::TaskStateSegment,
    },
};

/// Ring 0's code. `syscall` and `sysret` dictate the order of these four.
pub const KERNEL_CODE: SegmentSelector = SegmentSelector::new(1, Ring0);
/// Ring 0's data.
pub const KERNEL_DATA: SegmentSelector = SegmentSelector::new(2, Ring0);
/// Ring 3's data.
pub const USER_DATA: SegmentSelector = SegmentSelector::new(3, Ring3);
/// Ring 3's code.
pub const USER_CODE: SegmentSelector = SegmentSelector::new(4, Ring3);

/// The entry of the interrupt stack table on which a stack overflow is reported.
pub(super) const DOUBLE_FAULT_STACK: u16 = 0;

/// Memory that only the processor touches.
#[repr(align(16))]
struct Stack<const BYTES: usize>([u8; BYTES]);

pub(super) fn init() {
    static mut FROM_RING_3: Stack<{ 256 << 10 }> = Stack([0; _]);
    static mut DOUBLE_FAULT: Stack<{ 16 << 10 }> = Stack([0; _]);
    static TSS: Once<TaskStateSegment> = Once::new();
    static GDT: Once<GlobalDescriptorTable> = Once::new();

    let mut tss = TaskStateSegment::new();
    tss.privilege_stack_table[0] = top(&raw mut FROM_RING_3);
    tss.interrupt_stack_table[usize::from(DOUBLE_FAULT_STACK)] = top(&raw mut DOUBLE_FAULT);

    let mut gdt = GlobalDescriptorTable::new();
    gdt.append(Descriptor::kernel_code_segment());
    gdt.append(Descriptor::kernel_data_segment());
    gdt.append(Descriptor::user_data_segment());
    gdt.append(Descriptor::user_code_segment());
    let tss = gdt.append(Descriptor::tss_segment(TSS.call_once(|| tss)));
    GDT.call_once(|| gdt).load();

    // SAFETY: each selector names the descriptor of its kind that was appended above.
    unsafe {
        CS::set_reg(KERNEL_CODE);
        SS::set_reg(KERNEL_DATA);
        load_tss(tss);
    }
}

fn top<const BYTES: usize>(stack: *mut Stack<BYTES>) -> VirtAddr {
    VirtAddr::from_ptr(stack.wrapping_add(1))
}
