//! The steady rate and the running corrections, added up.

use core::ops::Range;

use super::adjustment::Adjustment;
use super::term::Term;
use crate::time::quotient;
use crate::{Rate, Source, Span};

/// The corrections that can run at once. A new one replaces the last of its kind.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Correction {
    /// NetWare's: a term for its `value`, one for its last tick, and one for the last one's.
    Adjustment,
    /// `adjtime`, or Guardian's slew.
    Slew,
    /// The loop's: one term for this second's share of its offset, and one for the next second's.
    Phase,
}

const VALUE: usize = 0;
const GROSS: usize = 1;
const EARLIER_GROSS: usize = 2;
const SLEW: usize = 3;
const SHARE: usize = 4;
const NEXT_SHARE: usize = 5;

impl Correction {
    pub const ALL: [Self; 3] = [Self::Adjustment, Self::Slew, Self::Phase];

    fn terms(self) -> Range<usize> {
        match self {
            Self::Adjustment => VALUE..SLEW,
            Self::Slew => SLEW..SHARE,
            Self::Phase => SHARE..NEXT_SHARE + 1,
        }
    }
}

/// The sum at some raw time, and the raw time of its next change of rate; `Span::MAX` if none.
#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub value: Span,
    pub bend: Span,
}

/// What monotonic time should be, at the raw time `now` and at any later one. Every change begins
/// at `now`, and leaves the value there as it was.
#[derive(Clone)]
pub(crate) struct Sum {
    now: Span,
    /// What past rates and corrections have added, beyond what the present ones account for.
    origin: Span,
    /// `stdTickIncrement`, the true length of a tick, and `tickIncrement`.
    tick: Span,
    tick_increment: Span,
    /// The loop's frequency and Guardian's rate, together.
    frequency: Rate,
    /// By how much those two make the clock faster than raw time.
    rate: Rate,
    terms: [Term; NEXT_SHARE + 1],
    /// A bit for each term that may have an amount.
    live: u8,
    /// Who asked for each correction: `None` is the operator.
    owners: [Option<Source>; 3],
    /// The adjustment as it was asked for, and in which tick.
    adjustment: (Adjustment, i64),
    /// The tick in which the rate last changed, and what that did to the sum at its start.
    rate_change: (i64, Span),
    /// Gives a point with the rate and the terms added. The first of them installs it, so that the
    /// linker leaves it out of a kernel that never steers.
    add_steering: Option<fn(&Self, Span) -> Point>,
    /// It no longer runs as the line does.
    changed: bool,
}

impl Sum {
    pub const NEW: Self = Self {
        now: Span::ZERO,
        origin: Span::ZERO,
        tick: Span::SECOND,
        tick_increment: Span::SECOND,
        frequency: Rate::ZERO,
        rate: Rate::ZERO,
        terms: [Term::NONE; NEXT_SHARE + 1],
        live: 0,
        owners: [None; 3],
        adjustment: (Adjustment::NONE, 0),
        rate_change: (0, Span::ZERO),
        add_steering: None,
        changed: false,
    };

    /// Sets the length of a tick, before raw time has begun to run. Only the frequency is kept.
    pub fn start(&mut self, tick: Span) {
        (self.tick, self.tick_increment, self.rate) = (tick, tick, self.frequency);
        self.restart_from(Span::ZERO);
    }

    /// Drops every correction, and makes `value` the sum at `now`.
    pub fn restart_from(&mut self, value: Span) {
        self.terms.fill(Term::NONE);
        self.live = 0;
        (self.owners, self.adjustment.0) = ([None; 3], Adjustment::NONE);
        self.origin += value - self.at(self.now).value;
        self.touch();
    }

    /// The sum at a raw time that is not before the last change.
    #[inline(never)]
    pub fn at(&self, raw: Span) -> Point {
        match self.add_steering {
            Some(add_steering) => add_steering(self, raw),
            None => Point { value: self.origin + raw, bend: Span::MAX },
        }
    }

    fn steering(&self, raw: Span) -> Point {
        let mut value = self.origin.plus(raw).plus(raw * self.rate);
        let (mut live, mut bend) = (u32::from(self.live), &Span::MAX);
        while let Some(term) = self.terms.get(live.trailing_zeros() as usize) {
            live &= live - 1;
            if raw >= term.end {
                value = value.plus(term.amount);
            } else if raw < term.start {
                bend = bend.min(&term.start);
            } else {
                bend = bend.min(&term.end);
                value = value.plus(term.under_way(raw));
            }
        }
        Point { value, bend: *bend }
    }

