//! One check: what the interval since the last says of each counter, and of the clock.

use super::bank::{Bank, Sample};
use super::gauge::{Gauge, Trend};
use super::member::{Fault, Member, Offence, SECOND, SUBJECT, Time, span_of};
use super::state::Watchdog;
use super::vote::{Interval, Opinion, Verdict};
use crate::Frequency;

/// A kernel without a tick is asked for a check after this many periods.
const IDLE_PERIODS: Time = 32;

/// After this many periods in which all was well, the ticks check only once in `SETTLED_PERIODS`.
const SETTLING_PERIODS: Time = 8;
const SETTLED_PERIODS: Time = 4;

/// A disagreement is looked into again after this long.
const SECOND_LOOK: Time = SECOND / 8;

/// Each half of a probe takes 16 blurs, within these limits.
const SHORTEST_PROBE: Time = SECOND / 4000;
const LONGEST_PROBE: Time = SECOND / 500;

/// In the long run at most one check in this many probes, so that the ticks cannot take all the time.
const PROBE_COST: u8 = 4;
const MAX_DEBT: u8 = 8 * PROBE_COST;

/// In parts of 2³²: a frequency is let be within 2 ppm, and has changed if it is 122 ppm out.
const NEGLIGIBLE: u64 = 1 << 13;
const NOTABLE: u64 = 1 << 19;

/// A tick that seems this many times as long as it was holds a leap, and no mere change of rate.
const LEAP: u64 = 8;

/// What a check has found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// Cycles to add to the count of the counter in use. They are negative only for a leap since
    /// the last tick, which the clock must not be shown.
    pub lost: i64,
    /// Counter 0 has a new frequency.
    pub retuned: bool,
    /// That is no refinement: its rate has changed, or was stated wrongly.
    pub changed: bool,
}

/// What a probe saw.
#[derive(Clone, Copy, Default)]
struct Probe {
    /// The time by which it moved the anchor on.
    took: Time,
    /// A counter that stood still.
    stood: Option<usize>,
}

impl<const N: usize> Watchdog<N> {
    /// Compares the counters, at a tick for which that [is due](Self::is_due). After a disagreement
    /// it polls them, usually for half a millisecond and at most for four.
    #[inline(never)]
    pub fn check(&mut self, bank: &impl Bank, count: u64) -> Finding {
        let (mut finding, start) = (Finding::default(), self.anchor.counts[self.active]);
        let former = self.members[self.active].frequency;
        let mut interval = self.close_interval(bank);
        let trend = self.follow_trend(&interval, &mut finding);
        interval.doubt = self.doubt;
        let mut verdict = interval.vote(&self.members);
        let contested = self.members[SUBJECT].is_sound() && verdict.winner != SUBJECT;

        self.unprobed = self.unprobed.saturating_add(verdict.time);
        self.prompted |= self.pace.is_odd(count);
        self.debt = self.debt.saturating_sub(1);
        let probe = match self.debt < MAX_DEBT && self.wants_probe(trend, contested) {
            true => self.probe(bank, &interval, &verdict, &mut finding),
            false => Probe::default(),
        };
        if let Some(stood) = probe.stood {
            // It stopped during the interval, so its word on that is worth nothing.
            interval.advances[stood] = 0;
            verdict = interval.vote(&self.members);
        }
        if self.invariant && !finding.changed {
            self.allow_for_halts(&interval, &mut verdict, count);
        }
        verdict.decided |= finding.changed && !self.members[verdict.winner].is_countdown;
        let calm = match probe.stood.filter(|&i| self.members[i].is_countdown) {
            Some(frozen) => {
                self.strike(frozen, Offence::Standstill);
                false
            }
            None => self.judge(&interval, &verdict, trend),
        };
        if finding.changed {
            self.strike(SUBJECT, Offence::NewRate);
        }
        let (active, took) = (&self.members[self.active], probe.took);
        // A countdown's wraps are its interrupts, which may yet come.
        if (active.odd || active.range != 0) && !active.is_countdown {
            finding.lost = self.lost(&interval, &verdict, (start, &former), count, took);
        }
        if calm && self.pace.is_odd(count) {
            self.expect(count.wrapping_sub(self.pace.last));
        }
        (self.pace.last, self.pace.checked, self.head) = (count, count, -took);
        let is_well = calm && self.members.iter().all(|it| it.strikes == 0 || !it.present);
        let steady = self.gauge.is_some_and(|gauge| gauge.objection.is_none());
        self.quiet = if is_well && steady { self.quiet.saturating_add(verdict.time) } else { 0 };
        self.schedule(calm);
        finding
    }

