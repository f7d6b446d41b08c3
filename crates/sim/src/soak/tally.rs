use std::fmt;
use std::ops::AddAssign;

/// How much has been done, and how often each check had something to check.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// Operations that passed.
    pub operations: u64,
    /// Looks at the clock, of which an operation takes one or more.
    pub looks: u64,
    /// Those that found an interval.
    pub intervals: u64,
    /// Those in which a leap second excused it by a second.
    pub excused: u64,
    /// Writes to the RTC that were judged.
    pub writes: u64,
    /// Times that the clock had to have put itself right from the RTC.
    pub recoveries: u64,
    /// Reads that interrupted the clock's own code.
    pub interruptions: u64,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.operations += other.operations;
        self.looks += other.looks;
        self.intervals += other.intervals;
        self.excused += other.excused;
        self.writes += other.writes;
        self.recoveries += other.recoveries;
        self.interruptions += other.interruptions;
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { operations, looks, intervals, excused, writes, recoveries, interruptions } =
            self;
        write!(f, "{operations} operations; {looks} looks, {intervals} of them at an interval ")?;
        write!(f, "({excused} excused by a leap); {writes} writes to the RTC; ")?;
        write!(f, "{recoveries} recoveries from the RTC; {interruptions} interruptions")
    }
}
