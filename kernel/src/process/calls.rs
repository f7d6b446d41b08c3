//! System calls. The library has all those about time, and the timeouts of those that wait.

use super::{
    caller::{PID, Process, Result, read_words},
    deliver::{self, Errand},
    files, runtime, signals,
    timers::{THREAD, TIMERS},
};
use syncclock::{
    calls::{
        Abi, Caller, Errno, Outcome,
        number::{ADJTIMEX, CLOCK_GETTIME},
    },
    process::{Call, Name, Timeout},
};
use syncclock_kernel::clock::CLOCK;

const READ: u64 = 0;
const CLOSE: u64 = 3;
const RT_SIGACTION: u64 = 13;
const RT_SIGPROCMASK: u64 = 14;
const RT_SIGRETURN: u64 = 15;
const PAUSE: u64 = 34;
const KILL: u64 = 62;
const FCNTL: u64 = 72;
const RT_SIGPENDING: u64 = 127;
const RT_SIGSUSPEND: u64 = 130;
const TKILL: u64 = 200;
const FUTEX: u64 = 202;
const TGKILL: u64 = 234;

/// Reading UTC and `adjtimex` are over too soon to be worth timing, so they count as user time.
pub extern "C" fn dispatch(number: u64, arguments @ &[a, b, ..]: &[u64; 6]) -> i64 {
    match (number, a) {
        (CLOCK_GETTIME, 0) => read_utc(b),
        (ADJTIMEX, _) => adjtimex(a),
        _ => in_kernel(number, arguments),
    }
}

#[inline(never)]
fn read_utc(time: u64) -> i64 {
    match CLOCK.syscall(&mut Process, Abi::X86_64.decode(CLOCK_GETTIME), [0, time, 0, 0]) {
        Outcome::Return(result) => result,
        outcome => unreachable!("{outcome:?}"),
    }
}

#[inline(never)]
fn adjtimex(timex: u64) -> i64 {
    let result =
        TIMERS.syscall(&mut Process, Call::decode(Abi::X86_64, ADJTIMEX), [timex, 0, 0, 0]);
    result.expect("it is the library's")
}

#[inline(never)]
fn in_kernel(number: u64, arguments @ &[a, b, c, d, ..]: &[u64; 6]) -> i64 {
    TIMERS.enter_kernel(&THREAD);
    let result = TIMERS.syscall(&mut Process, Call::decode(Abi::X86_64, number), [a, b, c, d]);
    let result = result.unwrap_or_else(|| own(number, arguments));
    TIMERS.leave_kernel(&THREAD);
    result
}

#[inline(never)]
fn own(number: u64, arguments @ &[a, b, c, d, ..]: &[u64; 6]) -> i64 {
    let is_us = |number: u64| number as u32 == PID;
    let result = match (number, Call::decode(Abi::X86_64, number)) {
        (_, Some(call)) => timed(call, arguments),
        (READ, _) => files::read(a as i32, b, c),
        (CLOSE, _) => files::close(a as i32),
        (FCNTL, _) => files::fcntl(a as i32, b as u32, c as u32),
        (RT_SIGACTION, _) => signals::sigaction(a, b, c, d),
        (RT_SIGPROCMASK, _) => signals::sigprocmask(a, b, c, d),
        (RT_SIGPENDING, _) => signals::sigpending(a, b),
        (RT_SIGSUSPEND, _) => signals::sigsuspend(a, b),
        (PAUSE, _) => signals::pause(),
        (KILL, _) => signals::kill(is_us(a) || a as i32 == 0, b, false),
        (TKILL, _) => signals::kill(is_us(a), b, true),
        (TGKILL, _) => signals::kill(is_us(a) && is_us(b), c, true),
        (RT_SIGRETURN, _) => {
            deliver::leave_for_later(Errand::Return);
            Ok(0)
        }
        _ => runtime::dispatch(number, arguments).map(|value| value as i64),
    };
    if result == Err(Errno::Interrupted) && (number == READ || number == FUTEX && d == 0) {
        deliver::leave_for_later(Errand::Restart(number));
    }
    result.unwrap_or_else(|errno| -(errno as i64))
}

fn timed(call: Call, arguments @ &[a, b, c, d, e, f]: &[u64; 6]) -> Result {
    let timeout = Timeout::new(&CLOCK, &mut Process, call, *arguments)?;
    let poll = || files::poll(a, b as u32, timeout);
    let select = || files::select(a as i32, [b, c, d], timeout);
    let result = match call.name {
        Name::Futex => futex(a, b as u32, c as u32, f as u32, timeout),
        Name::Poll => poll(),
        Name::Ppoll => signals::with_mask(d, e, poll),
        Name::Select => select(),
        Name::Pselect6 if f == 0 => select(),
        Name::Pselect6 => {
            read_words(f).and_then(|[mask, size]| signals::with_mask(mask, size, select))
        }
        Name::RtSigtimedwait => signals::sigtimedwait(a, b, timeout, d),
        _ => Err(Errno::NotImplemented),
    };
    timeout.write_back(&CLOCK, &mut Process);
    result
}

/// With one thread, nobody is there to wake a waiter, or to be woken.
fn futex(address: u64, operation: u32, expected: u32, bits: u32, timeout: Timeout) -> Result {
    const FLAGS: u32 = 128 | 256;
    let (waits, has_bits) = match operation & !FLAGS {
        0 => (true, true),
        1 => (false, true),
        9 => (true, bits != 0),
        10 => (false, bits != 0),
        _ => return Err(Errno::NotImplemented),
    };
    if !has_bits || !address.is_multiple_of(4) {
        return Err(Errno::Invalid);
    }
    let mut word = [0; 4];
    Process.read(address, &mut word)?;
    match waits {
        true if u32::from_le_bytes(word) != expected => Err(Errno::Again),
        true => TIMERS.wait(&mut Process, timeout.deadline(), |_| None),
        false => Ok(0),
    }
}