    fn close_interval(&mut self, bank: &impl Bank) -> Interval<N> {
        let Sample { counts: mut advances, blur } = self.anchor;
        self.anchor.retake(bank, &self.members);
        for (i, advance) in advances.iter_mut().enumerate() {
            *advance = self.members[i].advance(*advance, self.anchor.counts[i]);
        }
        let (active, pace) = (&self.members[self.active], &self.pace);
        let until_last_tick = self.head + active.time(pace.last.wrapping_sub(pace.checked));
        Interval {
            advances,
            blur: self.members[SUBJECT].time(blur.saturating_add(self.anchor.blur)).max(0),
            doubt: self.doubt,
            guess: (until_last_tick + active.time(pace.usual).min(self.tick)).clamp(0, 1 << 60),
        }
    }

    /// Lengthens the baseline by the interval, or drops it.
    fn follow_trend(&mut self, interval: &Interval<N>, finding: &mut Finding) -> Trend {
        let Some(gauge) = &mut self.gauge else { return Trend::Unknown };
        let (witness, advances) = (gauge.witness, &interval.advances);
        let by = &self.members[witness];
        let trend = gauge.extend(by, advances[SUBJECT], advances[witness], self.anchor.blur);
        match trend {
            Trend::Steady if by.is_sound() => self.retune(finding),
            _ => self.gauge = None,
        }
        trend
    }

    /// Takes the gauge's frequency if that is twice as sure as the one in use, or keeps
    /// contradicting it.
    #[inline(never)]
    fn retune(&mut self, finding: &mut Finding) {
        let Some(gauge) = &mut self.gauge else { return };
        let witness = &self.members[gauge.witness];
        let (error, distance) = gauge.error_and_distance(&self.members[SUBJECT], witness);
        let objects = distance > 2 * error + self.doubt + NEGLIGIBLE;
        if gauge.insists(objects) || !objects && 2 * error <= self.doubt {
            self.members[SUBJECT].frequency = gauge.frequency(witness);
            finding.retuned = true;
            finding.changed |= objects && distance > 2 * self.doubt + NOTABLE;
            (self.measured_against, self.doubt) = (Some(gauge.witness), error.min(1 << 32));
            gauge.objection = None;
            self.members.iter_mut().for_each(Member::forget_rate);
        }
    }

    fn wants_probe(&self, trend: Trend, contested: bool) -> bool {
        let rested = self.unprobed >= self.period;
        match &self.gauge {
            // Samples fall at one phase of a countdown, so they cannot see a rate that doubles.
            Some(gauge) => rested && self.prompted && self.members[gauge.witness].is_countdown,
            None if contested || self.stood_alone(trend) => true,
            None => rested && self.members[SUBJECT].present,
        }
    }

    /// Whether the baseline broke on a counter that has no second witness to vouch for it.
    fn stood_alone(&self, trend: Trend) -> bool {
        trend == Trend::Broken && self.members[SUBJECT].is_sound() && self.unprobed >= SECOND_LOOK
    }

