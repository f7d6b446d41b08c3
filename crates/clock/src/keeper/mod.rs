//! The writer's side. It does no I/O: counts go in, and events come out.

mod leap;
#[cfg(feature = "zones")]
mod local;
mod netware;
mod slew;
mod step;
mod sum;
mod timebase;

pub use leap::{Leap, LeapMode};
pub use netware::{Adjustment, ScheduledStep};
pub(crate) use slew::Slew;
#[cfg(feature = "discipline")]
pub(crate) use step::check_range;
use sum::Sum;
use timebase::Timebase;

#[cfg(feature = "discipline")]
use crate::discipline::Discipline;
use crate::read::{Frame, Scales};
use crate::{Events, Instant, Rate, Reading, Span, Status, SyncFlags, TimePage};

/// The error bound of a clock that is not synchronized.
const MAX_ERROR: Span = Span::from_secs(16);

/// The state of a clock, and every way to steer it. [`Clock::lock`](crate::Clock::lock) gives it.
///
/// A change of rate or a correction joins the sum at the next tick, and reads show it over the
/// tick after that. A step shows at once.
///
/// To make several changes or none, make them on a clone and assign it back, all under one lock.
#[derive(Clone)]
pub struct Timekeeper {
    frame: Frame,
    pub(crate) scales: Scales,
    /// How many of the page's two slots hold older scales.
    stale_slots: u8,
    timebase: Timebase,
    pub(crate) sum: Sum,
    events: Events,
    steps: u32,
    /// The monotonic time of the last step or correction.
    pub(crate) last_change: Option<Span>,
    estimated_error: Span,
    flags: SyncFlags,
    pub(crate) scheduled: netware::Schedule,
    #[cfg(feature = "discipline")]
    pub(crate) discipline: Discipline,
    #[cfg(feature = "zones")]
    zone: crate::zone::Zone,
    /// The `struct timezone` that Linux stores for its callers, and does not use.
    #[cfg(feature = "calls")]
    pub(crate) linux_timezone: [i32; 2],
}

impl Timekeeper {
    pub(crate) const fn new() -> Self {
        Self {
            frame: bytemuck::zeroed(),
            scales: Scales {
                status: Status::UNSYNC.bits(),
                max_error: MAX_ERROR,
                tolerance: Rate::from_ppm(500).to_bits(),
                ..bytemuck::zeroed()
            },
            stale_slots: 2,
            timebase: Timebase::STOPPED,
            sum: Sum::new(Span::SECOND),
            events: Events::NONE,
            steps: 0,
            last_change: None,
            estimated_error: MAX_ERROR,
            flags: SyncFlags::SYNCHRONIZED,
            scheduled: netware::Schedule::NONE,
            #[cfg(feature = "discipline")]
            discipline: Discipline::NEW,
            #[cfg(feature = "zones")]
            zone: crate::zone::Zone::UTC,
            #[cfg(feature = "calls")]
            linux_timezone: [0; 2],
        }
    }

    /// The timer interrupt: accounts for the elapsed ticks, and lays the line for the next ones.
    #[inline]
    pub(crate) fn hardclock(&mut self, count: u64) -> Events {
        self.account(count);
        if self.line_is_due() {
            self.lay_line();
            self.follow_line();
        }
        core::mem::take(&mut self.events)
    }

    /// Brings the state up to `count`, in constant time however far that is.
    #[inline]
    fn account(&mut self, count: u64) {
        let ticks = self.count_to(count);
        // The second comes first, so that the tick in which it began takes a share of its phase.
        if self.frame.monotonic >= self.scales.second + Span::SECOND {
            self.second_overflow();
        }
        if ticks > 0 {
            self.sum.add_ticks(ticks);
        }
    }

    /// The one copy of [`account`](Self::account) for every caller but the interrupt.
    #[inline(never)]
    pub(crate) fn advance(&mut self, count: u64) {
        self.account(count);
    }

