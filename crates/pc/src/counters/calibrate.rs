//! Measuring the wide counters against the PIT.

use core::hint::black_box;

use syncclock::Frequency;

use super::bank::{Counters, ONLY_PIT};
use super::kind::CounterKind;
use crate::error::Error;
use crate::hardware::Hardware;

/// Five rounds of 24 ms at boot. The median shrugs off two that were interrupted.
const ROUNDS: usize = 5;
const ROUND_CYCLES: u32 = 28_636;

const PLAUSIBLE_HZ: core::ops::Range<u64> = 1_000_000..50_000_000_000;

/// How many looks in a row may find the PIT unmoved. It counts every 838 ns.
const PATIENCE: u32 = 10_000;

/// The PIT's position, and what the wide counters showed at the same moment.
#[derive(Clone, Copy, Default)]
pub(super) struct Sample {
    pub position: u32,
    /// Of the TSC and the HPET.
    pub counts: [u64; 2],
    /// The TSC's cycles from start to end of the sampling: how unsure "the same moment" is.
    pub width: u64,
}

impl<H: Hardware> Counters<H> {
    /// The tightest of three samples, since a hypervisor or SMI may get in between the reads.
    pub(super) fn sample(&self) -> Sample {
        if ONLY_PIT {
            return Sample::default();
        }
        let once = || {
            let start = self.hardware.tsc();
            let position = self.pit.position(&self.hardware);
            let (tsc, hpet) = (self.hardware.tsc(), self.peek(CounterKind::Hpet));
            Sample { position, counts: [tsc, hpet], width: self.hardware.tsc().wrapping_sub(start) }
        };
        let tighter = |best: Sample, _| core::cmp::min_by_key(best, once(), |sample| sample.width);
        (0..2).fold(once(), tighter)
    }

    /// Waits until the PIT is `cycles` past `from`, and returns its position and the cycles seen.
    pub(super) fn wait(&self, from: u32, cycles: u32) -> Result<(u32, u32), Error> {
        let (mut position, mut seen, mut unmoved) = (from, 0, 0);
        while seen < cycles {
            // Port accesses are dear under emulation, so leave some room between them.
            (0..1024).for_each(|turn| _ = black_box(turn));
            let last = core::mem::replace(&mut position, self.pit.position(&self.hardware));
            seen += self.cycles_between(last, position);
            unmoved = if position == last { unmoved + 1 } else { 0 };
            if unmoved > PATIENCE {
                return Err(Error::PitStopped);
            }
        }
        Ok((position, seen))
    }

    fn cycles_between(&self, from: u32, to: u32) -> u32 {
        if to < from { to + self.pit.divisor() - from } else { to - from }
    }

    /// The frequencies that the TSC and the HPET show, in hertz, or `None` for an implausible
    /// one. It leaves the PIT on its longest period.
    pub(super) fn calibrate(&self, pit: Frequency) -> Result<[Option<u64>; 2], Error> {
        self.pit.program(&self.hardware, 65_536);
        self.wait(0, 1)?;
        let mut rounds = [[0; ROUNDS]; 2];
        let mut start = self.sample();
        for round in 0..ROUNDS {
            let (position, seen) = self.wait(start.position, ROUND_CYCLES)?;
            let end = self.sample();
            let elapsed = pit.span_of((seen + self.cycles_between(position, end.position)).into());
            for (i, rounds) in rounds.iter_mut().enumerate() {
                let cycles = end.counts[i].wrapping_sub(start.counts[i]);
                rounds[round] = Frequency::measured(cycles, elapsed).as_hz();
            }
            start = end;
        }
        Ok(rounds.map(|rounds| Some(median(rounds)).filter(|hz| PLAUSIBLE_HZ.contains(hz))))
    }
}

/// The value that at most half of the others are below, and at most half above.
fn median<const N: usize>(values: [u64; N]) -> u64 {
    let at_most = |limit: u64| values.iter().filter(|&&value| value <= limit).count();
    values.into_iter().filter(|&value| 2 * at_most(value) >= N).min().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    #[test]
    fn one_wild_sample_does_not_move_the_calibration() {
        assert_eq!(super::median([3052, 2995, 2996, 2995]), 2995);
        assert_eq!(super::median([9000, 2997, 10, 2995, 2996]), 2996);
    }
}