    /// Begins a baseline with two short intervals that must agree. It polls the witness, so no wrap
    /// is in doubt.
    #[inline(never)]
    fn probe(
        &mut self,
        bank: &impl Bank,
        interval: &Interval<N>,
        verdict: &Verdict,
        finding: &mut Finding,
    ) -> Probe {
        let Self { members, anchor, .. } = self;
        let outvoted = |i| interval.opinion(members, i, verdict.time).1 == Opinion::Against;
        let witnesses = (1..N).filter(|&i| members[i].is_sound());
        let Some(witness) = witnesses.min_by_key(|&i| (outvoted(i), members[i].strikes)) else {
            return Probe::default();
        };
        (self.unprobed, self.prompted, self.debt) = (0, false, self.debt + PROBE_COST);
        let (by, mut sample) = (&members[witness], *anchor);
        let half = by.cycles(interval.blur.saturating_mul(8).clamp(SHORTEST_PROBE, LONGEST_PROBE));
        let mut poll = || {
            let (count, blur) = (sample.counts[SUBJECT], sample.blur);
            let length = sample.retake_after(bank, members, witness, half.max(1))?;
            Some((sample.counts[SUBJECT].wrapping_sub(count), length, [blur, sample.blur]))
        };
        let Some((first, second)) = poll().and_then(|first| Some((first, poll()?))) else {
            return Probe { took: 0, stood: Some(witness) };
        };
        let mut gauge = Gauge::new(witness, first.0, first.1, first.2);
        let (error, distance) = gauge.error_and_distance(&members[SUBJECT], by);
        gauge.insists(distance > 2 * error + self.doubt + NEGLIGIBLE);
        if self.gauge.is_some() && gauge.objection.is_none() {
            return Probe::default();
        }
        // The wraps have been counted, so the gauge is not to guess at them.
        let polled = Member::ABSENT;
        let steady = first.0 as i64 > 0
            && gauge.extend(&polled, second.0, second.1, sample.blur) == Trend::Steady;
        let took = by.time(first.1.saturating_add(second.1)).max(0);
        (*anchor, self.gauge) = (sample, steady.then_some(gauge));
        self.retune(finding);
        Probe { took, stood: (first.0 == 0).then_some(SUBJECT) }
    }

    /// Gives the verdict to counter 0 if the winner is behind it, though no new rate has been found:
    /// some chipsets halt their timers while the processor idles deeply.
    ///
    /// A leap of counter 0 looks the same. It is taken for one if it lies in a single long tick that
    /// a periodic timer, the clock's own request or two witnesses speak against.
    #[inline(never)]
    fn allow_for_halts(&self, interval: &Interval<N>, verdict: &mut Verdict, count: u64) {
        let (subject, pace) = (&self.members[SUBJECT], &self.pace);
        let (time, tick) =
            (subject.time(interval.advances[SUBJECT]), count.wrapping_sub(pace.last));
        let is_periodic = self.members.iter().any(|it| it.is_sound() && it.is_countdown);
        let is_overdue = subject.time(tick.saturating_sub(pace.longest_wait)) > SECOND;
        let is_long = self.active == SUBJECT && tick / LEAP > pace.usual;
        let leapt = is_long && (is_periodic || is_overdue || verdict.decided);
        let is_trusted = subject.is_sound() && self.gauge.is_none_or(|it| it.objection.is_none());
        if is_trusted && verdict.winner != SUBJECT && time > verdict.time && !leapt {
            *verdict = Verdict { time, winner: SUBJECT, decided: true };
        }
    }

