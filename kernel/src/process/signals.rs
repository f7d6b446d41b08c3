//! The calls that send, block and wait for signals, and say what each does.

use super::{
    caller::{self, PID, Process, Result, read_words, write_words},
    masks::{self, FIXED, IGNORED, IGNORED_BY_DEFAULT, SENT, bit},
    timers::{THREAD, TIMERS, pending},
};
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};
use spin::mutex::SpinMutex;
use syncclock::{calls::Errno, process::Timeout};

pub const SIG_DFL: u64 = 0;
const SIG_IGN: u64 = 1;
const SI_USER: i32 = 0;
const SI_TKILL: i32 = -6;

/// A `siginfo_t`.
pub type Info = [u64; 16];

/// The fields of the kernel's `struct sigaction`: the handler, flags, restorer and mask.
pub type Action = [u64; 4];

static ACTIONS: SpinMutex<[Action; 64]> = SpinMutex::new([[SIG_DFL; 4]; 64]);
/// Of the signals that the process has sent itself, those that it sent to its thread.
static TO_THREAD: AtomicU64 = AtomicU64::new(0);
/// The mask to go back to, once the signal that has ended a wait with another mask is delivered.
pub static SAVED_MASK: SpinMutex<Option<u64>> = SpinMutex::new(None);

pub fn action(number: u8) -> Action {
    ACTIONS.lock()[usize::from(number - 1)]
}

pub fn set_action(number: u8, action @ [handler, ..]: Action) {
    ACTIONS.lock()[usize::from(number - 1)] = action;
    if handler == SIG_IGN || handler == SIG_DFL && IGNORED_BY_DEFAULT & bit(number) != 0 {
        IGNORED.fetch_or(bit(number), Relaxed);
    } else {
        IGNORED.fetch_and(!bit(number), Relaxed);
    }
}

/// Takes the lowest pending signal of a set.
pub fn take(set: u64) -> Option<(u8, Info)> {
    let number = Some(pending() & set).filter(|&it| it != 0)?.trailing_zeros() as u8 + 1;
    let (code, [low, high], value) = if SENT.fetch_and(!bit(number), Relaxed) & bit(number) != 0 {
        let to_thread = TO_THREAD.fetch_and(!bit(number), Relaxed) & bit(number) != 0;
        (if to_thread { SI_TKILL } else { SI_USER }, [PID, caller::uid()], 0)
    } else {
        let signal = TIMERS.take_signal(&THREAD, number)?;
        (signal.code, [signal.timer as u32, signal.overrun as u32], signal.value)
    };
    let mut info = [0; 16];
    info[..4].copy_from_slice(&[
        number.into(),
        code as u32 as u64,
        u64::from(high) << 32 | u64::from(low),
        value,
    ]);
    Some((number, info))
}

fn number(argument: u64) -> Result<u8> {
    u8::try_from(argument as i32).ok().filter(|it| (1..=64).contains(it)).ok_or(Errno::Invalid)
}

fn check_size(size: u64) -> Result<()> {
    if size == 8 { Ok(()) } else { Err(Errno::Invalid) }
}

fn read_set(address: u64, size: u64) -> Result<u64> {
    check_size(size).and_then(|()| read_words(address)).map(|[set]| set)
}

pub fn sigaction(signal: u64, new: u64, old: u64, size: u64) -> Result {
    check_size(size)?;
    let (new, number) = ((new != 0).then(|| read_words(new)).transpose()?, number(signal)?);
    let before = action(number);
    if let Some([handler, flags, restorer, mask]) = new {
        if bit(number) & FIXED != 0 {
            return Err(Errno::Invalid);
        }
        set_action(number, [handler, flags, restorer, mask & !FIXED]);
        // Ignoring a signal drops those that are pending. Unblocked, no more of them can come.
        let mask = masks::block(masks::blocked() & !(bit(number) & IGNORED.load(Relaxed)));
        while take(bit(number) & IGNORED.load(Relaxed)).is_some() {}
        masks::block(mask);
    }
    (old != 0).then(|| write_words(old, before)).transpose().map(|_| 0)
}

pub fn sigprocmask(how: u64, new: u64, old: u64, size: u64) -> Result {
    check_size(size)?;
    let before = masks::blocked();
    if new != 0 {
        let set = read_set(new, size)?;
        let choices = [before | set, before & !set, set];
        masks::block(*choices.get(how as u32 as usize).ok_or(Errno::Invalid)?);
    }
    (old != 0).then(|| write_words(old, [before])).transpose().map(|_| 0)
}

pub fn sigpending(set: u64, size: u64) -> Result {
    check_size(size).and_then(|()| write_words(set, [pending() & masks::blocked()])).map(|()| 0)
}

/// Each signal is pending once at most, even a real-time one.
pub fn kill(is_us: bool, signal: u64, to_thread: bool) -> Result {
    if !is_us {
        return Err(Errno::NoProcess);
    }
    let number = (signal as i32 != 0).then(|| number(signal)).transpose()?;
    if let Some(number) = number.filter(|&it| masks::admit(it)) {
        SENT.fetch_or(bit(number), Relaxed);
        TO_THREAD.fetch_or(if to_thread { bit(number) } else { 0 }, Relaxed);
    }
    Ok(0)
}

pub fn pause() -> Result {
    TIMERS.wait(&mut Process, None, |_| None)
}

pub fn sigsuspend(mask: u64, size: u64) -> Result {
    if mask == 0 { Err(Errno::Fault) } else { with_mask(mask, size, pause) }
}

/// Waits with the mask at `address`, unless that is null.
pub fn with_mask(address: u64, size: u64, wait: impl FnOnce() -> Result) -> Result {
    if address == 0 {
        return wait();
    }
    let before = masks::block(read_set(address, size)?);
    let result = wait();
    match result {
        Err(Errno::Interrupted) => *SAVED_MASK.lock() = Some(before),
        _ => _ = masks::block(before),
    }
    result
}

pub fn sigtimedwait(set: u64, info: u64, timeout: Timeout, size: u64) -> Result {
    let set = read_set(set, size)? & !FIXED;
    match TIMERS.wait(&mut Process, timeout.deadline(), |_| take(set)) {
        Ok((number, fields)) => {
            (info != 0).then(|| write_words(info, fields)).transpose().map(|_| number.into())
        }
        Err(Errno::TimedOut) => Err(Errno::Again),
        Err(errno) => Err(errno),
    }
}
