//! The few system calls with which a static C program starts, prints and exits.

use super::{
    caller::{self, PID},
    descriptors::{self, Object},
    load::PROGRAM,
    space,
    switch::end,
};
use spin::mutex::SpinMutex;
use syncclock::calls::Errno;
use syncclock_kernel::{console::Stream, machine::memory::PAGE};
use x86_64::{VirtAddr, registers::model_specific::FsBase};

const WRITE: u64 = 1;
const FSTAT: u64 = 5;
const MPROTECT: u64 = 10;
const BRK: u64 = 12;
const WRITEV: u64 = 20;
const SCHED_YIELD: u64 = 24;
const GETPID: u64 = 39;
const EXIT: u64 = 60;
const UNAME: u64 = 63;
const GETUID: u64 = 102;
const GETEUID: u64 = 107;
const GETPPID: u64 = 110;
const ARCH_PRCTL: u64 = 158;
const GETTID: u64 = 186;
const SET_TID_ADDRESS: u64 = 218;
const EXIT_GROUP: u64 = 231;
const NEWFSTATAT: u64 = 262;

const ARCH_SET_FS: u64 = 0x1002;
const AT_EMPTY_PATH: u64 = 0x1000;

/// The heap's addresses. Pages that it gives up stay mapped, to be used again.
struct Heap {
    start: u64,
    end: u64,
    mapped_end: u64,
}

static HEAP: SpinMutex<Heap> = SpinMutex::new(Heap { start: 0, end: 0, mapped_end: 0 });

pub fn start_heap(start: u64) {
    *HEAP.lock() = Heap { start, end: start, mapped_end: start };
}

pub fn dispatch(number: u64, &[a, b, c, d, ..]: &[u64; 6]) -> Result<u64, Errno> {
    match number {
        WRITE => stream(a).and_then(|stream| write(stream, b, c)),
        WRITEV => stream(a).and_then(|stream| writev(stream, b, c)),
        FSTAT => fstat(a, b),
        NEWFSTATAT if d == AT_EMPTY_PATH => fstat(a, c),
        MPROTECT => mprotect(a, b, c),
        BRK => Ok(brk(a)),
        UNAME => uname(a),
        ARCH_PRCTL if a == ARCH_SET_FS => set_thread_pointer(b),
        GETPID | GETTID | SET_TID_ADDRESS => Ok(PID.into()),
        GETPPID | SCHED_YIELD => Ok(0),
        GETUID | GETEUID => Ok(caller::uid().into()),
        EXIT | EXIT_GROUP => end(a as u8),
        _ => Err(Errno::NotImplemented),
    }
}

fn stream(descriptor: u64) -> Result<Stream, Errno> {
    match descriptors::get(descriptor as i32)?.object {
        Object::Output(stream) => Ok(stream),
        Object::Input => Err(Errno::BadDescriptor),
        Object::Timer(_) => Err(Errno::Invalid),
    }
}

fn write(stream: Stream, address: u64, length: u64) -> Result<u64, Errno> {
    space::reading(address, length as usize, |bytes| stream.write(bytes)).ok_or(Errno::Fault)?;
    Ok(length)
}

fn writev(stream: Stream, vector: u64, count: u64) -> Result<u64, Errno> {
    const IOV_MAX: u64 = 1024;
    if count > IOV_MAX {
        return Err(Errno::Invalid);
    }
    let write_each = |vector: &[u8]| {
        let mut pieces =
            vector.as_chunks().0.as_chunks().0.iter().map(|piece| piece.map(u64::from_le_bytes));
        pieces
            .try_fold(0, |written, [address, length]| Ok(written + write(stream, address, length)?))
    };
    space::reading(vector, 16 * count as usize, write_each).ok_or(Errno::Fault)?
}

/// Describes a pseudo-terminal, so that the C library writes each line as it is finished.
fn fstat(descriptor: u64, address: u64) -> Result<u64, Errno> {
    const ST_MODE: usize = 3;
    const ST_RDEV: usize = 5;
    stream(descriptor)?;
    let mut stat = [0_u64; 18];
    (stat[ST_MODE], stat[ST_RDEV]) = (0o020_620, 136 << 8);
    space::write(address, stat.map(u64::to_le_bytes).as_flattened()).ok_or(Errno::Fault)?;
    Ok(0)
}

/// Before version 2.36, glibc refuses to start unless it is told a recent release of Linux.
fn uname(address: u64) -> Result<u64, Errno> {
    let mut fields = [[0; 65]; 6];
    for (field, text) in fields.iter_mut().zip(["syncclock", "", "6.1.0", "", "x86_64"]) {
        field[..text.len()].copy_from_slice(text.as_bytes());
    }
    space::write(address, fields.as_flattened()).ok_or(Errno::Fault)?;
    Ok(0)
}

/// Only the program's own pages: the time page must stay read-only.
fn mprotect(start: u64, length: u64, rights: u64) -> Result<u64, Errno> {
    if !start.is_multiple_of(PAGE) || rights > 7 {
        return Err(Errno::Invalid);
    }
    let end = start.checked_add(length).filter(|&end| end <= PROGRAM.end).ok_or(Errno::NoMemory)?;
    let flags = space::rights(rights & 1 != 0, rights & 2 != 0, rights & 4 != 0);
    space::protect(start..end, flags).then_some(0).ok_or(Errno::NoMemory)
}

/// Moves the end of the heap if it can, and returns where the end is.
fn brk(end: u64) -> u64 {
    let mut heap = HEAP.lock();
    let new_pages = heap.mapped_end..end.max(heap.mapped_end);
    if (heap.start..=PROGRAM.end).contains(&end)
        && space::allocate(new_pages.clone(), space::READ_WRITE).is_ok()
    {
        // `calloc` counts on memory being zero when it comes back.
        space::writing(end, heap.end.saturating_sub(end) as usize, |freed| freed.fill(0));
        (heap.end, heap.mapped_end) = (end, new_pages.end);
    }
    heap.end
}

fn set_thread_pointer(address: u64) -> Result<u64, Errno> {
    if address >= space::END {
        return Err(Errno::Permission);
    }
    FsBase::write(VirtAddr::new(address));
    Ok(0)
}
