//! The IDT, the two 8259 interrupt controllers, and waiting for an interrupt.

use super::{apic, exceptions};
use pic8259::ChainedPics;
use spin::Once;
use x86_64::{
    instructions::interrupts::{self, without_interrupts},
    structures::idt::{InterruptDescriptorTable, InterruptStackFrame},
};

/// The vector of IRQ 0, the first after the exceptions.
const FIRST_IRQ: u8 = 32;
/// The line through which the second controller reaches the first.
const CASCADE: u8 = 2;

static HANDLERS: [Once<fn()>; 16] = [const { Once::new() }; 16];
static BACKGROUND: Once<Background> = Once::new();

struct Background {
    is_due: fn() -> bool,
    work: fn(),
}

/// The driver has no state, and every use of it has interrupts off.
const fn pics() -> ChainedPics {
    // SAFETY: the sixteen vectors from `FIRST_IRQ` are used for nothing else.
    unsafe { ChainedPics::new_contiguous(FIRST_IRQ) }
}

pub(super) fn init() {
    static IDT: Once<InterruptDescriptorTable> = Once::new();
    let mut idt = InterruptDescriptorTable::new();
    exceptions::install(&mut idt);
    apic::init(&mut idt);
    macro_rules! route {
        ($($line:literal)*) => { $(idt[FIRST_IRQ + $line].set_handler_fn(irq::<$line>);)* };
    }
    route!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    IDT.call_once(|| idt).load();

    let mut pics = pics();
    // SAFETY: interrupts are off, and every line is masked until it has a handler.
    unsafe {
        pics.initialize();
        pics.write_masks(!(1 << CASCADE), !0);
    }
}

/// Has `handler` called, with interrupts off, for each interrupt on `line`. A line has one handler.
pub fn attach(line: u8, handler: fn()) {
    let slot = &HANDLERS[usize::from(line)];
    assert!(!slot.is_completed(), "IRQ {line} already has a handler");
    slot.call_once(|| handler);
    without_interrupts(|| {
        let mut pics = pics();
        // SAFETY: the one line that this unmasks has a handler.
        unsafe {
            let [first, second] =
                (u16::from_le_bytes(pics.read_masks()) & !(1 << line)).to_le_bytes();
            pics.write_masks(first, second);
        }
    });
}

/// Has [`wait_for`] call `work`, with interrupts on, in place of halting whenever `is_due`. Only
/// the first call counts.
pub fn run_when_idle(is_due: fn() -> bool, work: fn()) {
    BACKGROUND.call_once(|| Background { is_due, work });
}

/// Halts until `poll` has a result, and returns it with interrupts on.
///
/// `poll` is asked after every interrupt. It runs with interrupts off, so that none can slip in
/// before the halt.
pub fn wait_for<T>(mut poll: impl FnMut() -> Option<T>) -> T {
    loop {
        interrupts::disable();
        if let Some(result) = poll() {
            interrupts::enable();
            return result;
        }
        match BACKGROUND.get().filter(|background| (background.is_due)()) {
            Some(background) => {
                interrupts::enable();
                (background.work)();
            }
            None => interrupts::enable_and_hlt(),
        }
    }
}

extern "x86-interrupt" fn irq<const LINE: u8>(_: InterruptStackFrame) {
    // A line without a handler is masked, so this is a spurious IRQ 7 or 15. The controller that
    // made it up must not be acknowledged, but for IRQ 15 the first one saw a real interrupt on the
    // cascade.
    let acknowledged = match HANDLERS[usize::from(LINE)].get() {
        Some(handler) => {
            handler();
            LINE
        }
        None if LINE >= 8 => CASCADE,
        None => return,
    };
    // SAFETY: that line is the one in service.
    unsafe { pics().notify_end_of_interrupt(FIRST_IRQ + acknowledged) };
}
