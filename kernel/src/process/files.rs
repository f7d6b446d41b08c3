//! Reading, closing and polling descriptors.

use super::{
    caller::{Process, Result, read_words, write_words},
    descriptors::{self, DESCRIPTORS, O_CLOEXEC, O_NONBLOCK, Object, Open},
    space,
    timers::TIMERS,
};
use syncclock::{
    calls::Errno,
    process::{Task, Timeout},
};

const POLLIN: u16 = 0x1;
const POLLOUT: u16 = 0x4;
const POLLNVAL: u16 = 0x20;

pub fn read(descriptor: i32, buffer: u64, length: u64) -> Result {
    let Open { object, flags } = descriptors::get(descriptor)?;
    match object {
        Object::Input => Ok(0),
        Object::Output(_) => Err(Errno::BadDescriptor),
        Object::Timer(file) => {
            TIMERS.read_file(&mut Process, file, (buffer, length), flags & O_NONBLOCK == 0)
        }
    }
}

pub fn close(descriptor: i32) -> Result {
    if let Object::Timer(file) = descriptors::replace(descriptor, None)?.object {
        TIMERS.close_file(file);
    }
    Ok(0)
}

/// `F_GETFD`, `F_SETFD`, `F_GETFL` and `F_SETFL`.
pub fn fcntl(descriptor: i32, command: u32, value: u32) -> Result {
    const O_RDWR: u32 = 2;
    let open @ Open { flags, .. } = descriptors::get(descriptor)?;
    let flags = match command {
        1 => return Ok((flags & O_CLOEXEC != 0).into()),
        2 => flags & !O_CLOEXEC | if value & 1 != 0 { O_CLOEXEC } else { 0 },
        3 => return Ok((flags & O_NONBLOCK | O_RDWR).into()),
        4 => flags & !O_NONBLOCK | value & O_NONBLOCK,
        _ => return Err(Errno::Invalid),
    };
    descriptors::replace(descriptor, Some(Open { flags, ..open })).map(|_| 0)
}

fn events(descriptor: i32) -> u16 {
    match descriptors::get(descriptor).map(|open| open.object) {
        Ok(Object::Output(_)) => POLLOUT,
        Ok(Object::Timer(file)) if !TIMERS.is_readable(file) => 0,
        Ok(_) => POLLIN,
        Err(_) => POLLNVAL,
    }
}

/// Waits until `count` is not zero, and returns it.
fn wait(timeout: Timeout, mut count: impl FnMut() -> Result) -> Result {
    match TIMERS.wait(&mut Process, timeout.deadline(), |_| Some(count()).filter(|it| *it != Ok(0)))
    {
        Err(Errno::TimedOut) if Process.is_interrupted() => Err(Errno::Interrupted),
        Err(Errno::TimedOut) => Ok(0),
        result => result?,
    }
}

pub fn poll(list: u64, length: u32, timeout: Timeout) -> Result {
    if length as usize > 16 * DESCRIPTORS {
        return Err(Errno::Invalid);
    }
    let mark = |[a, b, c, d, e, f, found @ ..]: &mut [u8; 8]| {
        let (descriptor, wanted) =
            (i32::from_le_bytes([*a, *b, *c, *d]), u16::from_le_bytes([*e, *f]));
        *found =
            if descriptor < 0 { 0 } else { events(descriptor) & (wanted | POLLNVAL) }.to_le_bytes();
        i64::from(*found != [0; 2])
    };
    let mark_all = |list: &mut [u8]| list.as_chunks_mut().0.iter_mut().map(mark).sum();
    wait(timeout, || space::writing(list, 8 * length as usize, mark_all).ok_or(Errno::Fault))
}

/// The sets are those of descriptors to read, to write, and with an exception, which none has.
pub fn select(length: i32, sets: [u64; 3], timeout: Timeout) -> Result {
    let length = usize::try_from(length).map_err(|_| Errno::Invalid)?.min(DESCRIPTORS) as i32;
    let with = |event: u16| {
        (0..length).filter(|&it| events(it) & event != 0).fold(0, |set, it| set | 1 << it)
    };
    let sets = sets.map(|address| Some(address).filter(|&it| it != 0 && length > 0));
    let (mut wanted, mut found) = ([0; 3], [0; 3]);
    for (wanted, address) in wanted.iter_mut().zip(sets) {
        [*wanted] = address.map_or(Ok([0]), read_words)?;
    }
    if wanted.iter().any(|set| set & with(POLLNVAL) != 0) {
        return Err(Errno::BadDescriptor);
    }
    let count = wait(timeout, || {
        found = [wanted[0] & with(POLLIN), wanted[1] & with(POLLOUT), 0];
        Ok(found.iter().map(|set: &u64| i64::from(set.count_ones())).sum())
    })?;
    for (found, address) in found.into_iter().zip(sets) {
        address.map_or(Ok(()), |address| write_words(address, [found]))?;
    }
    Ok(count)
}
