//! What must go on compiling: traits, coercions, bounds and names.

use std::error::Error as StdError;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};

use syncclock::board::{self, BoardClock};
use syncclock::timer::{self, Ticked};
use syncclock::{self as sc, Clock, calls, rtc, timecode, watchdog, zone};
use syncclock_pc::{self as pc, Counters, PcClock};
use syncclock_timesync as net;

use crate::bench::Nanos;
use crate::board::{Battery, Wire};
use crate::chips::Bus;

macro_rules! implement {
    ($([$($bound:tt)+]: $($name:ty),+;)+) => {$({
        fn check<T: $($bound)+>() {}
        $(check::<$name>();)+
    })+};
}

trait Shared: Send + Sync + Unpin + UnwindSafe {}
impl<T: Send + Sync + Unpin + UnwindSafe> Shared for T {}

trait Data: Shared + RefUnwindSafe + Clone + Debug + 'static {}
impl<T: Shared + RefUnwindSafe + Clone + Debug + 'static> Data for T {}

trait Value: Data + Copy + Eq {}
impl<T: Data + Copy + Eq> Value for T {}

/// A user's own trait can tell the three clocks apart, and naming them needs no bounds.
trait Kind {}
impl<C> Kind for Clock<C> {}
impl<C, R> Kind for BoardClock<C, R> {}
impl<H> Kind for PcClock<H> {}

fn clocks<'a, C, R, H>(
    board: &'a BoardClock<C, R>,
    pc: &'a PcClock<H>,
) -> (&'a Clock<C>, &'a Clock<Counters<H>>) {
    (board, pc)
}

/// A guard can be sent whatever its counter holds. This is never run.
fn send_guard(clock: &Clock<Wire<'_>>) -> impl Send {
    clock.lock()
}

pub fn run() {
    implement! {
        [Shared + Kind]: Clock<Nanos>, BoardClock<Nanos>, BoardClock<Nanos, board::Pl031>, PcClock;
        [Send]: Clock<Unshared>, BoardClock<Unshared>;
        [Send + Sync + Unpin]: rtc::Rtc<'static, ()>;
        [Shared + RefUnwindSafe]: rtc::Policy, timecode::Receiver, watchdog::Watchdog<2>;
        [Shared + RefUnwindSafe + Debug]: timer::Timers<u8, 4>, board::Pl031, board::Goldfish;
        [Data]: timer::Slot<u8>, net::Keys;
        [Data + Copy]: board::Config, sc::Claim, sc::Dissent, pc::ApicTimer;
        [Default]: sc::Dissent, board::Events, watchdog::Finding, watchdog::Watchdog<2>, net::Keys;
        [Value]: board::Boot, board::Events, calls::Abi, calls::Name, calls::Syscall, calls::Width,
            rtc::Second, rtc::RtcReport, rtc::RtcScale, timecode::Input, timecode::Report,
            timer::Expired<u8>, watchdog::Finding, watchdog::Report, sc::Ruling, sc::LeapTable,
            sc::ListedLeap, sc::Owner, sc::Request, pc::Apic, pc::PmTimer, pc::CounterReport,
            net::Drift, net::Payload;
        [Value + Hash]: timer::TimerId;
        [Value + Display]: watchdog::Fault, sc::Cause, pc::Calibration;
        [Value + Display + Ord]: sc::Source, sc::Trust;
        [Value + StdError]: board::Error, rtc::IntervalError, rtc::RtcError, timecode::DelayError,
            timer::DelayError, timer::Refused<u8>, zone::FileError, sc::LeapTableError,
            net::DriftError, net::KeyError, net::KeyFileError;
        [From<sc::Error> + From<rtc::RtcError>]: board::Error, pc::Error;
        [From<zone::FileError>]: zone::ZoneError;

        [Deref<Target = Clock<Nanos>> + calls::Board]: BoardClock<Nanos, Battery<'static>>;
        [Deref<Target = Clock<Counters<Bus>>> + calls::Board]: PcClock<Bus>;
        [Deref<Target = [u8]>]: net::Payload;
        [Ticked<Counter = Nanos>]: Clock<Nanos>, BoardClock<Nanos, ()>;
        [Ticked<Counter = Counters<Bus>>]: PcClock<Bus>;
        [rtc::Chip]: (), board::Pl031, board::Goldfish;
    }
    type Objects<'a> = (&'a dyn rtc::Chip, &'a dyn timecode::Port, &'a dyn watchdog::Bank);
    let _: Option<(Objects<'_>, &dyn Ticked<Counter = Nanos>)> = None;
    let same = None::<(pc::RtcError, pc::RtcReport, pc::RtcScale)>;
    let _: Option<(rtc::RtcError, rtc::RtcReport, rtc::RtcScale)> = same;
    let _ = (clocks::<u8, u8, u8>, send_guard);
}

/// A counter that can be sent, and not shared.
struct Unshared(std::cell::Cell<u64>);

impl sc::Counter for Unshared {
    fn read(&self, _: u8) -> u64 {
        self.0.get()
    }
}

/// Under these glob imports, only `Error` and `Events` are ambiguous.
#[allow(unused_imports)]
mod globs_on_a_pc {
    use {syncclock::*, syncclock_pc::*, syncclock_timesync::*};

    use self::{Action as _, Mode as _, Report as _, Settings as _, TimeSync as _};
    use self::{Boot as _, Config as _, CounterKind as _, Counters as _, Hardware as _};
    use self::{Clock as _, Counter as _, Instant as _, Source as _, Span as _, Status as _};
    use self::{PcClock as _, PpsSource as _, RtcError as _, RtcReport as _, Warning as _};
}

/// The same holds on a board.
#[allow(unused_imports)]
mod globs_on_a_board {
    use syncclock::{board::*, rtc::*, timer::*, *};

    use self::{BoardClock as _, Boot as _, Chip as _, Config as _, Policy as _, Rtc as _};
    use self::{Clock as _, Counter as _, Deadline as _, RtcError as _, Ticked as _, Timers as _};
}
