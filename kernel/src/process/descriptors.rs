//! The table of descriptors: the three streams, and timerfds.

use super::caller::Result;
use spin::mutex::SpinMutex;
use syncclock::calls::Errno;
use syncclock_kernel::console::Stream;

/// As many as a word of `select`'s sets has.
pub const DESCRIPTORS: usize = 64;

pub const O_NONBLOCK: u32 = 0o4000;
pub const O_CLOEXEC: u32 = 0o2_000_000;

#[derive(Clone, Copy)]
pub enum Object {
    /// It is always at its end.
    Input,
    Output(Stream),
    Timer(u32),
}

#[derive(Clone, Copy)]
pub struct Open {
    pub object: Object,
    pub flags: u32,
}

static TABLE: SpinMutex<[Option<Open>; DESCRIPTORS]> = SpinMutex::new({
    let mut table = [None; DESCRIPTORS];
    table[0] = Some(Open { object: Object::Input, flags: 0 });
    table[1] = Some(Open { object: Object::Output(Stream::Stdout), flags: 0 });
    table[2] = Some(Open { object: Object::Output(Stream::Stderr), flags: 0 });
    table
});

pub fn open(object: Object, flags: u32) -> Result<i32> {
    let mut table = TABLE.lock();
    let (descriptor, entry) =
        (0..).zip(&mut *table).find(|it| it.1.is_none()).ok_or(Errno::TooManyFiles)?;
    *entry = Some(Open { object, flags });
    Ok(descriptor)
}

pub fn get(descriptor: i32) -> Result<Open> {
    TABLE.lock().get(descriptor as usize).copied().flatten().ok_or(Errno::BadDescriptor)
}

/// Replaces what an open descriptor means, and returns what it meant.
pub fn replace(descriptor: i32, new: Option<Open>) -> Result<Open> {
    get(descriptor).inspect(|_| TABLE.lock()[descriptor as usize] = new)
}
