//! The two 8259 interrupt controllers. Use them with interrupts off.

use pic8259::ChainedPics;

/// The vector of line 0, the first after the exceptions.
pub(super) const FIRST_VECTOR: u8 = 32;
/// The line through which the second controller reaches the first.
pub(super) const CASCADE: u8 = 2;

const ALL_MASKED: [u8; 2] = [!(1 << CASCADE), !0];

/// The driver has no state.
const fn pics() -> ChainedPics {
    // SAFETY: the sixteen vectors from `FIRST_VECTOR` are those of the sixteen lines.
    unsafe { ChainedPics::new_contiguous(FIRST_VECTOR) }
}

/// Moves the lines' vectors clear of the exceptions, and masks every line.
pub(super) fn init() {
    let ([first, second], mut pics) = (ALL_MASKED, pics());
    // SAFETY: interrupts are off, and no line is left open.
    unsafe {
        pics.initialize();
        pics.write_masks(first, second);
    }
}

/// Whether the machine has them. An empty bus reads as all ones, and the cascade is never masked.
pub fn is_present() -> bool {
    // SAFETY: reading the masks has no effect.
    unsafe { pics().read_masks()[0] & 1 << CASCADE == 0 }
}

/// Opens `line`, which must have a handler.
pub(super) fn unmask(line: u8) {
    let mut pics = pics();
    // SAFETY: no other line changes.
    unsafe {
        let [first, second] = (u16::from_le_bytes(pics.read_masks()) & !(1 << line)).to_le_bytes();
        pics.write_masks(first, second);
    }
}

/// Ends the interrupt of `line`.
#[inline]
pub fn end_of_interrupt(line: u8) {
    // SAFETY: this only lets the next interrupt through.
    unsafe { pics().notify_end_of_interrupt(FIRST_VECTOR + line) };
}
