//! A machine, and what happens to it. Times are in seconds.

use syncclock::rtc::Second;
use syncclock::{Instant, LeapMode};

/// The midnight that ended 2016, which had a leap second.
pub const LEAP: Instant = Instant::from_unix(1_483_228_800);
/// GPS's 1024 weeks.
pub const ERA: f64 = 1024.0 * 7.0 * 86_400.0;
pub const YEAR: f64 = 365.25 * 86_400.0;

#[derive(Clone, Debug)]
pub struct Story {
    pub machine: Machine,
    pub operations: Vec<Operation>,
}

#[derive(Clone, Copy, Debug)]
pub struct Machine {
    /// Of the moments of interrupts, and the delays of packets.
    pub seed: u64,
    /// Nanoseconds since 1970.
    pub boots_at: i64,
    pub hardware: Hardware,
    /// Whether it ticks only when the clock asks.
    pub tickless: bool,
    pub rtc_interrupt: bool,
    /// How far ahead the RTC is at boot, and what else is wrong with it.
    pub rtc_ahead: f64,
    pub rtc_fault: Option<RtcFault>,
    pub leap_table: bool,
    pub leap_mode: LeapMode,
    /// The servers spread a leap from noon to noon, and give no warning of it.
    pub servers_smear: bool,
    /// The longest that a packet takes.
    pub delay: f64,
}

#[derive(Clone, Copy, Debug)]
pub enum Hardware {
    Board(BoardParts),
    Pc(PcParts),
}

#[derive(Clone, Copy, Debug)]
pub struct BoardParts {
    pub hertz: u64,
    pub bits: u8,
    /// What the counter's crystal gains, and the RTC's.
    pub ppm: f64,
    pub rtc_ppm: f64,
    pub second: Second,
}

#[derive(Clone, Copy, Debug)]
pub struct PcParts {
    pub hpet: bool,
    pub pm_timer: bool,
    /// CPUID has no crystal, and a base frequency that is 12 MHz below the TSC's.
    pub base_frequency: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RtcFault {
    /// It stands until it is written or mended.
    Stops,
    /// It raises its flag, and starts again from 2000.
    Resets,
    /// It does not answer until it is mended.
    Silent,
    /// One read fails. A board's only.
    FailsOnce,
    /// One read is so far out. A PC's has an update in the middle of a read instead.
    Tears(f64),
}

/// What a board's counter does in a sleep. A PC's start again from zero.
#[derive(Clone, Copy, Debug)]
pub enum Asleep {
    Stands,
    Restarts,
    RunsOn,
}

#[derive(Clone, Copy, Debug)]
pub struct Sleep {
    pub seconds: f64,
    pub counter: Asleep,
    /// Whether the kernel calls `suspend`. If not, a board's last act is a tick.
    pub suspends: bool,
    /// Whether it can tell `resume` how long it slept.
    pub knows: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Receiver {
    pub pulses: bool,
    pub zda: bool,
    /// From the second until its sentence.
    pub delay: f64,
    /// By how many times 1024 weeks its date is ahead.
    pub eras: i8,
}

/// What the operator asks for under the clock's lock.
#[derive(Clone, Copy, Debug)]
pub enum Steer {
    Step(f64),
    Adjtime(f64),
    Adjust(f64, u32),
    Ppm(i64),
}

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Wait(f64),
    Sleep(Sleep),
    /// `set_time`, to so far ahead of true time.
    SetTime(f64),
    /// The writer is held up before and after its change, for this share of the longest that the
    /// counter allows, and the clock is read and ticked meanwhile.
    Steer(Steer, f64),
    /// The next few calls of the counter and the RTC are held up likewise.
    Interrupts(f64),
    /// This bit is wrong in one read of a 64-bit counter, in a tick.
    Glitch(u32),
    Rtc(RtcFault),
    MendRtc,
    FollowRtc(Option<f64>),
    /// What a kernel does before the power goes off.
    Shutdown,
    Receiver(Option<Receiver>),
    UseReceiver {
        timecodes: bool,
        pulses: bool,
    },
    /// Starts network time with so many servers, or with none stops it.
    Network {
        servers: u8,
        precise: bool,
    },
    /// A bit for each server that answers.
    Answering(u8),
    PollNow,
    /// One reply is so far out.
    BadReply(f64),
}
