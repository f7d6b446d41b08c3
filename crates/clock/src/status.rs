//! What the clock says about itself: Mills' status word and states, NetWare's flags, and events.

use crate::Cause;

bitflags::bitflags! {
    /// Mills' status word: the `STA_` bits, with their usual values.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Status: u16 {
        /// Offsets update the loop.
        const PLL = 0x0001;
        /// The pulse per second steers the frequency.
        const PPSFREQ = 0x0002;
        /// The pulse per second steers the phase.
        const PPSTIME = 0x0004;
        /// The loop locks frequency instead of phase.
        const FLL = 0x0008;
        /// Insert a second at the end of the UTC day.
        const INS = 0x0010;
        /// Delete the last second of the UTC day.
        const DEL = 0x0020;
        /// The clock is not synchronized.
        const UNSYNC = 0x0040;
        /// Offsets leave the frequency alone.
        const FREQHOLD = 0x0080;
        /// Pulses are arriving. This bit and the rest are read-only.
        const PPSSIGNAL = 0x0100;
        /// The pulses jitter by more than 100 µs.
        const PPSJITTER = 0x0200;
        /// The frequency measured from the pulses wanders by more than 25 ppm.
        const PPSWANDER = 0x0400;
        /// The last calibration against the pulses was discarded.
        const PPSERROR = 0x0800;
        /// The external clock has failed.
        const CLOCKERR = 0x1000;
        /// Linux's calls count in nanoseconds.
        const NANO = 0x2000;
        /// The last update of the loop used the FLL.
        const MODE = 0x4000;
    }
}

impl Status {
    pub(crate) const WRITABLE: Self = Self::from_bits_retain(0x00ff);

    /// The bits that report on the pulses and the external clock.
    #[cfg(feature = "discipline")]
    pub(crate) const REFERENCES: Self = Self::from_bits_retain(0x1f00);

    /// The four conditions of `TIME_ERROR` (Mills, section 4.2).
    pub(crate) fn is_error(self) -> bool {
        self.intersects(Self::UNSYNC | Self::CLOCKERR)
            || (self.intersects(Self::PPSFREQ | Self::PPSTIME) && !self.contains(Self::PPSSIGNAL))
            || self.contains(Self::PPSTIME | Self::PPSJITTER)
            || (self.contains(Self::PPSFREQ) && self.intersects(Self::PPSWANDER | Self::PPSERROR))
    }
}

/// Mills' clock state. The discriminants are the usual `TIME_` values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// `TIME_OK`: no leap second is announced.
    Ok = 0,
    /// `TIME_INS`: a second will be inserted at the end of the day.
    Insert = 1,
    /// `TIME_DEL`: the last second of the day will be deleted.
    Delete = 2,
    /// `TIME_OOP`: this is the inserted second.
    InProgress = 3,
    /// `TIME_WAIT`: the leap is over, and still announced.
    Wait = 4,
    /// `TIME_ERROR`: the clock is not synchronized.
    Error = 5,
}

impl State {
    /// The classic name, such as `TIME_OOP`.
    pub const fn name(self) -> &'static str {
        ["TIME_OK", "TIME_INS", "TIME_DEL", "TIME_OOP", "TIME_WAIT", "TIME_ERROR"][self as usize]
    }
}

/// The two kinds of leap second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leap {
    /// The day ends with 23:59:60.
    Insert,
    /// The day ends with 23:59:58.
    Delete,
}

/// How reads of UTC present a leap second.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LeapMode {
    /// 23:59:59 comes twice, the second time in [`State::InProgress`](crate::State::InProgress).
    #[default]
    Repeat = 0,
    /// UTC stands still just before midnight for the inserted second, and so never goes back.
    Hold = 1,
    /// The second is spread evenly over 24 hours: from the noon before it, or from the
    /// announcement if that comes later. A cancelled smear is undone at the same pace.
    Smear = 2,
}

bitflags::bitflags! {
    /// NetWare's `statusFlags`.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct SyncFlags: u32 {
        /// The time is as good as it will get. The clock derives this bit: it mirrors
        /// `NETWORK_SYNCHRONIZED` while an agent is `ACTIVE`, and is set otherwise.
        const SYNCHRONIZED = 0x1;
        /// The agent holds the time to be accurate. Every step clears it.
        const NETWORK_SYNCHRONIZED = 0x2;
        /// A synchronizing agent is running.
        const ACTIVE = 0x4;
        /// The agent's server type: 2 Secondary, 3 Primary, 4 Reference, 5 Single Reference.
        const SERVER_TYPE = 0xf00;
    }
}

/// What happened since the last tick. The clock calls nobody: it tells the caller of `tick`, who is
/// free to read or steer it in response.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Events {
    /// The time-change event: the clock was stepped, and this is the step counter now.
    pub stepped: Option<u32>,
    /// Why it was stepped; of several steps, the last.
    pub cause: Option<Cause>,
    /// A leap second is over.
    pub leap: Option<Leap>,
    /// Local time moved against UTC.
    pub zone_changed: bool,
    /// A new second began.
    pub second: bool,
    /// A fault of the hardware, which the operator should hear of.
    #[cfg(feature = "rtc")]
    pub warning: Option<crate::counters::Warning>,
}

impl Events {
    pub(crate) const NONE: Self = Self {
        stepped: None,
        cause: None,
        leap: None,
        zone_changed: false,
        second: false,
        #[cfg(feature = "rtc")]
        warning: None,
    };
}
