//! The [`Timekeeper`], what it reports, and what it holds for others to read.

use super::leap::LeapMachine;
use super::timebase::Timebase;
use crate::discipline::Discipline;
use crate::read::{MAX_ERROR, Scales};
use crate::sum::{Correction, Sum};
use crate::{
    Adjustment, CounterSpec, Error, Events, Instant, Interval, Leap, LeapMode, Owner, Rate,
    Reading, Span, Stamp, State, Status, SyncFlags, Trust,
};

/// Reads are no further ahead of the sum than this, unless they are being held.
const HELD: Span = Span::from_ratio(1, 1_000_000);

/// NetWare's scheduled event: a step that happens once, when UTC reaches a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScheduledStep {
    /// `eventTime`. Its fraction is dropped.
    pub at: Instant,
    /// `eventOffset`.
    pub offset: Span,
}

/// The event as NetWare keeps it, in fields that can be set one at a time.
#[derive(Clone, Copy, bytemuck::Zeroable)]
pub(crate) struct Schedule {
    /// Zero when nothing is scheduled.
    pub time: i64,
    pub offset: Span,
    /// `eventOffset[1]`, which the clock keeps for the synchronizing agent.
    #[cfg(feature = "netware")]
    pub agent_word: i32,
}

/// How much of the page is out of date.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stale {
    Frame,
    /// The line too, which is all that the passing of time changes.
    Line,
    Everything,
}

/// The state of a clock, and every way to steer it. `SystemClock::lock` gives it.
///
/// A step, a change of rate and a correction all start at the moment of locking. The methods that
/// steer are the operator's; an automatic source goes through [`request`](Self::request).
///
/// To make several changes or none, make them on a clone and assign it back, all under one lock.
#[derive(Clone)]
pub struct Timekeeper {
    pub(super) timebase: Timebase,
    pub(super) scales: Scales,
    pub(super) sum: Sum,
    pub(super) discipline: Discipline,
    pub(super) leaps: Option<&'static LeapMachine<Self>>,
    #[cfg(feature = "leap-table")]
    pub(super) listed: super::listed::Listed,
    pub(super) events: Events,
    /// The monotonic time from which `hardclock` has events to tell, or a second's work to do.
    pub(super) alarm: Span,
    pub(super) stale: Stale,
    pub(super) steps: u32,
    pub(super) steps_published: u32,
    /// The monotonic time of the operator's last step or correction.
    pub(super) last_change: Option<Span>,
    pub(super) owner: Option<Owner>,
    pub(super) trust: Trust,
    pub(super) backstop: Instant,
    estimated_error: Span,
    flags: SyncFlags,
    pub(crate) scheduled: Schedule,
    #[cfg(feature = "zones")]
    pub(super) zone: crate::zone::Zone,
    /// The `struct timezone` that Linux stores for its callers, and does not use.
    #[cfg(feature = "dispatcher")]
    pub(crate) linux_timezone: [i32; 2],
}

impl Timekeeper {
    pub(crate) const fn new() -> Self {
        Self {
            timebase: Timebase::STOPPED,
            scales: Scales {
                status: Status::UNSYNC.bits(),
                max_error: MAX_ERROR,
                tolerance: Rate::from_ppm(500).to_bits(),
                local_edge: i64::MAX,
                ..bytemuck::zeroed()
            },
            sum: Sum::NEW,
            discipline: Discipline::NEW,
            leaps: None,
            #[cfg(feature = "leap-table")]
            listed: super::listed::Listed::NONE,
            events: Events::NONE,
            alarm: Span::ZERO,
            stale: Stale::Everything,
            steps: 0,
            steps_published: 0,
            last_change: None,
            owner: None,
            trust: Trust::Guess,
            backstop: Instant::from_unix(datealgo::datetime_to_secs((1990, 1, 1, 0, 0, 0))),
            estimated_error: MAX_ERROR,
            flags: SyncFlags::SYNCHRONIZED,
            scheduled: bytemuck::zeroed(),
            #[cfg(feature = "zones")]
            zone: crate::zone::Zone::UTC,
            #[cfg(feature = "dispatcher")]
            linux_timezone: [0; 2],
        }
    }

