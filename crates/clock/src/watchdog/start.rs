//! Finding the counters that work, and counter 0's frequency.

use core::ops::Range;

use super::bank::Bank;
use super::member::{Fault, Member, SECOND, SUBJECT, Time};
use super::state::Watchdog;
use crate::{Frequency, Span};

/// The median of five rounds shrugs off two that were interrupted.
const ROUNDS: usize = 5;
const VETTING_ROUND: Time = SECOND / 500;
const MEASURING_ROUND: Time = SECOND / 50;

/// How far the result may be out, in parts of 2³²: 488 ppm.
const DOUBT: u64 = 1 << 21;

/// What counter 0 may count in a second, and what any counter must.
const PLAUSIBLE_HZ: Range<u64> = 1_000_000..50_000_000_000;
const SLOWEST_HZ: u64 = 1000;

impl<const N: usize> Watchdog<N> {
    /// Finds out which counters work. It polls them for 0.11 s, or a tenth of that if counter 0's
    /// frequency is stated rightly. [`restart`](Self::restart) must follow.
    ///
    /// A witness without a frequency is absent. The last witness vouches for the others, so it
    /// should be the one whose frequency is surest. Counter 0 is measured if its frequency is not
    /// stated or is plainly wrong, and is checked twice as often unless it is `invariant`. A witness
    /// that falls behind an invariant one is taken to have halted. `tick` is the nominal tick.
    pub fn start(
        &mut self,
        bank: &impl Bank,
        frequencies: &[Option<Frequency>; N],
        invariant: bool,
        tick: Span,
    ) {
        self.set_tick(tick);
        self.period = if invariant { 4 * SECOND } else { 2 * SECOND };
        (self.measured_against, self.doubt, self.invariant) = (None, 0, invariant);
        for (i, member) in self.members.iter_mut().enumerate() {
            *member = Member::ABSENT;
            if let Some(frequency) = frequencies[i] {
                (member.present, member.frequency) = (true, frequency);
                member.set_range(bank.range(i), bank.has_countdown());
            }
        }
        for i in (1..N).rev() {
            if self.members[i].present && self.vet(bank, i) {
                break;
            }
        }
        let Some(witness) = (1..N).find(|&i| self.members[i].is_sound()) else { return };
        if !self.members[SUBJECT].is_sound() {
            let hertz = self.measure(bank, witness, MEASURING_ROUND).map(|hertz| hertz[SUBJECT]);
            let subject = &mut self.members[SUBJECT];
            *subject = Member::ABSENT;
            if let Some(hertz) = hertz.filter(|hertz| PLAUSIBLE_HZ.contains(hertz)) {
                (subject.present, subject.frequency) = (true, Frequency::from_hz(hertz));
                (self.measured_against, self.doubt) = (Some(witness), DOUBT);
            }
        }
    }

    /// Drops the counters that stand, and leaves those that are a 64th out by `witness`. Returns
    /// whether that one counts.
    fn vet(&mut self, bank: &impl Bank, witness: usize) -> bool {
        let Some(measured) = self.measure(bank, witness, VETTING_ROUND) else {
            self.members[witness].present = false;
            return false;
        };
        for (member, hertz) in self.members.iter_mut().zip(measured) {
            member.present &= hertz >= SLOWEST_HZ;
            if member.frequency.as_hz().abs_diff(hertz) > hertz / 64 {
                member.fault = Some(Fault::Erratic);
            }
        }
        true
    }

    /// Every counter's frequency in hertz, by a witness that may turn out to stand still.
    #[inline(never)]
    fn measure(&mut self, bank: &impl Bank, witness: usize, round: Time) -> Option<[u64; N]> {
        let Self { members, anchor, .. } = self;
        let mut rounds = [[0; N]; ROUNDS];
        anchor.blur = 0;
        anchor.retake(bank, members);
        for hertz in &mut rounds {
            let (start, by) = (anchor.counts, &members[witness]);
            let length = anchor.retake_after(bank, members, witness, by.cycles(round).max(1))?;
            for (i, member) in members.iter().enumerate() {
                let advance = member.advance(start[i], anchor.counts[i]);
                let cycles = if i == witness { length } else { advance };
                hertz[i] = Frequency::measured(cycles, by.frequency.span_of(length)).as_hz();
            }
        }
        Some(core::array::from_fn(|i| median(&rounds, i)))
    }

    /// Begins to watch afresh: after [`start`](Self::start), and after a sleep. The clock is on the
    /// watchdog's [choice](Self::choice), which shows `count`.
    pub fn restart(&mut self, bank: &impl Bank, count: u64) {
        for (i, member) in self.members.iter_mut().enumerate().filter(|(_, it)| it.present) {
            member.set_range(bank.range(i), bank.has_countdown());
        }
        self.anchor.retake(bank, &self.members);
        self.active = self.choice().unwrap_or(SUBJECT);
        (self.pace.last, self.pace.checked) = (count, count);
        (self.gauge, self.head, self.unprobed) = (None, 0, self.period);
        self.quiet = 0;
        self.expect(self.members[self.active].cycles(self.tick));
        self.hurry();
    }
}

/// The value of counter `i` that at most half of the others are below, and at most half above.
fn median<const N: usize>(rounds: &[[u64; N]], i: usize) -> u64 {
    let values = || rounds.iter().map(|round| round[i]);
    let at_most = |limit: u64| values().filter(|&value| value <= limit).count();
    values().filter(|&value| 2 * at_most(value) >= rounds.len()).min().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    #[test]
    fn two_wild_rounds_do_not_move_the_calibration() {
        assert_eq!(super::median(&[[9000], [2997], [10], [2995], [2996]], 0), 2996);
    }
}