    #[inline]
    pub fn advance(&mut self, raw: Span) {
        self.now = raw;
    }

    /// Counts as a change, so that the line is laid again.
    pub fn touch(&mut self) {
        self.changed = true;
    }

    pub fn has_changed(&self) -> bool {
        self.changed
    }

    /// Takes note that the line follows it again.
    pub fn forget_changes(&mut self) {
        self.changed = false;
    }

    pub fn tick(&self) -> Span {
        self.tick
    }

    pub fn tick_increment(&self) -> Span {
        self.tick_increment
    }

    /// The rate that does not end.
    pub fn rate(&self) -> Rate {
        self.rate
    }

    #[inline(never)]
    pub fn set_tick_increment(&mut self, increment: Span) {
        if increment != self.tick_increment {
            // The increment is within a quarter of the tick, so this is below a half.
            let skew = (increment - self.tick).per(self.tick).to_bits() as i64;
            self.set_rate(increment, Rate::from_bits(skew), self.frequency);
        }
    }

    pub fn set_frequency(&mut self, frequency: Rate) {
        if frequency != self.frequency {
            self.set_rate(self.tick_increment, self.rate - self.frequency, frequency);
        }
    }

    /// `skew` is the rate that the increment gives.
    fn set_rate(&mut self, tick_increment: Span, skew: Rate, frequency: Rate) {
        let (ticks, rate, per_tick) = (self.ticks(), self.rate, self.per_tick());
        (self.tick_increment, self.frequency) = (tick_increment, frequency);
        self.rate = skew + frequency;
        let moved = (self.now * rate).less(self.now * self.rate);
        self.origin += moved;
        let at_tick = moved.plus(self.per_tick().less(per_tick).times(Span::from_secs(ticks)));
        self.rate_change = (ticks, self.rate_change_in(ticks) + at_tick);
        self.add_steering = Some(Self::steering);
        self.touch();
    }

    /// What a correction has yet to add.
    pub fn remaining(&self, correction: Correction) -> Span {
        let terms = self.terms[correction.terms()].iter();
        terms.fold(Span::ZERO, |sum, term| sum + term.amount - term.delivered(self.now))
    }

    pub fn next_share(&self) -> Span {
        self.terms[NEXT_SHARE].amount
    }

    pub fn owner(&self, correction: Correction) -> Option<Source> {
        self.owners[correction as usize]
    }

    /// Stops a correction where it has got to.
    pub fn end(&mut self, correction: Correction) {
        correction.terms().for_each(|index| self.retire(index));
        self.owners[correction as usize] = None;
        if correction == Correction::Adjustment {
            self.adjustment.0 = Adjustment::NONE;
        }
    }

    fn retire(&mut self, index: usize) {
        let term = &mut self.terms[index];
        let delivered = term.delivered(self.now);
        self.origin += delivered;
        self.changed |= delivered != term.amount;
        *term = Term::NONE;
        self.live &= !(1 << index);
    }

    /// Fills a term that has been retired.
    fn begin(&mut self, index: usize, start: Span, length: Span, amount: Span) {
        if amount != Span::ZERO {
            self.terms[index].set(start, length, amount);
            self.live |= 1 << index;
            self.add_steering = Some(Self::steering);
            self.changed = true;
        }
    }

    pub fn adjust(&mut self, adjustment: &Adjustment, owner: Option<Source>) {
        let ticks = self.ticks();
        self.retire(VALUE);
        // What NetWare's view has counted as done must be finished, even if it is still running.
        if self.count_at(ticks) == 0 && self.terms[GROSS].amount != Span::ZERO {
            self.retire(EARLIER_GROSS);
            self.terms.swap(GROSS, EARLIER_GROSS);
            self.live |= 1 << EARLIER_GROSS;
        }
        self.retire(GROSS);
        self.adjustment = (*adjustment, ticks);
        self.owners[Correction::Adjustment as usize] = owner;
        if let Some(even) = adjustment.count.checked_sub(1).map(i64::from) {
            let length = self.tick * even;
            self.begin(VALUE, self.now, length, adjustment.value * even);
            self.begin(GROSS, self.now + length, self.tick, adjustment.gross_correction);
        }
    }

