//! The clock on any machine but a PC: a counter and an RTC that the kernel describes.

use core::ffi::{c_int, c_void};
use core::ptr;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicPtr, AtomicU8, AtomicUsize};

use syncclock::board::{Goldfish, Pl031};
use syncclock::rtc::{Chip, RtcError, Second};
use syncclock::system::{Board, Config, SystemClock};
use syncclock::{Counter, CounterSpec, Instant, Timespec};

use crate::board_counter;
use crate::exclusion::Hooks;
use crate::hook::Hook;
use crate::setup::*;
use crate::values::INVALID;

pub(crate) type Hardware = CounterSpec;

pub(crate) type Machine = Board<Given, Given, Hooks>;

pub(crate) static CLOCK: SystemClock<Machine> = SystemClock::new(Board::new(Given, Given));

type ReadRtc = unsafe extern "C" fn(*mut c_void, *mut Timespec) -> bool;
type WriteRtc = unsafe extern "C" fn(*mut c_void, *const Timespec) -> bool;

// The fields of the kernel's `CBoardHardware`. Nothing reads them until the clock starts.
static RTC: AtomicU8 = AtomicU8::new(SYNCCLOCK_RTC_OWN);
static RTC_ADDRESS: AtomicUsize = AtomicUsize::new(0);
static CONTEXT: AtomicPtr<c_void> = AtomicPtr::new(ptr::null_mut());
// SAFETY: it is a function pointer.
static READ_COUNTER: Hook<board_counter::Read> = unsafe { Hook::new(no_counter) };
// SAFETY: it is an optional one.
static READ_RTC: Hook<Option<ReadRtc>> = unsafe { Hook::new(None) };
// SAFETY: likewise.
static WRITE_RTC: Hook<Option<WriteRtc>> = unsafe { Hook::new(None) };

extern "C" fn no_counter(_: *mut c_void) -> u64 {
    0
}

/// Gives the setup's board to the clock, or returns a negated errno.
///
/// # Safety
///
/// The clock has not started, and the board's functions and registers stay usable.
#[inline(always)]
pub(crate) unsafe fn claim(CSetup { board, .. }: &CSetup) -> Result<Config<Hardware>, c_int> {
    let has_valid_rtc = match board.rtc {
        SYNCCLOCK_RTC_OWN | SYNCCLOCK_RTC_OWN_FRACTION => board.rtc_address == 0,
        SYNCCLOCK_RTC_GOLDFISH | SYNCCLOCK_RTC_PL031 => board.rtc_address != 0,
        _ => false,
    };
    if !has_valid_rtc {
        return Err(INVALID);
    }
    // SAFETY: the caller makes the same promises.
    let (read_counter, counter) = unsafe { board_counter::choose(board) }?;
    RTC.store(board.rtc, Relaxed);
    RTC_ADDRESS.store(board.rtc_address, Relaxed);
    CONTEXT.store(board.context, Relaxed);
    READ_COUNTER.set(read_counter);
    READ_RTC.set(board.read_rtc);
    WRITE_RTC.set(board.write_rtc);
    Ok(Config::new(counter))
}

/// Both the counter and the RTC of the board.
pub(crate) struct Given;

impl Counter for Given {
    #[inline]
    fn read(&self, _id: u8) -> u64 {
        // SAFETY: the caller of `claim` vouched for the function.
        unsafe { READ_COUNTER.get()(CONTEXT.load(Relaxed)) }
    }
}

/// Calls a method of whichever RTC the board has.
macro_rules! on_chip {
    ($($call:tt)*) => {
        match RTC.load(Relaxed) {
            // SAFETY: the caller of `claim` vouched for the address.
            SYNCCLOCK_RTC_GOLDFISH => unsafe { Goldfish::new(RTC_ADDRESS.load(Relaxed)) }.$($call)*,
            // SAFETY: likewise.
            SYNCCLOCK_RTC_PL031 => unsafe { Pl031::new(RTC_ADDRESS.load(Relaxed)) }.$($call)*,
            _ => Functions.$($call)*,
        }
    };
}

impl Chip for Given {
    fn read(&self) -> Result<Instant, RtcError> {
        on_chip!(read())
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        on_chip!(write(time))
    }

    fn can_hold(&self, time: Instant) -> Result<(), RtcError> {
        on_chip!(can_hold(time))
    }

    fn second(&self) -> Second {
        on_chip!(second())
    }
}

/// The RTC behind the board's own functions.
struct Functions;

impl Chip for Functions {
    fn read(&self) -> Result<Instant, RtcError> {
        let (read, mut time) = (READ_RTC.get().ok_or(RtcError::Absent)?, Timespec::default());
        // SAFETY: the caller of `claim` vouched for the function.
        let was_read = unsafe { read(CONTEXT.load(Relaxed), &raw mut time) };
        Instant::try_from(time).ok().filter(|_| was_read).ok_or(RtcError::Invalid)
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        let write = WRITE_RTC.get().ok_or(RtcError::NotKept)?;
        // SAFETY: as in `read`.
        unsafe { write(CONTEXT.load(Relaxed), &time.into()) }.then_some(()).ok_or(RtcError::NotKept)
    }

    /// One that cannot be written is absent to a writer, and so stays trusted for reading.
    fn can_hold(&self, _: Instant) -> Result<(), RtcError> {
        READ_RTC.get().and(WRITE_RTC.get()).map(drop).ok_or(RtcError::Absent)
    }

    fn second(&self) -> Second {
        if RTC.load(Relaxed) == SYNCCLOCK_RTC_OWN_FRACTION { Second::Shown } else { Second::RunsOn }
    }
}
