//! A PC's chips, as the kernel describes them.

use core::ffi::c_int;

use syncclock::Frequency;
use syncclock::system::{Config, CounterKind, SystemClock};
use syncclock_pc::{Chips, Claimed, Native, Pc, PmTimer};

use crate::constants::*;
use crate::exclusion::Hooks;
use crate::setup::{CPcHardware, CSetup};
use crate::values::{INVALID, errno};

pub(crate) type Hardware = Claimed;

pub(crate) type Machine = Pc<Native<Hooks>>;

pub(crate) static CLOCK: SystemClock<Machine> = SystemClock::new(Pc::new());

/// Gives the setup's PC to the clock, unless it is described badly. A kernel that describes a board's
/// counter has linked the wrong library, and has not given up the PC's chips.
///
/// # Safety
///
/// As for [`Chips::claim`].
#[inline(always)]
pub(crate) unsafe fn claim(setup: &CSetup) -> Result<Config<Hardware>, c_int> {
    let has_boards_counter = setup.board.read_counter.is_some() || setup.board.counter != 0;
    let chips = chips(&setup.pc).filter(|_| !has_boards_counter).ok_or(INVALID)?;
    // SAFETY: the caller makes the same promises.
    Ok(unsafe { chips.claim() })
}

#[inline(always)]
pub(crate) fn chips(pc: &CPcHardware) -> Option<Chips> {
    let mut chips = Chips::new();
    chips.counter = match pc.counter {
        0 => None,
        SYNCCLOCK_COUNTER_PIT => Some(CounterKind::Pit),
        SYNCCLOCK_COUNTER_TSC => Some(CounterKind::Tsc),
        SYNCCLOCK_COUNTER_HPET => Some(CounterKind::Hpet),
        SYNCCLOCK_COUNTER_PM_TIMER => Some(CounterKind::PmTimer),
        SYNCCLOCK_COUNTER_HYPERVISOR => Some(CounterKind::Hypervisor),
        _ => return None,
    };
    chips.own_tick = pc.own_tick;
    chips.rtc_interrupt = pc.rtc_interrupt;
    chips.nmi_masked = pc.nmi_masked;
    chips.century_register = Some(pc.century_register);
    chips.pm_timer = Some(PmTimer::new(pc.pm_timer_port, pc.pm_timer_is_32_bits));
    chips.tsc_frequency = (pc.tsc_hz != 0).then(|| Frequency::from_hz(pc.tsc_hz));
    chips.hpet = Some(pc.hpet).filter(|&address| address != 0);
    chips.hypervisor_page = Some((pc.hypervisor_page, pc.hypervisor_page_physical));
    chips.timecode_port = Some(pc.timecode_port).filter(|&port| port != 0);
    if pc.timecode_baud != 0 {
        chips.timecode_baud = pc.timecode_baud;
    }
    Some(chips)
}

/// Takes IRQ 8.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_rtc_interrupt() {
    CLOCK.rtc_interrupt();
}

/// Reads a byte of the CMOS that is not the RTC's: 0x0e to 0x7f, but for the century. The ports are
/// the clock's once it has started, so this is the way to them. Returns the byte; or `-EINVAL` for
/// another index, `-ENODEV` before the start, or `-EIO` without a CMOS.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_read_cmos(index: u8) -> c_int {
    CLOCK.platform().read_cmos(index).map_or_else(errno, c_int::from)
}

/// Writes such a byte, as to 0x0f before starting another CPU. Returns 0, or the same errors.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_write_cmos(index: u8, value: u8) -> c_int {
    CLOCK.platform().write_cmos(index, value).map_or_else(errno, |()| 0)
}