    /// Runs when UTC has entered a new second: once, even if many seconds have passed.
    #[inline(never)]
    fn second_overflow(&mut self) {
        let seconds = (self.frame.monotonic - self.scales.second).floor_secs();
        self.scales.second += Span::from_secs(seconds);
        self.scales.max_error += Span::from_secs(seconds) * self.tolerance();
        if self.scales.max_error > MAX_ERROR {
            self.scales.max_error = MAX_ERROR;
            self.flag(Status::UNSYNC, true);
        }
        if !self.scales.is_plain() {
            self.run_leap();
        }
        #[cfg(feature = "discipline")]
        self.discipline_second(seconds);
        #[cfg(feature = "calls")]
        self.release_slew();
        self.run_scheduled_step();
        #[cfg(feature = "zones")]
        if self.frame.monotonic + self.scales.utc_offset >= Span::from_secs(self.scales.local_edge)
        {
            self.follow_zone();
        }
        self.events.second = true;
        self.scales_changed();
    }

    pub(crate) fn scales_changed(&mut self) {
        self.stale_slots = 2;
        self.follow_line();
    }

    /// Works out what the short way of reading needs, from the line and the scales.
    fn follow_line(&mut self) {
        let Self { frame, scales, .. } = self;
        frame.plain_cycles = if scales.is_plain() { frame.line.length } else { 0 };
        frame.utc_at_knee = frame.line.at_knee + scales.utc_offset;
    }

    #[inline]
    pub(crate) fn publish(&mut self, page: &TimePage) {
        let Self { frame, scales, .. } = self;
        frame.utc = match frame.plain_cycles {
            0 => scales.utc(frame.monotonic).since_epoch(),
            _ => frame.monotonic + scales.utc_offset,
        };
        page.publish(frame, (self.stale_slots > 0).then_some(scales));
        self.stale_slots = self.stale_slots.saturating_sub(1);
    }

    /// The clock as it stood when it was locked, with the changes made since.
    pub fn reading(&self) -> Reading {
        Reading { scales: self.scales, monotonic: self.frame.monotonic, raw: self.frame.raw }
    }

    /// UTC, as in [`reading`](Self::reading).
    pub fn now(&self) -> Instant {
        self.scales.utc(self.frame.monotonic)
    }

    /// Monotonic time, as in [`reading`](Self::reading).
    pub fn monotonic(&self) -> Span {
        self.frame.monotonic
    }

    /// Raw time, as in [`reading`](Self::reading).
    pub fn raw(&self) -> Span {
        self.frame.raw
    }

    /// Mills' status word.
    pub fn status(&self) -> Status {
        self.scales.status()
    }

    /// Replaces the writable bits of the status word, `PLL` to `FREQHOLD`.
    pub fn set_status(&mut self, status: Status) {
        #[cfg(feature = "discipline")]
        if !self.status().contains(Status::PLL) {
            self.discipline.pll.restart_interval();
        }
        self.scales.status =
            ((self.status() - Status::WRITABLE) | (status & Status::WRITABLE)).bits();
        self.run_leap();
    }

    pub(crate) fn flag(&mut self, bits: Status, on: bool) {
        let mut status = self.status();
        status.set(bits, on);
        self.scales.status = status.bits();
    }

    /// The most by which the clock can be wrong. It grows by the [tolerance](Self::tolerance)
    /// each second; at 16 s it stops, and sets [`Status::UNSYNC`].
    pub fn max_error(&self) -> Span {
        self.scales.max_error
    }

    /// Sets the maximum error, clamped to between 0 and 16 s.
    pub fn set_max_error(&mut self, error: Span) {
        self.scales.max_error = error.clamp(Span::ZERO, MAX_ERROR);
    }

    /// The likely error. The clock only keeps it for others to read.
    pub fn estimated_error(&self) -> Span {
        self.estimated_error
    }

    /// Sets the estimated error, clamped to between 0 and 16 s.
    pub fn set_estimated_error(&mut self, error: Span) {
        self.estimated_error = error.clamp(Span::ZERO, MAX_ERROR);
    }

    /// The greatest frequency error that the oscillator is taken to have.
    pub fn tolerance(&self) -> Rate {
        Rate::from_bits(self.scales.tolerance)
    }
}
