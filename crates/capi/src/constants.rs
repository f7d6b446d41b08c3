//! Linux's clock ids and errors, the constants of Mills' report and the clock note, and a few of our
//! own. In the header each has the prefix `SYNCCLOCK_`, and its historical name as well.

use core::ffi::c_int;

/// UTC.
pub const SYNCCLOCK_CLOCK_REALTIME: c_int = 0;
/// Time since the clock started. It is steered, but never steps.
pub const SYNCCLOCK_CLOCK_MONOTONIC: c_int = 1;
/// The same by the counter alone.
pub const SYNCCLOCK_CLOCK_MONOTONIC_RAW: c_int = 4;
/// UTC as of the last tick.
pub const SYNCCLOCK_CLOCK_REALTIME_COARSE: c_int = 5;
/// Monotonic time as of the last tick.
pub const SYNCCLOCK_CLOCK_MONOTONIC_COARSE: c_int = 6;
/// Monotonic time plus the time spent suspended.
pub const SYNCCLOCK_CLOCK_BOOTTIME: c_int = 7;
/// UTC plus the TAI offset, which runs straight through a leap.
pub const SYNCCLOCK_CLOCK_TAI: c_int = 11;

/// The caller may not set the clock.
pub const SYNCCLOCK_EPERM: c_int = 1;
/// The thread is not spawned, or a CPU clock's owner has ended.
pub const SYNCCLOCK_ESRCH: c_int = 3;
/// A signal has ended a wait.
pub const SYNCCLOCK_EINTR: c_int = 4;
/// The RTC is absent or not trusted.
pub const SYNCCLOCK_EIO: c_int = 5;
/// The descriptor is not open.
pub const SYNCCLOCK_EBADF: c_int = 9;
/// The timer queue is full, or the TUID does not match.
pub const SYNCCLOCK_EAGAIN: c_int = 11;
/// A bad pointer.
pub const SYNCCLOCK_EFAULT: c_int = 14;
/// Another call of network time is under way.
pub const SYNCCLOCK_EBUSY: c_int = 16;
/// The clock has not started, or there is no such device.
pub const SYNCCLOCK_ENODEV: c_int = 19;
/// A bad value.
pub const SYNCCLOCK_EINVAL: c_int = 22;
/// The result does not fit.
pub const SYNCCLOCK_EOVERFLOW: c_int = 75;
/// That clock cannot do this.
pub const SYNCCLOCK_EOPNOTSUPP: c_int = 95;
/// A wait has reached its deadline.
pub const SYNCCLOCK_ETIMEDOUT: c_int = 110;
/// The time was set under a timerfd.
pub const SYNCCLOCK_ECANCELED: c_int = 125;

/// No leap second is announced.
pub const TIME_OK: c_int = 0;
/// A second will be inserted at the end of the day.
pub const TIME_INS: c_int = 1;
/// The last second of the day will be deleted.
pub const TIME_DEL: c_int = 2;
/// This is the inserted second.
pub const TIME_OOP: c_int = 3;
/// The leap is over, and still announced.
pub const TIME_WAIT: c_int = 4;
/// The clock is not synchronized.
pub const TIME_ERROR: c_int = 5;

/// Set `offset`.
pub const MOD_OFFSET: u32 = 0x0001;
/// Set `frequency`.
pub const MOD_FREQUENCY: u32 = 0x0002;
/// Set `maxerror`.
pub const MOD_MAXERROR: u32 = 0x0004;
/// Set `esterror`.
pub const MOD_ESTERROR: u32 = 0x0008;
/// Set `status`.
pub const MOD_STATUS: u32 = 0x0010;
/// Set `constant`.
pub const MOD_TIMECONST: u32 = 0x0020;
/// Run on the HPET.
pub const MOD_CLKB: u32 = 0x4000;
/// Run on the TSC, or without one on the PIT.
pub const MOD_CLKA: u32 = 0x8000;

