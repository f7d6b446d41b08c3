//! The counter and the RTC that the kernel has described.

use core::cell::UnsafeCell;
use core::ffi::c_void;

use syncclock::board::{Goldfish, Pl031};
use syncclock::rtc::{Chip, RtcError, Second};
use syncclock::{Counter, Instant, Timespec};

/// The board has no RTC, or one that `read_rtc` reads to the second.
pub const SYNCCLOCK_RTC_OWN: u8 = 0;
/// It has one that `read_rtc` reads with the fraction of its second.
pub const SYNCCLOCK_RTC_OWN_FRACTION: u8 = 1;
/// It has a goldfish RTC, as QEMU's RISC-V `virt` has at 0x101000.
pub const SYNCCLOCK_RTC_GOLDFISH: u8 = 2;
/// It has a PL031, as QEMU's ARM `virt` has at 0x9010000.
pub const SYNCCLOCK_RTC_PL031: u8 = 3;

/// A machine other than a PC. Leave at zero whatever it lacks.
///
/// Its functions are called in interrupts and under the clock's lock, so none may sleep or call the
/// library. Their stack comes on top of what each call states.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct CBoard {
    /// How fast the counter counts, 2 Hz to 100 GHz. For AArch64's generic timer, 0 means what
    /// `CNTFRQ_EL0` says.
    pub counter_hz: u64,
    /// The counter's width; 0 means 64. A tick must come before it runs through half its range.
    pub counter_bits: u8,
    /// One of `SYNCCLOCK_RTC_*`.
    pub rtc: u8,
    /// The nominal rate of the tick, 1 to 100,000; 0 means 100. Ticks may come at any other rate.
    pub tick_hz: u32,
    /// Where a goldfish RTC's or a PL031's registers are mapped, uncached.
    pub rtc_address: usize,
    /// Handed to the three functions.
    pub context: *mut c_void,
    /// Reads a counter that counts up and agrees between CPUs, after the loads before it. Null means
    /// RISC-V's `time`, or AArch64's generic timer.
    pub read_counter: Option<unsafe extern "C" fn(context: *mut c_void) -> u64>,
    /// Reads the RTC as a Unix time, and returns whether it could.
    pub read_rtc: Option<unsafe extern "C" fn(context: *mut c_void, time: *mut Timespec) -> bool>,
    /// Sets the RTC, and returns whether it could.
    pub write_rtc:
        Option<unsafe extern "C" fn(context: *mut c_void, time: *const Timespec) -> bool>,
    /// The earliest Unix time to believe; 0 means the start of 1990.
    pub backstop: i64,
    /// A Unix time known to have passed, such as the root file system's last write.
    pub base_time: i64,
    /// The Unix time to start from without a good RTC.
    pub time: i64,
}

struct Shared(UnsafeCell<CBoard>);

// SAFETY: it is written only before the clock starts, while nothing else uses the library.
unsafe impl Sync for Shared {}

// SAFETY: zeros make a board that has nothing.
static BOARD: Shared = Shared(UnsafeCell::new(unsafe { core::mem::zeroed() }));

/// Both the counter and the RTC of the board.
pub struct Given;

impl Given {
    /// # Safety
    ///
    /// The clock has not started, no other call overlaps this one, and the board is as it says.
    pub unsafe fn describe(board: &CBoard) {
        // SAFETY: the caller vouches that nothing reads it.
        unsafe { BOARD.0.get().write(*board) }
    }
}

fn board() -> &'static CBoard {
    // SAFETY: no reference is kept past a call, and `describe` overlaps none.
    unsafe { &*BOARD.0.get() }
}

impl Counter for Given {
    #[inline]
    fn read(&self, _id: u8) -> u64 {
        match board().read_counter {
            // SAFETY: the caller of `describe` vouched for the function.
            Some(read) => unsafe { read(board().context) },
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
        match board().rtc {
            // SAFETY: the caller of `describe` vouched for the address.
            SYNCCLOCK_RTC_GOLDFISH => unsafe { Goldfish::new(board().rtc_address) }.$($call)*,
            // SAFETY: likewise.
            SYNCCLOCK_RTC_PL031 => unsafe { Pl031::new(board().rtc_address) }.$($call)*,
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
        let (read, mut time) = (board().read_rtc.ok_or(RtcError::Absent)?, Timespec::default());
        // SAFETY: the caller of `describe` vouched for the function.
        let was_read = unsafe { read(board().context, &raw mut time) };
        Instant::try_from(time).ok().filter(|_| was_read).ok_or(RtcError::Invalid)
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        let write = board().write_rtc.ok_or(RtcError::NotKept)?;
        // SAFETY: as in `read`.
        unsafe { write(board().context, &time.into()) }.then_some(()).ok_or(RtcError::NotKept)
    }

    /// One that cannot be written is absent to a writer, and so stays trusted for reading.
    fn can_hold(&self, _: Instant) -> Result<(), RtcError> {
        board().read_rtc.and(board().write_rtc).map(drop).ok_or(RtcError::Absent)
    }

    fn second(&self) -> Second {
        if board().rtc == SYNCCLOCK_RTC_OWN_FRACTION { Second::Shown } else { Second::RunsOn }
    }
}
