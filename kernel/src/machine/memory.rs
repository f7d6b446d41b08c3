//! Physical memory. It is handed out once and never taken back.

use bootloader_api::info::{MemoryRegion, MemoryRegionKind};
use core::{ops::Range, ptr::NonNull, slice};
use spin::mutex::SpinMutex;
use x86_64::instructions::interrupts::without_interrupts;

/// Where all physical memory is mapped, devices below 4 GiB included.
pub const PHYSICAL_WINDOW: u64 = 0xffff_8000_0000_0000;
/// The size of a page in bytes.
pub const PAGE: u64 = 4096;

static FREE: SpinMutex<Range<u64>> = SpinMutex::new(0..0);

/// Takes the largest free region, which on a PC is nearly all the memory.
pub(super) fn init(regions: &[MemoryRegion]) {
    let usable = regions.iter().filter(|region| region.kind == MemoryRegionKind::Usable);
    let largest = usable
        .max_by_key(|region| region.end - region.start)
        .expect("the machine has no free memory");
    *FREE.lock() = largest.start.next_multiple_of(PAGE)..largest.end;
}

/// Zeroed memory that starts a page and is physically contiguous, if there is enough left.
pub fn allocate(bytes: usize) -> Option<&'static mut [u8]> {
    let start = without_interrupts(|| {
        let mut free = FREE.lock();
        let end = free
            .start
            .checked_add(bytes as u64)?
            .checked_next_multiple_of(PAGE)
            .filter(|&end| end <= free.end)?;
        Some(core::mem::replace(&mut free.start, end))
    })?;
    // SAFETY: the range is free memory, is mapped, and has just left `FREE` for good.
    let memory = unsafe { slice::from_raw_parts_mut(at(start).as_ptr(), bytes) };
    memory.fill(0);
    Some(memory)
}

/// The bytes that are left to allocate.
pub fn available() -> u64 {
    without_interrupts(|| {
        let free = FREE.lock();
        free.end - free.start
    })
}

/// A pointer to a physical address.
pub fn at<T>(physical: u64) -> NonNull<T> {
    NonNull::new((PHYSICAL_WINDOW | physical) as *mut T).expect("the window does not start at zero")
}

/// The physical address of memory from [`allocate`].
pub fn physical(memory: *const u8) -> u64 {
    memory as u64 - PHYSICAL_WINDOW
}