/// Offsets update the loop.
pub const STA_PLL: c_int = 0x0001;
/// Pulses steer the frequency.
pub const STA_PPSFREQ: c_int = 0x0002;
/// Pulses steer the phase.
pub const STA_PPSTIME: c_int = 0x0004;
/// The loop locks frequency instead of phase.
pub const STA_FLL: c_int = 0x0008;
/// Insert a second at the end of the day.
pub const STA_INS: c_int = 0x0010;
/// Delete the last second of the day.
pub const STA_DEL: c_int = 0x0020;
/// The clock is not synchronized.
pub const STA_UNSYNC: c_int = 0x0040;
/// Offsets leave the frequency alone.
pub const STA_FREQHOLD: c_int = 0x0080;
/// Pulses are arriving.
pub const STA_PPSSIGNAL: c_int = 0x0100;
/// The pulses jitter too much.
pub const STA_PPSJITTER: c_int = 0x0200;
/// The pulses wander too much.
pub const STA_PPSWANDER: c_int = 0x0400;
/// The last calibration was discarded.
pub const STA_PPSERROR: c_int = 0x0800;
/// The external clock has failed.
pub const STA_CLOCKERR: c_int = 0x1000;

/// `clock`.
pub const SYNCCLOCK_CLOCK_BIT: u32 = 0x00001;
/// `tickIncrement`.
pub const SYNCCLOCK_TICK_INCREMENT_BIT: u32 = 0x00002;
/// `adjustmentValue`.
pub const SYNCCLOCK_ADJUSTMENT_BIT: u32 = 0x00004;
/// `grossCorrection`.
pub const SYNCCLOCK_GROSS_CORRECTION_BIT: u32 = 0x00008;
/// `adjustmentCount`.
pub const SYNCCLOCK_ADJUSTMENT_COUNT_BIT: u32 = 0x00010;
/// `statusFlags`.
pub const SYNCCLOCK_STATUS_BIT: u32 = 0x00020;
/// `stdTickIncrement`.
pub const SYNCCLOCK_STD_TICK_BIT: u32 = 0x00040;
/// `eventTime`.
pub const SYNCCLOCK_EVENT_TIME_BIT: u32 = 0x00080;
/// `eventOffset`.
pub const SYNCCLOCK_EVENT_OFFSET_BIT: u32 = 0x00100;
/// Set the clock from the RTC before a get, or write the RTC after a set.
pub const SYNCCLOCK_HARDWARE_CLOCK_BIT: u32 = 0x00200;
/// Ignored.
pub const SYNCCLOCK_RESERVED1_BIT: u32 = 0x00400;
/// `daylight`.
pub const SYNCCLOCK_DAYLIGHT_BIT: u32 = 0x00800;
/// `timezoneOffset`.
pub const SYNCCLOCK_TIMEZONE_OFFSET_BIT: u32 = 0x01000;
/// `tzname`.
pub const SYNCCLOCK_TZNAME_BIT: u32 = 0x02000;
/// `timezoneString`.
pub const SYNCCLOCK_TIMEZONE_STR_BIT: u32 = 0x04000;
/// `daylightOffset`.
pub const SYNCCLOCK_DAYLIGHT_OFFSET_BIT: u32 = 0x08000;
/// `daylightOnOff`.
pub const SYNCCLOCK_DAYLIGHT_ON_OFF_BIT: u32 = 0x10000;
/// `startDSTime`.
pub const SYNCCLOCK_START_DST_BIT: u32 = 0x20000;
/// `stopDSTime`.
pub const SYNCCLOCK_STOP_DST_BIT: u32 = 0x40000;

/// The time is as good as it will get.
pub const CLOCK_IS_SYNCHRONIZED: u32 = 0x001;
/// The agent holds the time to be accurate.
pub const CLOCK_IS_NETWORK_SYNCHRONIZED: u32 = 0x002;
/// A synchronizing agent is running.
pub const CLOCK_SYNCHRONIZATION_IS_ACTIVE: u32 = 0x004;
/// The agent's server type.
pub const CLOCK_STATUS_SERVER_TYPE: u32 = 0xf00;