    /// Adds the interval to each counter's record, and says whether the sound ones all agreed.
    fn judge(&mut self, interval: &Interval<N>, verdict: &Verdict, trend: Trend) -> bool {
        let (mut calm, countdown_won) = (true, self.members[verdict.winner].is_countdown);
        for i in 0..N {
            if !self.members[i].present {
                continue;
            }
            let (shown, opinion) = interval.opinion(&self.members, i, verdict.time);
            let (member, odd) = (&mut self.members[i], opinion == Opinion::Against);
            let was_odd = core::mem::replace(&mut member.odd, odd);
            if odd != was_odd {
                member.forget_rate();
            }
            // Beyond this many wraps, 122 ppm would pass for another.
            if member.wrap == 0 || verdict.time >> 12 < member.wrap {
                member.compare(shown, verdict.time);
            }
            if !odd {
                // One that wraps too soon to disagree has at least to move.
                let is_steady =
                    if i == SUBJECT { trend == Trend::Steady } else { interval.advances[i] != 0 };
                if member.is_sound() || is_steady {
                    member.credit(verdict.time);
                }
                continue;
            }
            calm &= !member.is_sound() && i != self.active;
            // A pause may restart a countdown, so it takes two disputes with one to count.
            let excused = !was_odd && (member.is_countdown || countdown_won && !verdict.decided);
            let being_measured = i == SUBJECT && trend == Trend::Steady;
            if interval.advances[i] == 0 && !member.is_countdown {
                self.strike(i, Offence::Standstill);
            } else if !excused && !being_measured {
                self.strike(i, Offence::Dissent);
            }
        }
        calm
    }

    fn strike(&mut self, index: usize, offence: Offence) {
        if offence == Offence::Standstill && !self.can_spare(index) {
            // A counter that keeps bad time is better than one that keeps none.
            let erratic = |&i: &usize| i != index && self.members[i].fault == Some(Fault::Erratic);
            if let Some(i) = (0..N).filter(|&i| self.members[i].present).find(erratic) {
                self.members[i].fault = None;
            }
        }
        let spared = self.can_spare(index);
        self.members[index].strike(offence, spared);
    }

    /// See [`Finding::lost`]. The counter in use read `start` when the interval began, and the clock
    /// has taken it to run at the `former` frequency, though this check may have found another.
    #[inline(never)]
    fn lost(
        &self,
        interval: &Interval<N>,
        verdict: &Verdict,
        (start, former): (u64, &Frequency),
        count: u64,
        took: Time,
    ) -> i64 {
        let (active, pace) = (&self.members[self.active], &self.pace);
        let advance = active.advance(start, self.anchor.counts[self.active]);
        let counted = self.head + active.time(count.wrapping_sub(pace.checked)) + took;
        let shown = active.unwrap(advance, active.cycles(counted));
        let due = former.cycles_in(span_of(verdict.time + took));
        let lost = due.wrapping_sub(shown) as i64;
        let sure = match interval.opinion(&self.members, self.active, verdict.time).1 {
            Opinion::For => return (active.unwrap(advance, due).wrapping_sub(shown) as i64).max(0),
            Opinion::Abstains => false,
            Opinion::Against if lost > 0 => {
                let on_time = (verdict.time - interval.guess).abs();
                verdict.decided || on_time <= interval.tolerance(verdict.time)
            }
            // Reads have shown what a fast counter gained, so only a leap is taken back.
            Opinion::Against => {
                let tick = count.wrapping_sub(pace.last);
                let true_tick = tick.checked_add_signed(lost).filter(|_| tick < 1 << 63);
                let leapt = true_tick.is_some_and(|it| it.max(pace.usual) < tick / LEAP);
                leapt && (verdict.decided || self.members[verdict.winner].range == 0 && took > 0)
            }
        };
        if sure { lost } else { 0 }
    }

    fn schedule(&mut self, calm: bool) {
        // Intervals of one length could hide an error of whole wraps for ever.
        self.dither = self.dither.wrapping_mul(5).wrapping_add(1);
        let mut period = self.period + self.period / 2048 * Time::from(self.dither);
        let mut limit = if calm { period * IDLE_PERIODS } else { SECOND_LOOK };
        if self.quiet >= SETTLING_PERIODS * self.period {
            period *= SETTLED_PERIODS;
        }
        if let Some(gauge) = &self.gauge {
            let witness = &self.members[gauge.witness];
            limit = limit.min(witness.time(gauge.reach(witness).min(1 << 62)));
        }
        let active = &self.members[self.active];
        self.pace.longest_wait = active.cycles(limit - self.head);
        self.pace.wait =
            if limit < period { self.pace.longest_wait } else { active.cycles(period) };
    }
}
