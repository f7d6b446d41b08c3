//! A PC's chips, as the kernel describes them.

use syncclock::Frequency;
use syncclock::system::{Config, CounterKind, SystemClock};
use syncclock_pc::{Chips, Claimed, Native, Pc, PmTimer};

use crate::constants::*;
use crate::exclusion::Hooks;
use crate::setup::{CPcHardware, CSetup};

pub(crate) type Hardware = Claimed;

pub(crate) static CLOCK: SystemClock<Pc<Native<Hooks>>> = SystemClock::new(Pc::new());

/// Gives the setup's PC to the clock, unless it is described badly. A kernel that describes a board's
/// counter has linked the wrong library, and has not given up the PC's chips.
///
/// # Safety
///
/// As for [`Chips::claim`].
#[inline(always)]
pub(crate) unsafe fn claim(setup: &CSetup) -> Option<Config<Hardware>> {
    let chips = chips(&setup.pc).filter(|_| setup.board.read_counter.is_none())?;
    // SAFETY: the caller makes the same promises.
    Some(unsafe { chips.claim() })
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
        _ => return None,
    };
    chips.own_tick = pc.own_tick;
    chips.rtc_interrupt = pc.rtc_interrupt;
    chips.nmi_masked = pc.nmi_masked;
    chips.century_register = Some(pc.century_register);
    chips.pm_timer = Some(PmTimer::new(pc.pm_timer_port, pc.pm_timer_is_32_bits));
    chips.tsc_frequency = (pc.tsc_hz != 0).then(|| Frequency::from_hz(pc.tsc_hz));
    chips.hpet = Some(pc.hpet).filter(|&address| address != 0);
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
