//! The clock on any machine but a PC: a counter and an RTC that the kernel describes.

use core::ffi::c_void;
use core::ptr;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicPtr, AtomicU8, AtomicUsize};

use syncclock::board::{Goldfish, Pl031};
use syncclock::rtc::{Chip, RtcError, Second};
use syncclock::system::{Board, Config, SystemClock};
use syncclock::{Counter, CounterSpec, Frequency, Instant, Timespec};

use crate::exclusion::Hooks;
use crate::hook::Hook;
use crate::setup::*;

pub(crate) type Hardware = CounterSpec;

pub(crate) static CLOCK: SystemClock<Board<Given, Given, Hooks>> =
    SystemClock::new(Board::new(Given, Given));

type ReadCounter = unsafe extern "C" fn(*mut c_void) -> u64;
type ReadRtc = unsafe extern "C" fn(*mut c_void, *mut Timespec) -> bool;
type WriteRtc = unsafe extern "C" fn(*mut c_void, *const Timespec) -> bool;

// The fields of the kernel's `CBoardHardware`. Nothing reads them until the clock starts.
static RTC: AtomicU8 = AtomicU8::new(SYNCCLOCK_RTC_OWN);
static RTC_ADDRESS: AtomicUsize = AtomicUsize::new(0);
static CONTEXT: AtomicPtr<c_void> = AtomicPtr::new(ptr::null_mut());
// SAFETY: it is an optional function pointer.
static READ_COUNTER: Hook<Option<ReadCounter>> = unsafe { Hook::new(None) };
// SAFETY: likewise.
static READ_RTC: Hook<Option<ReadRtc>> = unsafe { Hook::new(None) };
// SAFETY: likewise.
static WRITE_RTC: Hook<Option<WriteRtc>> = unsafe { Hook::new(None) };

/// Gives the setup's board to the clock, unless it is described badly.
///
/// # Safety
///
/// The clock has not started, and the board's functions and registers stay usable.
#[inline(always)]
pub(crate) unsafe fn claim(CSetup { board, .. }: &CSetup) -> Option<Config<Hardware>> {
    let has_ready_counter =
        cfg!(any(target_arch = "riscv32", target_arch = "riscv64", target_arch = "aarch64"));
    let has_valid_rtc = match board.rtc {
        SYNCCLOCK_RTC_OWN | SYNCCLOCK_RTC_OWN_FRACTION => board.rtc_address == 0,
        SYNCCLOCK_RTC_GOLDFISH | SYNCCLOCK_RTC_PL031 => board.rtc_address != 0,
        _ => false,
    };
    if !has_valid_rtc || !has_ready_counter && board.read_counter.is_none() {
        return None;
    }
    let frequency = match board.counter_hz {
        #[cfg(target_arch = "aarch64")]
        0 if board.read_counter.is_none() => syncclock::board::GenericTimer::frequency(),
        0 | 1 => return None,
        hertz => Frequency::from_hz(hertz),
    };
    RTC.store(board.rtc, Relaxed);
    RTC_ADDRESS.store(board.rtc_address, Relaxed);
    CONTEXT.store(board.context, Relaxed);
    READ_COUNTER.set(board.read_counter);
    READ_RTC.set(board.read_rtc);
    WRITE_RTC.set(board.write_rtc);
    let bits = if board.counter_bits == 0 { 64 } else { board.counter_bits };
    Some(Config::new(CounterSpec::new(frequency).with_bits(bits)))
}

/// Both the counter and the RTC of the board.
pub(crate) struct Given;

impl Counter for Given {
    #[inline]
    fn read(&self, _id: u8) -> u64 {
        match READ_COUNTER.get() {
            // SAFETY: the caller of `claim` vouched for the function.
            Some(read) => unsafe { read(CONTEXT.load(Relaxed)) },
            #[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
            None => syncclock::board::RiscvTime.read(_id),
            #[cfg(target_arch = "aarch64")]
            None => syncclock::board::GenericTimer.read(_id),
            #[cfg(not(any(
                target_arch = "riscv32",
                target_arch = "riscv64",
                target_arch = "aarch64"
            )))]
            None => 0,
        }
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