    /// Adds `amount` at `rate`, which is positive, once `delay` has passed.
    pub fn slew(&mut self, amount: Span, rate: Rate, delay: Span, owner: Option<Source>) {
        self.end(Correction::Slew);
        self.owners[Correction::Slew as usize] = owner;
        let length = amount.abs().per(Span::from_bits(rate.to_bits().into()));
        self.begin(SLEW, self.now + delay, length, amount);
    }
}

/// NetWare's view, as of the last whole tick. An adjustment starts between ticks, and the view gives
/// each tick a whole share of it. So it leads the sum by less than one share, to the same total.
impl Sum {
    pub fn ticks(&self) -> i64 {
        let ticks = quotient(self.now.to_bits() as u128, self.tick.to_bits() as u128);
        ticks.try_into().unwrap_or(i64::MAX)
    }

    fn count_at(&self, ticks: i64) -> u32 {
        let (asked, since) = &self.adjustment;
        asked.count.saturating_sub((ticks - since).try_into().unwrap_or(u32::MAX))
    }

    pub fn adjustment(&self) -> Adjustment {
        Adjustment { count: self.count_at(self.ticks()), ..self.adjustment.0 }
    }

    /// What a tick adds before any correction.
    fn per_tick(&self) -> Span {
        self.tick_increment + self.tick * self.frequency
    }

    fn rate_change_in(&self, ticks: i64) -> Span {
        if self.rate_change.0 == ticks { self.rate_change.1 } else { Span::ZERO }
    }

    pub fn at_tick(&self) -> Span {
        let ticks = self.ticks();
        let (adjusting, others) = self.terms.split_at(SLEW);
        let adjusted = adjusting.iter().map(|term| term.amount);
        let delivered = others.iter().map(|term| term.delivered(self.tick * ticks));
        // Whole increments, so that one tick's value less the last's is the increment to the last bit.
        let steady = self.origin + self.per_tick() * ticks - self.rate_change_in(ticks);
        adjusted.chain(delivered).fold(steady - self.adjustment().total(), |sum, term| sum + term)
    }
}

/// The loop's shares. The next second's is planned a second early, so that it starts on time
/// wherever in this second `hardclock` comes.
#[cfg(feature = "discipline")]
impl Sum {
    /// About how long until UTC, which is the sum plus `utc_offset`, begins a second.
    #[inline(never)]
    pub fn until_second(&self, utc_offset: Span) -> Span {
        self.time_to_add(Span::SECOND - (self.at(self.now).value + utc_offset).fraction())
    }

    /// `span / (1 + rate)`, to within the cube of the rate.
    fn time_to_add(&self, span: Span) -> Span {
        span - (span - span * self.rate) * self.rate
    }

    pub fn own_phase(&mut self, owner: Option<Source>) {
        self.owners[Correction::Phase as usize] = owner;
    }

    /// Plans `share` to fill the second of UTC that follows the running share, or if none is
    /// running, the one that begins after `delay`.
    pub fn plan_share(&mut self, share: Span, delay: Span, utc_offset: Span) {
        const HALF: Span = Span::from_ratio(1, 2);
        let (running, next) = (&self.terms[SHARE], &self.terms[NEXT_SHARE]);
        let start = if next.start > self.now {
            let start = next.start;
            self.retire(NEXT_SHARE);
            start
        } else if running.end > self.now {
            running.end
        } else {
            self.now + delay
        };
        // Ending on the edge of a second, half a second away at least, undoes any drift.
        let to_edge = Span::SECOND + HALF - (self.at(start).value + utc_offset + HALF).fraction();
        self.begin(NEXT_SHARE, start, self.time_to_add(to_edge - share), share);
    }

    /// Whether a share is planned, and starts by a raw time.
    #[inline(always)]
    pub fn has_share_by(&self, raw: impl FnOnce() -> Span) -> bool {
        let next = &self.terms[NEXT_SHARE];
        next.amount != Span::ZERO && next.start <= raw()
    }

    /// If the planned share has started, makes it the running one and returns it.
    #[inline]
    pub fn take_share(&mut self) -> Option<Span> {
        self.has_share_by(|| self.now).then(|| {
            // The running share has ended, since the next does not start before that.
            self.origin += self.terms[SHARE].amount;
            self.terms[SHARE] = core::mem::replace(&mut self.terms[NEXT_SHARE], Term::NONE);
            self.live = self.live & !(1 << NEXT_SHARE) | 1 << SHARE;
            self.terms[SHARE].amount
        })
    }
}