    /// The clock as it stood when it was locked, with the changes made since.
    pub fn reading(&self) -> Reading {
        let local = [self.local_offset(); 2];
        let scales = Scales { local, ..self.scales };
        Reading { scales, monotonic: self.monotonic(), raw: self.raw() }
    }

    /// UTC, as in [`reading`](Self::reading).
    pub fn now(&self) -> Instant {
        self.scales.utc(self.monotonic())
    }

    /// Monotonic time, as in [`reading`](Self::reading).
    pub fn monotonic(&self) -> Span {
        self.timebase.frame.monotonic
    }

    /// Raw time, as in [`reading`](Self::reading).
    #[inline(never)]
    pub fn raw(&self) -> Span {
        self.timebase.raw()
    }

    /// Boot time, as in [`reading`](Self::reading).
    pub fn boot_time(&self) -> Span {
        self.monotonic() + self.scales.suspended
    }

    /// The time asleep that boot time has counted.
    #[cfg(feature = "rtc")]
    pub(crate) fn asleep(&self) -> Span {
        self.scales.suspended
    }

    /// [`Reading::stamp`], without the stack that a whole reading takes.
    pub fn stamp(&self) -> Stamp {
        let monotonic = self.monotonic();
        Stamp { utc: self.scales.true_utc(monotonic), monotonic, raw: self.raw() }
    }

    /// [`Reading::state`], likewise.
    pub fn state(&self) -> State {
        self.scales.state(self.monotonic())
    }

    /// [`Reading::leap_state`], likewise.
    pub fn leap_state(&self) -> State {
        self.scales.leap_state(self.monotonic())
    }

    /// [`Reading::interval`], likewise.
    pub fn interval(&self) -> Option<Interval> {
        let bounds = self.scales.bounds(self.monotonic(), self.raw());
        bounds.map(|(earliest, latest)| Interval { earliest, latest })
    }

    /// [`Reading::tai_offset`], likewise.
    pub fn tai_offset(&self) -> i32 {
        self.scales.tai_offset(self.monotonic())
    }

    /// Local time's seconds east of UTC.
    pub fn local_offset(&self) -> i32 {
        #[cfg(feature = "zones")]
        if self.scales.local_edge == i64::MIN {
            return self.zone.offset_at(self.now());
        }
        self.scales.local_offset(self.monotonic())
    }

    /// Leaves the zone's rules until the clock is unlocked, when the stack is at its shallowest.
    pub(super) fn forget_local_time(&mut self) {
        if cfg!(feature = "zones") {
            self.scales.local_edge = i64::MIN;
        }
    }

    #[cfg(feature = "dispatcher")]
    pub(crate) fn microtime(&self) -> Instant {
        self.scales.microtime(self.monotonic(), self.raw())
    }

    /// One cycle of the counter, as the nearest number of microseconds, and at least one.
    #[cfg(feature = "dispatcher")]
    pub(crate) fn precision(&self) -> i64 {
        ((self.timebase.resolutions[0] + 500) / 1000).max(1).into()
    }

    /// The counter in use. Its id is 0 before the clock starts.
    pub fn counter(&self) -> CounterSpec {
        self.timebase.counter
    }

    /// The step counter, Guardian's TUID: 0 until the time is first set. It wraps.
    pub fn steps(&self) -> u32 {
        self.steps
    }

    /// Ticks since the clock started, whether or not their interrupts came.
    pub fn ticks(&self) -> u64 {
        self.sum.ticks() as u64
    }

    /// NetWare's `clock`: UTC at the last whole tick. An adjustment gives it a whole share on each
    /// tick, so it leads the reads by less than one share.
    pub fn clock(&self) -> Instant {
        // Where corrections together would reverse the sum, reads stand, and so does this.
        // The nanosecond covers what they may have been behind it before.
        let held = Some(-self.unshown()).filter(|&held| held > HELD);
        let held = held.map_or(Span::ZERO, |held| held + Span::from_nanos(1));
        self.now() + (self.sum.at_tick() + held - self.monotonic())
    }

