//! The traits that each type implements. Operators and conversions are used where their types are.

use std::error::Error as StdError;
use std::fmt::{Binary, Debug, Display, LowerHex, Octal, UpperHex};
use std::hash::Hash;
use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, BitXorAssign};
use std::ops::{Not, Sub, SubAssign};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::str::FromStr;

use bytemuck::{Pod, Zeroable};
use syncclock::calls::{self, Board};
use syncclock::{self as sc, zone};
use syncclock_pc as pc;
use syncclock_timesync as net;

use crate::bench::Nanos;

macro_rules! implement {
    ($([$($bound:tt)+]: $($name:ty),+;)+) => {$({
        fn check<T: $($bound)+>() {}
        $(check::<$name>();)+
    })+};
}

trait Shared: Send + Sync + Unpin {}
impl<T: Send + Sync + Unpin> Shared for T {}

trait Data: Shared + Clone + UnwindSafe + RefUnwindSafe + 'static {}
impl<T: Shared + Clone + UnwindSafe + RefUnwindSafe + 'static> Data for T {}

trait Value: Data + Copy + Debug + Eq {}
impl<T: Data + Copy + Debug + Eq> Value for T {}

pub fn run() {
    implement! {
        [Shared]: sc::Clock<Nanos>, sc::ClockGuard<'static>, sc::TimePage, pc::PcClock,
            pc::Counters<pc::Native>, pc::Native;
        [Data]: sc::Timekeeper;
        [Data + Copy]: sc::Reading;
        [Data + Debug]: net::TimeSync;
        [Data + Copy + Debug + Default]: pc::Config;
        [Data + Debug + Default + Eq]: net::Settings;
        [Value]: sc::CounterSpec, sc::Deadline, sc::ExternalState, sc::Frequency, sc::Interval,
            sc::Leap, sc::Scale, sc::ScheduledStep, sc::State, sc::Timecode, zone::Day, zone::Rule,
            zone::ZoneFields, calls::Errno, calls::Fault, calls::Oscillator, calls::Outcome,
            pc::Boot, pc::RtcReport, net::Action, net::Report, net::SourceReport;
        [Value + Zeroable]: sc::PpsReport;
        [Value + Default]: sc::Adjustment, sc::Events, sc::LeapMode, sc::LoopModel, sc::Series,
            sc::Stamp, pc::Events, pc::PpsSource, pc::ReferenceReport, pc::RtcScale;
        [Value + Display]: pc::CounterKind, net::Condition, net::Mode, net::Notice;
        [Value + Display + Ord]: net::ServerType;
        [Value + Display + FromStr<Err = sc::DateError>]: sc::DateTime;
        [Value + Display + Default + FromStr<Err = zone::ZoneError>]: zone::Zone;
        [Value + Display + Default + Ord + Hash]: sc::Instant;
        [Value + Display + Default + Ord + Hash + Zeroable]: sc::Rate;
        [Value + Display + Default + Ord + Hash + Pod]: sc::Span;
        [Value + Default + Pod]: sc::Timespec, sc::Timeval, calls::NtpTimeval, calls::NtpTimex,
            calls::SyncClock, calls::Timex;
        [Value + StdError]: sc::DateError, sc::Error, sc::RangeError, zone::ZoneError, pc::Error,
            pc::RtcError, pc::Warning, net::SettingsError;

        [Value + bitflags::Flags + Binary + Octal + LowerHex + UpperHex]: sc::Status, sc::SyncFlags;
        [BitAnd<Output = T> + BitOr<Output = T> + BitXor<Output = T>]: sc::Status, sc::SyncFlags;
        [Not<Output = T> + Sub<Output = T> + SubAssign]: sc::Status, sc::SyncFlags;
        [BitAndAssign + BitOrAssign + BitXorAssign]: sc::Status, sc::SyncFlags;
        [Extend<T> + FromIterator<T> + IntoIterator<Item = T>]: sc::Status, sc::SyncFlags;

        [sc::Counter]: pc::Counters<pc::Native>;
        [pc::Hardware]: pc::Native;
        [Board + Default]: (), pc::PcClock;
    }
    let _: Option<(&dyn sc::Counter, &dyn Board, &dyn calls::Caller)> = None;
}
