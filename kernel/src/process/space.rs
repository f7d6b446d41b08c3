//! The process's pages: the lower half of the one address space.

use core::{ops::Range, slice};
use syncclock_kernel::machine::memory::{self, Frames, PAGE, tables};
use x86_64::{
    VirtAddr,
    instructions::tlb,
    registers::control::Cr3,
    structures::paging::{FrameAllocator, Mapper, Page, PageTableFlags as Flags, PhysFrame},
};

/// The end of ring 3's addresses. The last page is left out, since `sysret` from it would fault in
/// ring 0.
pub const END: u64 = 0x7fff_ffff_f000;

pub const READ_EXECUTE: Flags = Flags::PRESENT.union(Flags::USER_ACCESSIBLE);
pub const READ: Flags = READ_EXECUTE.union(Flags::NO_EXECUTE);
pub const READ_WRITE: Flags = READ.union(Flags::WRITABLE);
/// Tables allow everything, so that a page's own entry decides.
const TABLE: Flags = READ_EXECUTE.union(Flags::WRITABLE);

#[derive(Debug, thiserror::Error)]
#[error("it needs more memory than the machine has")]
pub struct OutOfMemory;

/// The flags of a page with these rights. x86 cannot write or execute what it cannot read.
pub fn rights(read: bool, write: bool, execute: bool) -> Flags {
    let mut flags = Flags::PRESENT;
    flags.set(Flags::USER_ACCESSIBLE, read || write || execute);
    flags.set(Flags::WRITABLE, write);
    flags.set(Flags::NO_EXECUTE, !execute);
    flags
}

/// Empties the lower half, where the bootloader has left the code that jumped to us.
pub fn clear() {
    tables().level_4_table_mut().iter_mut().take(256).for_each(|entry| entry.set_unused());
    tlb::flush_all();
}

/// Gives zeroed memory to each page of `range` that has none, and `flags` to all of them.
pub fn allocate(range: Range<u64>, flags: Flags) -> Result<(), OutOfMemory> {
    // A request that cannot succeed must not use up the memory on its way to failing.
    if range.end - range.start > memory::available() {
        return Err(OutOfMemory);
    }
    for page in pages(range.clone()).filter(|&page| tables().translate_page(page).is_err()) {
        map(page, Frames.allocate_frame().ok_or(OutOfMemory)?, flags)?;
    }
    protect(range, flags);
    Ok(())
}

/// Shows ring 3, at `address` and read-only, the kernel's page that contains `shared`.
pub fn share<T>(address: u64, shared: &'static T) -> Result<(), OutOfMemory> {
    let frame = tables().translate_page(Page::containing_address(VirtAddr::from_ptr(shared)));
    map(
        Page::containing_address(VirtAddr::new(address)),
        frame.expect("the kernel has small pages"),
        READ,
    )
}

/// Gives `flags` to the pages of `range` if they all exist, and says whether they do.
pub fn protect(range: Range<u64>, flags: Flags) -> bool {
    let exist = pages(range.clone()).all(|page| tables().translate_page(page).is_ok());
    for page in pages(range).take_while(|_| exist) {
        // SAFETY: the page is ring 3's, and the kernel checks the flags before each use of such a
        // page.
        unsafe { tables().update_flags(page, flags) }.expect("the page exists").flush();
    }
    exist
}

/// Calls `read` with the process's memory, if the process may read all of it.
#[inline]
pub fn reading<T>(address: u64, length: usize, read: impl FnOnce(&[u8]) -> T) -> Option<T> {
    let start = checked(address, length, READ_EXECUTE)?;
    // SAFETY: the memory is mapped, and the one process is stopped while the kernel runs.
    Some(read(unsafe { slice::from_raw_parts(start, length) }))
}

/// Calls `write` with the process's memory, if the process may write all of it.
#[inline]
pub fn writing<T>(address: u64, length: usize, write: impl FnOnce(&mut [u8]) -> T) -> Option<T> {
    let start = checked(address, length, TABLE)?;
    // SAFETY: as for reading.
    Some(write(unsafe { slice::from_raw_parts_mut(start, length) }))
}

/// Copies `bytes` to the process's memory, if the process may write all of it.
#[inline]
pub fn write(address: u64, bytes: &[u8]) -> Option<()> {
    writing(address, bytes.len(), |memory| memory.copy_from_slice(bytes))
}

#[inline]
fn checked(address: u64, length: usize, needed: Flags) -> Option<*mut u8> {
    if length == 0 {
        return Some(core::ptr::dangling_mut());
    }
    let allowed = match address < END && length as u64 <= PAGE - address % PAGE {
        true => allows(address, needed),
        false => allows_all(address, length, needed),
    };
    allowed.then_some(address as *mut u8)
}

#[cold]
#[inline(never)]
fn allows_all(address: u64, length: usize, needed: Flags) -> bool {
    let end = address.checked_add(length as u64).filter(|&end| end <= END);
    end.is_some_and(|end| {
        pages(address..end).all(|page| allows(page.start_address().as_u64(), needed))
    })
}

/// Walks the tables. Every system call does, and `Translate` costs several times as much for its
/// huge pages, of which the lower half has none.
#[inline]
fn allows(address: u64, needed: Flags) -> bool {
    let mut table = Cr3::read_raw().0.start_address().as_u64();
    [39, 30, 21, 12].into_iter().all(|shift| {
        // SAFETY: `table` came from CR3 or from a present entry above the last level, so it is a
        // page table.
        let entry =
            unsafe { memory::at::<[u64; 512]>(table).as_ref() }[(address >> shift) as usize % 512];
        table = entry & 0x000f_ffff_ffff_f000;
        !entry & needed.bits() == 0
    })
}

fn pages(range: Range<u64>) -> impl Iterator<Item = Page> {
    assert!(range.end <= END, "{range:#x?} is not ring 3's");
    let start = if range.is_empty() { range.end } else { range.start & !(PAGE - 1) };
    (start..range.end)
        .step_by(PAGE as usize)
        .map(|address| Page::containing_address(VirtAddr::new(address)))
}

fn map(page: Page, frame: PhysFrame, flags: Flags) -> Result<(), OutOfMemory> {
    // SAFETY: the page is an unused one of ring 3's, and the frame is either fresh or mapped
    // read-only.
    let mapped =
        unsafe { tables().map_to_with_table_flags(page, frame, flags, TABLE, &mut Frames) };
    mapped.map(|change| change.flush()).map_err(|_| OutOfMemory)
}