/// The 8254.
pub const SYNCCLOCK_COUNTER_PIT: u8 = 1;
/// The time-stamp counter.
pub const SYNCCLOCK_COUNTER_TSC: u8 = 2;
/// The HPET.
pub const SYNCCLOCK_COUNTER_HPET: u8 = 3;
/// ACPI's PM timer.
pub const SYNCCLOCK_COUNTER_PM_TIMER: u8 = 4;
/// The clock of KVM or Hyper-V.
pub const SYNCCLOCK_COUNTER_HYPERVISOR: u8 = 9;

/// A counter's frequency is the one that the chip specifies.
pub const SYNCCLOCK_STATED_BY_CHIP: u8 = 0x80;
/// It is the one given to `syncclock_start`.
pub const SYNCCLOCK_STATED_BY_CALLER: u8 = 0x81;
/// It is from CPUID's leaf 0x15 or 0x16.
pub const SYNCCLOCK_STATED_BY_CPUID: u8 = 0x82;
/// It is from CPUID's leaf 0x40000010.
pub const SYNCCLOCK_STATED_BY_HYPERVISOR: u8 = 0x83;

/// A counter stood still.
pub const SYNCCLOCK_FAULT_STOPPED: u8 = 1;
/// It kept disagreeing with the others, or changing its rate.
pub const SYNCCLOCK_FAULT_ERRATIC: u8 = 2;
/// It differs between CPUs.
pub const SYNCCLOCK_FAULT_SKEWED: u8 = 3;

/// The clock started without a good RTC.
pub const SYNCCLOCK_BAD_RTC: c_int = 1;

/// The clock was stepped.
pub const SYNCCLOCK_ON_STEP: u32 = 0x01;
/// A leap second is over.
pub const SYNCCLOCK_ON_LEAP: u32 = 0x02;
/// Local time moved against UTC.
pub const SYNCCLOCK_ON_ZONE_CHANGE: u32 = 0x04;
/// A counter misbehaved, and another took over.
pub const SYNCCLOCK_ON_BAD_COUNTER: u32 = 0x08;
/// The RTC is no longer trusted.
pub const SYNCCLOCK_ON_BAD_RTC: u32 = 0x10;
/// The TSC was measured again at another rate, or a counter that was left has been taken back.
pub const SYNCCLOCK_ON_COUNTER_CHANGE: u32 = 0x20;
/// The clock runs on the PIT, and `syncclock_hardclock` is being called from another timer.
pub const SYNCCLOCK_ON_FOREIGN_TICK: u32 = 0x40;
/// The hypervisor has paused the machine, and the clock will make that up from the RTC.
pub const SYNCCLOCK_ON_PAUSE: u32 = 0x80;

/// The clock has not been stepped.
pub const SYNCCLOCK_CAUSE_NONE: u8 = 0;
/// A call set or stepped the time.
pub const SYNCCLOCK_CAUSE_OPERATOR: u8 = 1;
/// A scheduled step fell due.
pub const SYNCCLOCK_CAUSE_SCHEDULE: u8 = 2;
/// A change of zone held local time.
pub const SYNCCLOCK_CAUSE_ZONE: u8 = 3;
/// The machine had been suspended.
pub const SYNCCLOCK_CAUSE_SUSPEND: u8 = 4;
/// The clock made up time that it had not counted, such as the RTC's fraction of a second.
pub const SYNCCLOCK_CAUSE_CATCH_UP: u8 = 5;
/// The clock was set from the RTC, or for want of one from the backstop.
pub const SYNCCLOCK_CAUSE_RTC: u8 = 6;
/// The clock was set from the receiver's timecodes.
pub const SYNCCLOCK_CAUSE_EXTERNAL: u8 = 7;
/// Any other cause.
pub const SYNCCLOCK_CAUSE_OTHER: u8 = 255;
