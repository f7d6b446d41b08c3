//! The IDT, and the sixteen ISA interrupt lines: through the 8259s, or through the I/O APIC.

use super::{apic, exceptions, io_apic::Wiring, pic};
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};
use spin::{Once, mutex::SpinMutex};
use x86_64::{
    VirtAddr,
    instructions::interrupts::without_interrupts,
    structures::idt::{HandlerFunc, InterruptDescriptorTable, InterruptStackFrame},
};

static IDT: SpinMutex<InterruptDescriptorTable> = SpinMutex::new(InterruptDescriptorTable::new());
/// Unset while the lines go through the 8259s.
static IO_APIC: Once<Wiring> = Once::new();
static HANDLERS: [Once<fn()>; 16] = [const { Once::new() }; 16];
static TAKEN: AtomicU64 = AtomicU64::new(0);

pub(super) fn init() {
    extern "x86-interrupt" fn spurious(_: InterruptStackFrame) {}
    let mut idt = IDT.lock();
    exceptions::install(&mut idt);
    idt[apic::SPURIOUS_VECTOR].set_handler_fn(spurious);
    macro_rules! route {
        ($($line:literal)*) => { $(idt[pic::FIRST_VECTOR + $line].set_handler_fn(irq::<$line>);)* };
    }
    route!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    // The 8259 must withdraw any request of the firmware's before the APIC shuts it out.
    pic::init();
    // SAFETY: the table is in a static, and has the spurious vector's handler.
    unsafe {
        idt.load_unsafe();
        apic::init();
    }
}

/// Chooses the way of the lines, before any is attached: the I/O APIC, or without one the 8259s.
pub fn route(io_apic: Option<Wiring>) {
    match io_apic {
        Some(wiring) => IO_APIC.call_once(|| wiring).mask_all(),
        None if pic::is_present() => apic::admit_8259(),
        None => panic!("this machine has no 8259, and ACPI lists no I/O APIC"),
    }
}

/// The name of the controller that the lines go through.
pub fn controller() -> &'static str {
    if IO_APIC.is_completed() { "I/O APIC" } else { "8259" }
}

/// Has `handler` called, with interrupts off, for each interrupt on `line`. A line has one handler.
pub fn attach(line: u8, handler: fn()) {
    let slot = &HANDLERS[usize::from(line)];
    assert!(!slot.is_completed(), "IRQ {line} already has a handler");
    slot.call_once(|| handler);
    unmask(line);
}

/// Like [`attach`], for a `handler` that is entered straight from the IDT and ends the interrupt
/// itself.
pub fn attach_directly(line: u8, handler: HandlerFunc) {
    install(pic::FIRST_VECTOR + line, handler);
    unmask(line);
}

/// The interrupts so far on the lines given to [`attach`].
pub fn taken() -> u64 {
    TAKEN.load(Relaxed)
}

/// Has `handler` entered for `vector`.
pub fn install(vector: u8, handler: HandlerFunc) {
    without_interrupts(|| _ = IDT.lock()[vector].set_handler_fn(handler));
}

/// The same for an entry that is written in assembly.
///
/// # Safety
/// It must keep the registers and return as an interrupt does, as [`trap!`](crate::trap) does.
pub unsafe fn install_entry(vector: u8, entry: unsafe extern "C" fn()) {
    let address = VirtAddr::from_ptr(entry as *const ());
    // SAFETY: the caller vouches for the entry.
    without_interrupts(|| unsafe { _ = IDT.lock()[vector].set_handler_addr(address) });
}

fn unmask(line: u8) {
    without_interrupts(|| match IO_APIC.get() {
        Some(wiring) => u8::try_from(apic::id())
            .ok()
            .and_then(|processor| wiring.unmask(line, pic::FIRST_VECTOR + line, processor))
            .unwrap_or_else(|| panic!("no I/O APIC can bring IRQ {line} to this processor")),
        None => pic::unmask(line),
    });
}

extern "x86-interrupt" fn irq<const LINE: u8>(_: InterruptStackFrame) {
    take(LINE);
}

#[inline(never)]
fn take(line: u8) {
    let Some(handler) = HANDLERS[usize::from(line)].get() else {
        // The line is masked, so this is an 8259's spurious IRQ 7 or 15. The controller that made it
        // up must not be acknowledged, but for IRQ 15 the first one saw a real interrupt.
        if line >= 8 {
            pic::end_of_interrupt(pic::CASCADE);
        }
        return;
    };
    TAKEN.fetch_add(1, Relaxed);
    handler();
    if IO_APIC.is_completed() { apic::end_of_interrupt() } else { pic::end_of_interrupt(line) }
}
