//! The watchdog's state, and the choice of a counter.

use super::bank::{Bank, Sample};
use super::gauge::Gauge;
use super::member::{Fault, Member, Report, SECOND, SUBJECT, Time, span_of, time_of};
use super::pace::Pace;
use crate::{Frequency, Span};

/// Ticks may stray by this much, 250 µs, however short they are, and prompt no check.
const JITTER: Time = SECOND / 4000;

/// Checks `N` counters against each other, and chooses one. See the [module](super).
pub struct Watchdog<const N: usize> {
    pub(super) members: [Member; N],
    pub(super) active: usize,
    pub(super) preferred: usize,
    pub(super) pace: Pace,
    /// The nominal tick, and the time between checks.
    pub(super) tick: Time,
    pub(super) period: Time,
    /// Counter 0 is said to count in every power state.
    pub(super) invariant: bool,
    /// For how long all has been well.
    pub(super) quiet: Time,
    /// The sample that began this interval, and the time from it to the count last checked.
    pub(super) anchor: Sample<N>,
    pub(super) head: Time,
    pub(super) gauge: Option<Gauge>,
    /// The witness that gave counter 0's frequency, and how far that may be out, in parts of 2³².
    pub(super) measured_against: Option<usize>,
    pub(super) doubt: u64,
    /// Time since the last probe, and whether a tick of an odd length has come in it.
    pub(super) unprobed: Time,
    pub(super) prompted: bool,
    /// Checks that must pass before the probes made so far are paid for.
    pub(super) debt: u8,
    pub(super) dither: u8,
}

impl<const N: usize> Watchdog<N> {
    /// A watchdog with no counters, to be [started](Self::start) where it lies.
    pub const fn new() -> Self {
        Self {
            members: [Member::ABSENT; N],
            active: SUBJECT,
            preferred: SUBJECT,
            pace: Pace::NEW,
            tick: 0,
            period: 0,
            invariant: false,
            quiet: 0,
            anchor: Sample::ZERO,
            head: 0,
            gauge: None,
            measured_against: None,
            doubt: 0,
            unprobed: 0,
            prompted: false,
            debt: 0,
            dither: 0,
        }
    }

    /// Takes a tick, at which the counter in use shows `count` to the clock, and says whether to
    /// [check](Self::check). That count must have 64 bits, even if the hardware has fewer.
    #[inline]
    pub fn is_due(&mut self, bank: &impl Bank, count: u64) -> bool {
        let due = self.pace.is_due(count) || self.active != SUBJECT && self.may_have_wrapped(bank);
        if !due {
            self.pace.last = count;
        }
        due
    }

    /// A stall of whole wraps does not show on the counter in use.
    #[inline(never)]
    fn may_have_wrapped(&self, bank: &impl Bank) -> bool {
        let (subject, active) = (&self.members[SUBJECT], &self.members[self.active]);
        let since = || subject.time(bank.read(SUBJECT).wrapping_sub(self.anchor.counts[SUBJECT]));
        active.range != 0 && !active.is_countdown && subject.is_sound() && since() >= active.wrap
    }

    /// How long a kernel without a periodic tick may wait for the next, when the counter in use
    /// shows `count`: a minute or two, or less during a measurement or before that counter wraps.
    pub fn next_check(&self, count: u64) -> Span {
        let (pace, active) = (&self.pace, &self.members[self.active]);
        let mut cycles = pace.longest_wait.saturating_sub(count.wrapping_sub(pace.checked));
        if active.range != 0 && !active.is_countdown {
            cycles = cycles.min((active.range / 2).saturating_sub(count.wrapping_sub(pace.last)));
        }
        active.frequency.span_of(cycles.min(1 << 62))
    }

    /// Makes the next tick a check.
    pub fn hurry(&mut self) {
        (self.pace.wait, self.pace.longest_wait) = (0, 0);
    }

    /// The counter that the clock should run on: the [preferred](Self::prefer) one while that is
    /// sound, and otherwise the best that is. The last sound counter is never left.
    pub fn choice(&self) -> Option<usize> {
        let is_sound = |&i: &usize| self.members.get(i).is_some_and(Member::is_sound);
        Some(self.preferred).filter(is_sound).or_else(|| (0..N).find(is_sound))
    }

    /// Sets the counter to choose whenever it is sound.
    pub fn prefer(&mut self, index: usize) {
        self.preferred = index;
    }

    /// Takes note that the clock has moved to a counter, which showed `new` when the one in use
    /// showed `old`.
    pub fn follow(&mut self, index: usize, old: u64, new: u64) {
        let Some(to) = self.members.get(index) else { return };
        let from = &self.members[self.active];
        let since = from.time(old.wrapping_sub(self.pace.checked));
        self.head = self.head.saturating_add(since).clamp(-SECOND, 1 << 60);
        let usual = to.cycles(from.time(self.pace.usual));
        (self.active, self.pace.last, self.pace.checked) = (index, new, new);
        self.expect(usual);
        self.hurry();
    }

    pub(super) fn expect(&mut self, usual: u64) {
        self.pace.expect(usual, self.members[self.active].cycles(JITTER));
    }

    /// Leaves a counter for a fault that the board has found, unless it is the last sound one.
    pub fn leave(&mut self, index: usize, fault: Fault) {
        if index < N && self.can_spare(index) {
            self.members[index].fault = Some(fault);
        }
    }

    /// Forgets a witness, such as one that was only lent for the start.
    pub fn remove(&mut self, index: usize) {
        if let Some(member) = self.members.get_mut(index) {
            member.present = false;
        }
        self.gauge.take_if(|gauge| gauge.witness == index);
    }

    pub(super) fn can_spare(&self, index: usize) -> bool {
        (0..N).any(|i| i != index && self.members[i].is_sound())
    }

    /// What is known of a counter, if it is there.
    pub fn report(&self, index: usize) -> Option<Report> {
        let member = self.members.get(index).filter(|member| member.present)?;
        let rate =
            member.rate().zip(self.members[self.active].rate()).map(|(its, ours)| its - ours);
        Some(Report { frequency: member.frequency, fault: member.fault, rate })
    }

    /// The frequency that a counter is taken to have, if it is there and sound.
    pub fn frequency(&self, index: usize) -> Option<Frequency> {
        self.members.get(index).filter(|member| member.is_sound()).map(|member| member.frequency)
    }

    /// The witness against which counter 0 was measured, or `None` while a stated frequency holds.
    pub fn measured_against(&self) -> Option<usize> {
        self.measured_against
    }

    /// A count that no read can have passed while ticks came as usual: the next tick's. The clock
    /// can carry on from it if a sleep has restarted the counter.
    pub fn horizon(&self) -> u64 {
        self.pace.last.wrapping_add(self.pace.usual)
    }

    /// Sets the nominal tick. The ticks need not keep to it.
    pub(super) fn set_tick(&mut self, tick: Span) {
        self.tick = time_of(tick.min(span_of(SECOND)));
    }
}

impl<const N: usize> Default for Watchdog<N> {
    fn default() -> Self {
        Self::new()
    }
}
