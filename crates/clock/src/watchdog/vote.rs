//! How long an interval was, by the word of the sound counters.

use super::member::{Member, SECOND, SUBJECT, Time};

/// Two counters agree to within one part in this, which is 488 ppm, and 100 µs.
const TOLERANCE: Time = 2048;
const SLACK: Time = SECOND / 10_000;

/// What a counter says to a time, and the weight of that in its favour.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Opinion {
    Against = 0,
    /// It wraps too soon to tell.
    Abstains = 1,
    For = 2,
}

/// What the counters did between two samples.
pub(super) struct Interval<const N: usize> {
    pub advances: [u64; N],
    /// The samples' blur.
    pub blur: Time,
    /// How far counter 0's frequency may be out, in parts of 2³².
    pub doubt: u64,
    /// What the ticks suggest. It places the wraps when counter 0 cannot.
    pub guess: Time,
}

#[derive(Clone, Copy)]
pub(super) struct Verdict {
    pub time: Time,
    /// Whose time that is.
    pub winner: usize,
    /// No other time had as much support.
    pub decided: bool,
}

impl<const N: usize> Interval<N> {
    pub fn tolerance(&self, time: Time) -> Time {
        let doubt = (time >> 16).saturating_mul((self.doubt >> 16) as Time).min(time);
        time / TOLERANCE + doubt + SLACK + self.blur
    }

    /// What counter `i` showed, if about `time` passed, and whether that bears `time` out.
    #[inline(never)]
    pub fn opinion(&self, members: &[Member; N], i: usize, time: Time) -> (Time, Opinion) {
        let (member, tolerance) = (&members[i], self.tolerance(time));
        let shown = member.shown(self.advances[i], time);
        let opinion = match () {
            () if member.wrap != 0 && tolerance > member.wrap / 4 => Opinion::Abstains,
            () if (shown - time).abs() <= tolerance => Opinion::For,
            () => Opinion::Against,
        };
        (shown, opinion)
    }

    /// Counter 0 proposes a time, and so does each witness that is against it. A counter that stood
    /// or fell proposes nothing. A tie goes to the best witness.
    pub fn vote(&self, members: &[Member; N]) -> Verdict {
        let sound = || (0..N).filter(|&i| members[i].is_sound());
        let proposal = |i: usize| {
            let moved = self.advances[i] as i64 > 0 || members[i].is_countdown;
            (moved && members[i].is_sound()).then(|| members[i].shown(self.advances[i], self.guess))
        };
        let support = |proposer: usize, time| -> u8 {
            let others = sound().filter(|&i| i != proposer);
            others.map(|i| self.opinion(members, i, time).1 as u8).sum()
        };
        let first = proposal(SUBJECT);
        let mut verdict = Verdict {
            time: first.unwrap_or(self.guess),
            winner: SUBJECT,
            decided: first.is_some(),
        };
        let mut best = None;
        for i in sound().rev().filter(|&i| i != SUBJECT) {
            if first.is_some_and(|time| self.opinion(members, i, time).1 != Opinion::Against) {
                continue;
            }
            let Some(time) = proposal(i) else { continue };
            let (votes, most) = (support(i, time), best.or(first.map(|it| support(SUBJECT, it))));
            if Some(votes) >= most {
                let same = (time - verdict.time).abs() <= self.tolerance(time);
                let decided = Some(votes) > most || same && verdict.decided;
                verdict = Verdict { time, winner: i, decided };
            }
            best = most.max(Some(votes));
        }
        verdict
    }
}