    fn unshown(&self) -> Span {
        self.sum.at(self.raw()).value - self.monotonic()
    }

    /// `stdTickIncrement`: the true length of a tick.
    pub fn std_tick_increment(&self) -> Span {
        self.sum.tick()
    }

    /// `tickIncrement`: what each tick adds before any correction.
    pub fn tick_increment(&self) -> Span {
        self.sum.tick_increment()
    }

    /// What remained of the running adjustment at the last whole tick.
    pub fn adjustment(&self) -> Adjustment {
        self.sum.adjustment()
    }

    /// What remains of the running slew, whether `adjtime`, Guardian or a source began it.
    pub fn slew_remaining(&self) -> Span {
        self.sum.remaining(Correction::Slew)
    }

    /// By how much the clock runs faster than its counter, leaving aside corrections that end.
    pub fn rate(&self) -> Rate {
        self.sum.rate()
    }

    /// All that was asked of the clock's phase and that reads have not shown yet.
    pub fn pending(&self) -> Span {
        let unplanned = self.discipline.owed() - self.sum.next_share();
        let unshown = self.unshown();
        Correction::ALL.iter().fold(unplanned + unshown, |sum, &it| sum + self.sum.remaining(it))
    }

    /// The step that is waiting for its time.
    pub fn scheduled_step(&self) -> Option<ScheduledStep> {
        let Schedule { time, offset, .. } = self.scheduled;
        (time != 0).then(|| ScheduledStep { at: Instant::from_unix(time), offset })
    }
}

/// The status word, the error bounds and NetWare's flags.
impl Timekeeper {
    /// Mills' status word.
    pub fn status(&self) -> Status {
        self.scales.status()
    }

    /// Sets or clears bits of the status word that nothing else depends on.
    #[cfg(feature = "dispatcher")]
    pub(crate) fn flag(&mut self, bits: Status, on: bool) {
        self.scales.flag(bits, on);
    }

    /// Mills' maximum error. It grows by the [tolerance](Self::tolerance) each second; at 16 s it
    /// stops, and sets [`Status::UNSYNC`]. The [interval](Self::interval) also allows for steering.
    pub fn max_error(&self) -> Span {
        self.scales.max_error
    }

    /// States the maximum error, clamped to between 0 and 16 s.
    pub fn set_max_error(&mut self, error: Span) {
        self.scales.max_error = error.clamp(Span::ZERO, MAX_ERROR);
        self.scales.steered = self.monotonic() - self.raw();
    }

    /// The likely error. The clock only keeps it for others to read.
    pub fn estimated_error(&self) -> Span {
        self.estimated_error
    }

    /// Sets the estimated error, clamped to between 0 and 16 s.
    pub fn set_estimated_error(&mut self, error: Span) {
        self.estimated_error = error.clamp(Span::ZERO, MAX_ERROR);
    }

    /// The greatest frequency error that the oscillator is taken to have: 500 ppm until it is set,
    /// or 512 ppm in Mills' model of the loop.
    pub fn tolerance(&self) -> Rate {
        Rate::from_bits(self.scales.tolerance)
    }

    /// Sets the size of the tolerance, up to 10 %. The [interval](Self::interval) holds only while
    /// the counter's rate, before any correction, is within that of the true one.
    pub fn set_tolerance(&mut self, tolerance: Rate) {
        self.scales.tolerance = tolerance.abs().min(Rate::from_ppm(100_000)).to_bits();
    }

    /// `statusFlags`.
    pub fn sync_flags(&self) -> SyncFlags {
        self.flags
    }

    /// Replaces the flags. [`SyncFlags::SYNCHRONIZED`] is derived, and without an `ACTIVE` agent
    /// nothing is `NETWORK_SYNCHRONIZED`.
    pub fn set_sync_flags(&mut self, flags: SyncFlags) {
        let active = flags.contains(SyncFlags::ACTIVE);
        let networked = active && flags.contains(SyncFlags::NETWORK_SYNCHRONIZED);
        self.flags = flags & SyncFlags::all();
        self.flags.set(SyncFlags::NETWORK_SYNCHRONIZED, networked);
        self.flags.set(SyncFlags::SYNCHRONIZED, networked || !active);
    }

