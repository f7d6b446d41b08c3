//! What a story needs from a model of a machine.

use syncclock::system::{Boot, Platform, SystemClock, Warning};
use syncclock::{Error, Instant, Span};

use super::reads::Reads;
use super::story::{Asleep, Receiver, RtcFault};

/// The RTC as it truly is.
#[derive(Clone, Copy, Debug)]
pub struct RtcTruth {
    /// Seconds by which it is ahead.
    pub error: f64,
    pub writes: usize,
    /// It answers, runs, and has no flag raised. Nothing but another clock can show it to be wrong.
    pub seems_sound: bool,
}

/// A machine on virtual time, which counts seconds.
pub trait Rig {
    type Platform: Platform;

    fn clock(&self) -> &SystemClock<Self::Platform>;
    /// Every read of the clock goes through this.
    fn reads(&self) -> &Reads;
    fn boot(&self) -> Result<Boot, Error>;

    fn true_time(&self) -> Instant;
    fn awake(&self) -> f64;
    fn rtc(&self) -> RtcTruth;
    /// The counter's cycle, and the share by which raw time may be fast or slow.
    fn precision(&self) -> (f64, f64);
    /// How long interrupts may be off, several times over, before the counter loses a wrap.
    fn longest_stall(&self) -> f64;

    /// Lets time pass, and takes each interrupt.
    fn run(&self, seconds: f64);
    /// Lets time pass with interrupts off.
    fn stall(&self, seconds: f64);
    /// Takes a tick now, in which one read of a 64-bit counter has the `wrong` bits flipped.
    fn tick(&self, wrong: u64);
    fn sleep(&self, seconds: f64, counter: Asleep);
    /// Holds up the next few calls of the devices by up to so long, or with 0 none.
    fn interrupt(&self, seconds: f64);
    /// Repeats a second of true UTC.
    fn leap(&self);
    /// Gives the RTC a fault, or with `None` lets it answer and run again.
    fn set_rtc(&self, fault: Option<RtcFault>);
    fn set_receiver(&self, receiver: Option<Receiver>);
    /// The next warning that a tick has given.
    fn take_warning(&self) -> Option<Warning>;
}

pub fn nanos(seconds: f64) -> u64 {
    (seconds * 1e9).round() as u64
}

pub fn instant(nanos: i64) -> Instant {
    Instant::after_epoch(Span::from_nanos(nanos))
}
