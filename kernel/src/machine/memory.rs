//! Physical memory. It is handed out once and never taken back.

use bootloader_api::info::{MemoryRegion, MemoryRegionKind};
use core::{ops::Range, ptr::NonNull, slice};
use spin::mutex::SpinMutex;
use x86_64::{
    PhysAddr, VirtAddr,
    instructions::interrupts::without_interrupts,
    registers::control::Cr3,
    structures::paging::{
        FrameAllocator, Mapper, OffsetPageTable, Page, PageTable, PageTableFlags as Flags,
        PhysFrame, Size4KiB, Translate,
    },
};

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

/// An array of `count` copies of `value`, if there is enough memory left.
pub fn allocate_array<T: Clone>(count: usize, value: T) -> Option<&'static mut [T]> {
    const { assert!(align_of::<T>() <= PAGE as usize) };
    let start = allocate(count.checked_mul(size_of::<T>())?)?.as_mut_ptr().cast::<T>();
    // SAFETY: the memory is ours for good, has the size and the alignment, and is filled first.
    unsafe {
        (0..count).for_each(|index| start.add(index).write(value.clone()));
        Some(slice::from_raw_parts_mut(start, count))
    }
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

/// A pointer to a device's registers. UEFI may put them above the memory that the bootloader has
/// mapped.
pub fn map_device(physical: u64, bytes: usize) -> NonNull<u8> {
    for frame in
        (physical / PAGE..(physical + bytes as u64).div_ceil(PAGE)).map(|number| number * PAGE)
    {
        let page = Page::<Size4KiB>::containing_address(VirtAddr::new(PHYSICAL_WINDOW | frame));
        if tables().translate_addr(page.start_address()).is_none() {
            let flags = Flags::PRESENT | Flags::WRITABLE | Flags::NO_CACHE | Flags::NO_EXECUTE;
            // SAFETY: the page is unused, and is that frame's place in the window.
            let mapped = unsafe {
                tables().map_to(
                    page,
                    PhysFrame::containing_address(PhysAddr::new(frame)),
                    flags,
                    &mut Frames,
                )
            };
            mapped.expect("no memory for a page table").flush();
        }
    }
    at(physical)
}

/// The page tables in use.
pub fn tables() -> OffsetPageTable<'static> {
    let mut top = at::<PageTable>(Cr3::read().0.start_address().as_u64());
    // SAFETY: all physical memory is in the window. No handler touches the tables, and callers do
    // so one expression at a time.
    unsafe { OffsetPageTable::new(top.as_mut(), VirtAddr::new(PHYSICAL_WINDOW)) }
}

/// Gives the page tables frames from [`allocate`].
pub struct Frames;

// SAFETY: `allocate` never gives the same memory twice.
unsafe impl FrameAllocator<Size4KiB> for Frames {
    fn allocate_frame(&mut self) -> Option<PhysFrame> {
        let memory = allocate(PAGE as usize)?;
        Some(PhysFrame::containing_address(PhysAddr::new(physical(memory.as_ptr()))))
    }
}
