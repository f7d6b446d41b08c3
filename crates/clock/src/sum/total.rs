//! The steady rate and the running corrections, added up.

use core::ops::Range;

use super::adjustment::Adjustment;
use super::term::Term;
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
    /// By how much those make a tick add more than its length, and that as a rate.
    excess: Span,
    rate: Rate,
    terms: [Term; NEXT_SHARE + 1],
    /// Who asked for each correction: `None` is the operator.
    owners: [Option<Source>; 3],
    /// NetWare's view, as of the last whole tick: its number, its `clock` and its adjustment.
    ticks: i64,
    at_tick: Span,
    adjustment: Adjustment,
    /// Its course has changed since [`take_change`](Self::take_change).
    changed: bool,
}

impl Sum {
    pub const NEW: Self = Self {
        now: Span::ZERO,
        origin: Span::ZERO,
        tick: Span::SECOND,
        tick_increment: Span::SECOND,
        frequency: Rate::ZERO,
        excess: Span::ZERO,
        rate: Rate::ZERO,
        terms: [Term::NONE; NEXT_SHARE + 1],
        owners: [None; 3],
        ticks: 0,
        at_tick: Span::ZERO,
        adjustment: Adjustment::NONE,
        changed: false,
    };

    /// Sets the length of a tick, before raw time has begun to run.
    pub fn start(&mut self, tick: Span) {
        self.end(Correction::Adjustment);
        self.tick = tick;
        self.set_rate(tick, self.frequency);
    }

    /// The value at a raw time that is not before the last change.
    #[inline(never)]
    pub fn at(&self, raw: Span) -> Span {
        let steady = self.origin + raw + self.excess.scaled(raw, self.tick);
        self.terms.iter().fold(steady, |sum, term| sum + term.delivered(raw))
    }

    /// The first raw time after `raw` at which the rate changes.
    pub fn next_bend(&self, raw: Span) -> Option<Span> {
        self.terms.iter().filter_map(|term| term.next_bend(raw)).min()
    }

    /// Moves `now` on, in constant time however far that is.
    #[inline]
    pub fn advance(&mut self, raw: Span) {
        self.now = raw;
        if raw - self.tick * self.ticks >= self.tick {
            self.count_ticks();
        }
    }

    /// An adjustment starts between ticks, and NetWare's view gives each tick a whole share of it.
    /// So the view runs ahead of the terms by less than one share, and ends on the same total.
    #[inline(never)]
    fn count_ticks(&mut self) {
        let ticks = Span::SECOND.scaled(self.now, self.tick).floor_secs();
        let passed = ticks - core::mem::replace(&mut self.ticks, ticks);
        let count = &mut self.adjustment.count;
        *count = count.saturating_sub(passed.try_into().unwrap_or(u32::MAX));
        let edge = self.tick * ticks;
        let ahead = self.remaining_at(Correction::Adjustment, edge) - self.adjustment.total();
        // Corrections that together would reverse the clock wait their turn.
        self.at_tick = (self.at(edge) + ahead).max(self.at_tick + Span::from_bits(passed.into()));
    }

    /// Counts as a change, so that the line is laid again.
    pub fn touch(&mut self) {
        self.changed = true;
    }

    pub fn take_change(&mut self) -> bool {
        core::mem::take(&mut self.changed)
    }

    pub fn ticks(&self) -> u64 {
        self.ticks as u64
    }

    pub fn at_tick(&self) -> Span {
        self.at_tick
    }

    pub fn tick(&self) -> Span {
        self.tick
    }

    pub fn tick_increment(&self) -> Span {
        self.tick_increment
    }

    pub fn adjustment(&self) -> Adjustment {
        self.adjustment
    }

    /// The rate that does not end.
    pub fn rate(&self) -> Rate {
        self.rate
    }

    pub fn set_tick_increment(&mut self, increment: Span) {
        self.set_rate(increment, self.frequency);
    }

