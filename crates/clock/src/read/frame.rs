//! From a count to monotonic and raw time.

use bytemuck::{Pod, Zeroable};

use crate::Span;

/// Monotonic time as a function of the counter: three straight pieces with no gap between them.
///
/// ```text
///      lead-in    |        ramp        |   coast
///   --------------+--------------------+------------>  count
///               knee             knee + length
/// ```
///
/// The lead-in is the previous line, so that a reader who still holds that one agrees with this.
/// The ramp delivers the last tick's corrections. If the next tick is late the line coasts at the
/// base rate, instead of repeating them. Slopes are in units of 2⁻⁶⁴ s per cycle.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Line {
    pub at_knee: Span,
    pub knee: u64,
    pub length: u64,
    pub lead_in: u64,
    pub ramp: u64,
    pub coast: u64,
    /// Cycles from the knee to the frame's count, however often the counter has wrapped.
    pub position: i64,
}

/// The time that `cycles` take on a slope. Callers pass fewer than 2⁶³, so it fits.
#[inline]
pub(crate) fn rise(cycles: u64, slope: u64) -> Span {
    Span::from_bits((u128::from(cycles) * u128::from(slope)) as i128)
}

impl Line {
    /// The time `x` cycles after the knee.
    #[inline]
    pub fn at(&self, x: i64) -> Span {
        match u64::try_from(x) {
            Err(_) => self.at_knee - rise(x.unsigned_abs(), self.lead_in),
            Ok(x) if x <= self.length => self.at_knee + rise(x, self.ramp),
            Ok(x) => {
                self.at_knee + rise(self.length, self.ramp) + rise(x - self.length, self.coast)
            }
        }
    }

    /// The first `x` at which the line has reached `time`: the inverse of [`at`](Self::at).
    pub fn reaches(&self, time: Span) -> i64 {
        let cycles = |span: Span, slope: u64| {
            let cycles = span.to_bits().unsigned_abs().div_ceil(slope.max(1).into());
            i64::try_from(cycles).unwrap_or(i64::MAX)
        };
        let corner = self.at(self.length as i64);
        if time < self.at_knee {
            1 - cycles(self.at_knee - time + Span::from_bits(1), self.lead_in)
        } else if time <= corner {
            cycles(time - self.at_knee, self.ramp)
        } else {
            cycles(time - corner, self.coast).saturating_add(self.length as i64)
        }
    }
}

/// What the writer publishes on every tick.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Frame {
    pub line: Line,
    /// UTC at the knee, for the short way of reading.
    pub utc_at_knee: Span,
    /// UTC, monotonic and raw time at `count`.
    pub utc: Span,
    pub monotonic: Span,
    pub raw: Span,
    /// The latest count that the writer saw.
    pub count: u64,
    pub raw_slope: u64,
    /// For how many cycles after the knee UTC follows the ramp: none near a leap.
    pub plain_cycles: u64,
    /// The counter's id in the low byte, and above it 64 less the counter's width.
    pub counter: u64,
}

impl Frame {
    /// Cycles since the writer's count, the short way round the counter. A counter that has
    /// fallen behind counts as standing.
    #[inline]
    pub fn elapsed(&self, count: u64) -> i64 {
        let unused_bits = (self.counter >> 8) as u32;
        let cycles = count.wrapping_sub(self.count).wrapping_shl(unused_bits) as i64;
        cycles.wrapping_shr(unused_bits).max(0)
    }

    /// Where `count` lies on the line.
    #[inline]
    pub fn position(&self, count: u64) -> i64 {
        self.line.position.saturating_add(self.elapsed(count))
    }

    #[inline]
    pub fn raw_at(&self, count: u64) -> Span {
        self.raw + rise(self.elapsed(count) as u64, self.raw_slope)
    }
}
