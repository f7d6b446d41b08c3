//! Checking the wide counters against the PIT.
//!
//! Interrupts can be lost, so the PIT tells elapsed time only to within whole periods. A wide
//! counter agrees with it if the two differ by about a whole number of those.

use syncclock::Frequency;

use super::calibrate::Sample;

/// A counter may differ from the PIT by one part in this, and by this many cycles (100 µs).
const TOLERANCE: i64 = 256;
const SLACK: i64 = 120;

/// Interrupts can seem early by this many periods: one may be left from before the last check, and
/// another be sampled a period late.
const DOUBT: i64 = 2;

/// A hypervisor may deliver lost interrupts later, up to this many.
const MAX_OVERDUE: i64 = 1 << 16;

/// What a check found out about the time since the last one.
pub(super) struct Finding {
    /// Whether the TSC and the HPET kept time.
    pub sound: [bool; 2],
    /// The time that passed, in the PIT's cycles.
    pub elapsed: u64,
}

pub(super) struct Witness {
    pit_hz: u32,
    divisor: i64,
    /// The sample at the last check, and the interrupts since.
    pub anchor: Sample,
    pub interrupts: u32,
    /// Interrupts that each wide counter says are overdue.
    overdue: [i64; 2],
}

impl Witness {
    pub fn new(pit_hz: u32, divisor: u32, anchor: Sample) -> Self {
        Self { pit_hz, divisor: divisor.into(), anchor, interrupts: 0, overdue: [0; 2] }
    }

    /// Judges the counters that have a frequency, up to `sample`.
    pub fn judge(&mut self, sample: &Sample, wide: [Option<Frequency>; 2]) -> Finding {
        let counted = i64::from(self.interrupts) * self.divisor + i64::from(sample.position)
            - i64::from(self.anchor.position);
        let widths = sample.width.saturating_add(self.anchor.width);
        let blur = wide[0].map_or(SLACK, |tsc| self.in_pit_cycles(tsc, widths));
        let lost = [0, 1].map(|i| {
            let cycles =
                sample.counts[i].checked_sub(self.anchor.counts[i]).filter(|&it| it > 0)?;
            let lost = self.lost_periods(self.in_pit_cycles(wide[i]?, cycles), counted, blur)?;
            (self.overdue[i] + lost >= -DOUBT).then_some(lost)
        });
        // A leap forward looks like lost interrupts, unless the other counter saw none.
        let fewest = lost.into_iter().flatten().min_by_key(|lost| lost.abs()).unwrap_or(0);
        let sound = [0, 1].map(|i| {
            let lost = lost[i].filter(|&lost| fewest > DOUBT || lost <= 2 * DOUBT);
            self.overdue[i] = (self.overdue[i] + lost.unwrap_or(0)).min(MAX_OVERDUE);
            lost.is_some()
        });
        Finding { sound, elapsed: (counted + fewest * self.divisor).max(0) as u64 }
    }

    /// The whole periods by which `elapsed` exceeds what the PIT `counted`, if that explains it.
    fn lost_periods(&self, elapsed: i64, counted: i64, blur: i64) -> Option<i64> {
        let lost = (elapsed - counted + self.divisor / 2).div_euclid(self.divisor);
        let unexplained = elapsed - counted - lost * self.divisor;
        (unexplained.abs() <= elapsed / TOLERANCE + SLACK + blur).then_some(lost)
    }

    /// The cap leaves room for the sums above.
    fn in_pit_cycles(&self, frequency: Frequency, cycles: u64) -> i64 {
        (frequency.span_of(cycles) * i64::from(self.pit_hz)).floor_secs().min(i64::MAX / 4)
    }

    pub fn restart(&mut self, anchor: Sample) {
        (self.anchor, self.interrupts) = (anchor, 0);
    }
}