    pub fn set_frequency(&mut self, frequency: Rate) {
        if frequency != self.frequency {
            self.set_rate(self.tick_increment, frequency);
        }
    }

    fn set_rate(&mut self, tick_increment: Span, frequency: Rate) {
        let before = self.at(self.now);
        (self.tick_increment, self.frequency) = (tick_increment, frequency);
        self.excess = tick_increment - self.tick + self.tick * frequency;
        // The increment is within a quarter of the tick, so this is below a half.
        self.rate = Rate::from_bits(self.excess.scaled(Span::SECOND, self.tick).to_bits() as i64);
        self.restart_from(before);
    }

    /// Makes `value` the sum at `now`.
    pub fn restart_from(&mut self, value: Span) {
        self.origin += value - self.at(self.now);
        self.changed = true;
    }

    /// What a correction has yet to add.
    pub fn remaining(&self, correction: Correction) -> Span {
        self.remaining_at(correction, self.now)
    }

    fn remaining_at(&self, correction: Correction, raw: Span) -> Span {
        let terms = self.terms[correction.terms()].iter();
        terms.fold(Span::ZERO, |sum, term| sum + term.amount - term.delivered(raw))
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
            self.adjustment = Adjustment::NONE;
            self.at_tick = self.at_tick.min(self.at(self.now));
        }
    }

    fn retire(&mut self, index: usize) {
        let term = &mut self.terms[index];
        let delivered = term.delivered(self.now);
        self.origin += delivered;
        self.changed |= delivered != term.amount;
        *term = Term::NONE;
    }

    fn begin(&mut self, index: usize, start: Span, length: Span, amount: Span) {
        self.terms[index] = Term { start, end: start + length, amount };
        self.changed |= amount != Span::ZERO;
    }

    pub fn adjust(&mut self, adjustment: &Adjustment, owner: Option<Source>) {
        // What NetWare's view has counted as done must be finished, even if it is still running.
        if self.adjustment.count > 0 {
            self.retire(GROSS);
            self.at_tick = self.at_tick.min(self.at(self.now));
        } else if self.terms[GROSS].amount != Span::ZERO {
            self.retire(EARLIER_GROSS);
            self.terms.swap(GROSS, EARLIER_GROSS);
        }
        self.retire(VALUE);
        (self.adjustment, self.owners[Correction::Adjustment as usize]) = (*adjustment, owner);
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
        let length = Span::SECOND.scaled(amount.abs(), Span::from_bits(rate.to_bits().into()));
        self.begin(SLEW, self.now + delay, length, amount);
    }
}

/// The loop's shares. The next second's is planned a second early, so that it starts on time
/// wherever in this second `hardclock` comes.
#[cfg(feature = "discipline")]
impl Sum {
    /// About how long until UTC, which is the sum plus `utc_offset`, begins a second.
    pub fn until_second(&self, utc_offset: Span) -> Span {
        self.time_to_add(Span::SECOND - (self.at(self.now) + utc_offset).fraction())
    }

    fn time_to_add(&self, span: Span) -> Span {
        span.scaled(self.tick, self.tick + self.excess)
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
            next.start
        } else if running.end > self.now {
            running.end
        } else {
            self.now + delay
        };
        self.retire(NEXT_SHARE);
        if share == Span::ZERO {
            return;
        }
        // Ending on the edge of a second, half a second away at least, undoes any drift.
        let to_edge = Span::SECOND + HALF - (self.at(start) + utc_offset + HALF).fraction();
        self.begin(NEXT_SHARE, start, self.time_to_add(to_edge - share), share);
    }

    /// If the planned share has started, makes it the running one and returns it.
    #[inline]
    pub fn take_share(&mut self) -> Option<Span> {
        let next = &self.terms[NEXT_SHARE];
        (next.amount != Span::ZERO && next.start <= self.now).then(|| {
            self.retire(SHARE);
            self.terms.swap(SHARE, NEXT_SHARE);
            self.terms[SHARE].amount
        })
    }
}
