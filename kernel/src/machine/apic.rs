//! The local APIC's one-shot timer. Its interrupt does nothing but end a halt.

use super::memory;
use volatile::VolatilePtr;
use x86_64::{
    registers::model_specific::ApicBase,
    structures::idt::{InterruptDescriptorTable, InterruptStackFrame},
};

const TIMER_VECTOR: u8 = 48;
const SPURIOUS_VECTOR: u8 = 255;

const END_OF_INTERRUPT: u64 = 0xb0;
const SPURIOUS: u64 = 0xf0;
const TIMER: u64 = 0x320;
const LINT0: u64 = 0x350;
const INITIAL_COUNT: u64 = 0x380;
const CURRENT_COUNT: u64 = 0x390;
const DIVIDER: u64 = 0x3e0;

const ENABLED: u32 = 1 << 8;
const FROM_8259: u32 = 0b111 << 8;
const DIVIDE_BY_1: u32 = 0b1011;

pub(super) fn init(idt: &mut InterruptDescriptorTable) {
    extern "x86-interrupt" fn timer(_: InterruptStackFrame) {
        register(END_OF_INTERRUPT).write(0);
    }
    extern "x86-interrupt" fn spurious(_: InterruptStackFrame) {}
    idt[TIMER_VECTOR].set_handler_fn(timer);
    idt[SPURIOUS_VECTOR].set_handler_fn(spurious);

    register(SPURIOUS).write(ENABLED | u32::from(SPURIOUS_VECTOR));
    register(LINT0).write(FROM_8259);
    arm(0);
    register(DIVIDER).write(DIVIDE_BY_1);
    register(TIMER).write(TIMER_VECTOR.into());
}

/// Asks for one interrupt after `cycles` of the timer, in place of any asked for before. Zero asks
/// for none.
pub fn arm(cycles: u32) {
    register(INITIAL_COUNT).write(cycles);
}

/// The cycles until the interrupt.
pub fn remaining() -> u32 {
    register(CURRENT_COUNT).read()
}

fn register(offset: u64) -> VolatilePtr<'static, u32> {
    // SAFETY: each offset above is a register of the APIC, which is in the physical window.
    unsafe { VolatilePtr::new(memory::at(ApicBase::read().0.start_address().as_u64() + offset)) }
}