    /// Tells the synchronizing agent that UTC may need correcting.
    pub(super) fn alert_agent(&mut self) {
        self.set_sync_flags(self.flags - SyncFlags::NETWORK_SYNCHRONIZED);
    }
}

/// Leap seconds.
impl Timekeeper {
    /// Announces a leap for the end of this UTC day, or with `None` withdraws the announcement.
    /// These are the `INS` and `DEL` bits of the status. After a leap, the next can be announced
    /// only once the last has been withdrawn. A valid leap table overrules them.
    pub fn announce_leap(&mut self, leap: Option<Leap>) {
        self.scales.flag(Status::INS, leap == Some(Leap::Insert));
        self.scales.flag(Status::DEL, leap == Some(Leap::Delete));
        self.start_leap_machine();
    }

    /// How a leap is presented.
    pub fn leap_mode(&self) -> LeapMode {
        self.scales.mode()
    }

    /// Chooses how a leap is presented. It is refused while UTC would jump.
    pub fn set_leap_mode(&mut self, mode: LeapMode) -> Result<(), Error> {
        if mode != self.scales.mode() && self.scales.shows_leap(self.monotonic()) {
            return Err(Error::LeapInProgress);
        }
        self.scales.leap_mode = mode as u8;
        self.start_leap_machine();
        Ok(())
    }

    /// Sets TAI less UTC, in seconds. Leaps keep it up to date from then on. A valid leap table
    /// overrules it.
    pub fn set_tai_offset(&mut self, seconds: i32) {
        #[cfg(feature = "leap-table")]
        if self.listed.is_valid() {
            return;
        }
        let leapt = self.scales.leapt(self.monotonic());
        self.scales.tai_offset = i64::from(seconds) + i64::from(leapt);
    }

    /// The seconds that leaps have inserted since the clock started, less those that they have
    /// deleted. It changes with the TAI offset at the edge of a leap, but not when that is set.
    pub fn leaps_taken(&self) -> i32 {
        self.scales.leaps_taken - i32::from(self.scales.leapt(self.monotonic()))
    }

    /// The leap table, valid or expired.
    #[cfg(feature = "leap-table")]
    pub fn leap_table(&self) -> Option<crate::LeapTable> {
        self.listed.table()
    }

    /// For network time: the first leap that a table lists after `utc`, and its midnight.
    #[doc(hidden)]
    #[cfg_attr(not(feature = "leap-table"), expect(unused_variables))]
    pub fn listed_leap_after(&self, utc: Instant) -> Option<(Leap, Instant)> {
        #[cfg(feature = "leap-table")]
        if let Some(leap) = self.listed.table().and_then(|table| table.next_leap(utc)) {
            return Some((leap.kind, leap.midnight));
        }
        None
    }

    /// Gives the clock a leap table, or with `None` takes it away.
    ///
    /// While the time is before the table's expiry, the clock takes the listed leaps and no others,
    /// and its TAI offset is the table's, through any step. From the expiry on, sources and the
    /// operator decide again, and the offset starts from the last one listed.
    #[cfg(feature = "leap-table")]
    pub fn set_leap_table(&mut self, table: Option<crate::LeapTable>) {
        let now = self.monotonic();
        self.listed.replace(table, &mut self.scales, now);
        self.start_leap_machine();
    }

    /// Follows a change to the announcement or the mode.
    pub(super) fn start_leap_machine(&mut self) {
        self.leaps = Some(&const { LeapMachine::new(Self::keep_utc_in_order) });
        self.run_leap();
    }

    pub(super) fn run_leap(&mut self) {
        let now = self.monotonic();
        let ended = self.leaps.and_then(|machine| (machine.run)(&mut self.scales, now));
        self.events.leap = ended.or(self.events.leap);
        #[cfg(feature = "leap-table")]
        self.listed.follow(&mut self.scales, now, &mut self.events.leap);
    }
}
