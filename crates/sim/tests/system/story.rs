//! A machine, and what happens to it. Times are in seconds.

use std::fmt;

use syncclock::system::CounterKind;
use syncclock::{Cause, Leap};
use syncclock_chips::Timer;

/// Before this, no source is to be believed.
pub const BACKSTOP: &str = "2010-01-01T00:00:00Z";

/// Three plain NTP servers, and then a Single Reference.
pub const SERVERS: [&str; 4] = ["10.0.0.1", "10.0.0.2", "10.0.0.3", "10.0.0.4"];
pub const SINGLE: usize = 3;

#[derive(Clone, Debug)]
pub struct Story {
    pub machine: Machine,
    pub operations: Vec<Operation>,
    /// The source that is to put the clock and the RTC right in the end.
    pub rescuer: Rescuer,
}

#[derive(Clone, Debug)]
pub struct Machine {
    pub boots_at: String,
    /// The leap second that truly ends that day.
    pub leap: Option<Leap>,
    pub hertz: u32,
    pub timer: Timer,
    pub counter: CounterKind,
    pub rtc: Rtc,
    pub rtc_interrupt: bool,
    /// How late the receiver's sentences are.
    pub gps_delay: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rtc {
    Ahead(f64),
    DeadBattery,
    Absent,
    /// It loses each write after so many updates.
    Forgets(u32),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rescuer {
    Servers(usize),
    Single,
    Receiver,
}

#[derive(Clone, Debug)]
pub enum Operation {
    Wait(f64),
    /// A line for the console, in which `WHEN` stands for true time plus the offset.
    Command(String, f64, Effect),
    Call(Call),
    /// A call from a process without privilege.
    Unprivileged(Call),
    Suspend(f64, Waking),
    /// From now on.
    Server(usize, Conduct),
    Receiver(Conduct),
    Pulses(Conduct),
    /// One reply, or one sentence, is out by this much.
    BadReply(f64),
    BadSentence(f64),
}

/// What the manual lets a command or a call do, besides changing a setting.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    None,
    Slews,
    Steps(Cause),
    /// It steps the clock and writes the RTC.
    Sets,
    SlewsOrSets,
    WritesRtc,
    /// It states the error, truly or not.
    Vouches,
}

/// A system call that changes the clock. One that takes a time holds its offset from true time.
#[derive(Clone, Copy, Debug)]
pub enum Call {
    Settimeofday(f64),
    ClockSettime(f64),
    SetSoftclock(f64),
    Adjtime(f64),
    AdjSetoffset(f64),
    AdjOffset(f64),
    AdjStatus(u16),
    MillsOffset(f64),
    MillsOscillator(u32),
    NetwareClock { offset: f64, rtc: bool },
    NetwareFlags(u32),
    Guardian(u64, f64),
}

/// What the kernel tells the clock after a suspend.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Waking {
    Nothing,
    AskTheRtc,
    TimeSlept,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Conduct {
    Honest,
    Silent,
    Ahead(f64),
}

impl Conduct {
    pub fn lie(self) -> f64 {
        if let Self::Ahead(by) = self { by } else { 0.0 }
    }
}

impl fmt::Display for Story {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:?}", self.machine)?;
        self.operations.iter().try_for_each(|operation| writeln!(f, "  {operation:?}"))?;
        writeln!(f, "  and then {:?}", self.rescuer)
    }
}
