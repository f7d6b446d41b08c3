//! The counter is the truth: its cycles give raw time, and a place on the line.

use super::lay::{Lead, lay};
use crate::read::{Frame, Line, Piece, Stretch, rise};
use crate::sum::Sum;
use crate::time::quotient_up;
use crate::{CounterSpec, Error, Frequency, Span};

/// The usual lead of a new line is this fraction of a tick.
const LEAD_DIVISOR: u64 = 32;

/// The least lead is this many times what laying and publishing a line has lately taken.
const LEAD_MARGIN: u64 = 16;

/// A slope is rounded by up to 2⁻⁶⁵ s a cycle. The clock asks for a call, and so for a new line,
/// before that can come to half a microsecond.
const LONGEST_WAIT: u64 = 1 << 44;

#[derive(Clone)]
pub(super) struct Timebase {
    pub counter: CounterSpec,
    pub line: Line,
    pub frame: Frame,
    pub stretch: Stretch,
    /// Nanoseconds in a cycle and in a tick.
    pub resolutions: [u32; 2],
    lead: Lead,
    /// The position from which a new line is wanted, even if the sum has not changed.
    renew_at: u64,
    /// The last count offered, even if it was behind the frame's.
    seen: u64,
}

impl Timebase {
    pub const STOPPED: Self = Self {
        counter: CounterSpec::new(Frequency::from_hz(2)).with_id(0),
        line: bytemuck::zeroed(),
        frame: bytemuck::zeroed(),
        stretch: bytemuck::zeroed(),
        resolutions: [0; 2],
        lead: Lead { usual: 0, least: 0 },
        renew_at: 0,
        seen: 0,
    };

    /// Whether the counter can measure the tick.
    pub fn check(counter: CounterSpec, tick: Span) -> Result<(), Error> {
        const FASTEST: Frequency = Frequency::from_hz(100_000_000_000);
        let cycles = cycles_in(tick, counter.frequency);
        let too_fast = counter.frequency.period() < FASTEST.period();
        let too_narrow = !matches!(counter.bits, 3..=64) || cycles > 1 << (counter.bits - 3);
        if counter.id == 0 || cycles == 0 || too_fast || too_narrow {
            return Err(Error::Counter);
        }
        Ok(())
    }

    /// Gives the counter in use another frequency from the frame on. A new line must follow.
    pub fn retune(&mut self, counter: CounterSpec, tick: Span) {
        let (frequency, raw, origin) = (counter.frequency, self.raw(), &mut self.line.origin);
        (origin.period, origin.rest) = (frequency.period(), 0);
        origin.raw = raw - frequency.span_of(self.frame.position as u64);
        self.lead.usual = cycles_in(tick, frequency) / LEAD_DIVISOR + 1;
        self.resolutions = [frequency.span_of(1), tick].map(|span| span.as_nanos().max(1) as u32);
        self.counter = counter;
    }

    /// Carries on from the frame with a counter that showed `count` then. A new line must follow.
    pub fn switch(&mut self, counter: CounterSpec, tick: Span, count: u64) {
        let (raw, origin) = (self.raw(), &mut self.line.origin);
        (origin.monotonic, origin.raw, origin.rest) = (self.frame.monotonic, raw, 0);
        (origin.id, origin.unused_bits) = (counter.id.into(), (64 - counter.bits).into());
        let slope = counter.frequency.span_of(1).to_bits() as u64;
        self.line.pieces[0] = Piece { cycles: u64::MAX, slope };
        (self.frame.count, self.frame.position, self.seen) = (count, 0, count);
        self.stretch.cycles = 0;
        // A counter with cycles of over a microsecond may count while the writer works, though it
        // is seldom seen to.
        self.lead.least = (slope >> 44 != 0).into();
        self.retune(counter, tick);
    }

    /// Carries on from the last count offered, if the counter has fallen behind.
    pub fn accept_count(&mut self) {
        (self.frame.count, self.stretch.cycles) = (self.seen, 0);
    }

    #[inline]
    pub fn raw(&self) -> Span {
        self.line.origin.raw_at(self.frame.position)
    }

    /// Moves on to `count` if that is within the stretch, and says whether it is. The frame's UTC
    /// is right only if the stretch is then good for UTC too.
    #[inline]
    pub fn glide(&mut self, count: u64) -> bool {
        let Self { frame, stretch, .. } = self;
        let cycles = count.wrapping_sub(stretch.count);
        if cycles >= stretch.cycles {
            return false;
        }
        // A stretch ends by its time of waking, so its times fit.
        let rise = rise(cycles, stretch.slope).to_bits();
        stretch.monotonic = Span::from_bits(stretch.monotonic.to_bits().wrapping_add(rise));
        stretch.utc = Span::from_bits(stretch.utc.to_bits().wrapping_add(rise));
        stretch.position = stretch.position.wrapping_add(cycles as i64);
        stretch.count = count;
        stretch.cycles -= cycles;
        if stretch.utc_cycles != 0 {
            stretch.utc_cycles = stretch.cycles;
        }
        let Stretch { monotonic, utc, position, .. } = *stretch;
        (*frame, self.seen) = (Frame { monotonic, utc, count, position }, count);
        true
    }

    /// Moves on to any count, in constant time. The stretch must then be [aimed](Self::aim).
    #[inline(never)]
    pub fn seek(&mut self, count: u64) {
        let Self { frame, line, .. } = self;
        let cycles = line.origin.elapsed(frame.count, count);
        if cycles > 0 {
            (frame.count, frame.position) = (count, frame.position.saturating_add(cycles));
            frame.monotonic = line.at(frame.position);
        }
        (self.seen, self.stretch.cycles) = (count, 0);
    }

    /// Whether the line is old, and straight for long enough that a new one can follow it exactly.
    pub fn wants_renewing(&self) -> bool {
        let position = self.frame.position as u64;
        position >= self.renew_at && self.piece_from(0).1 - position > self.lead.usual
    }

    /// Lays a new line from the frame on.
    pub fn lay(&mut self, sum: &Sum) {
        let position = core::mem::take(&mut self.frame.position);
        self.renew_at = lay(&mut self.line, position as u64, self.frame.monotonic, sum, &self.lead);
    }

    /// Notes the count at which the last line had been published.
    pub fn published_at(&mut self, count: u64) {
        let took = self.line.origin.elapsed(self.frame.count, count) as u64;
        let least = self.lead.least;
        self.lead.least = (least - least / 16).max(took.min(self.lead.usual) * LEAD_MARGIN);
    }

    /// The start, end and slope of the first straight run that is not over and has `least` cycles.
    fn piece_from(&self, least: u64) -> (u64, u64, u64) {
        let (mut start, mut end, mut run) = (0, 0u64, 0);
        for &Piece { cycles, slope } in self.line.pieces.iter().filter(|piece| piece.cycles > 0) {
            if slope != run {
                if end > self.frame.position as u64 && end - start >= least {
                    break;
                }
                (start, run) = (end, slope);
            }
            end = end.saturating_add(cycles);
            if cycles == u64::MAX {
                break;
            }
        }
        (start, end, run)
    }

    /// Works out the stretch, and when the writer is due: at the stretch's end, which is no later
    /// than monotonic time `wake`. Brief pieces, such as a line begins with, are passed over, so
    /// that they cost no call.
    #[inline(never)]
    pub fn aim(&mut self, wake: Span, utc_offset: Span, utc_follows: bool) {
        let (start, end, slope) = self.piece_from(self.lead.usual * (LEAD_DIVISOR / 4));
        let Self { frame, line, stretch, .. } = self;
        let now = frame.position as u64;
        // A call that is as late again is still within half of a narrow counter's range.
        let horizon = (1u64 << 62).wrapping_shr(line.origin.unused_bits as u32).min(LONGEST_WAIT);
        let end = end.min(now + horizon);
        let start = start.max(now).min(end);
        stretch.monotonic = if start == now { frame.monotonic } else { line.at(start as i64) };
        stretch.utc = stretch.monotonic + utc_offset;
        (stretch.position, stretch.slope) = (start as i64, slope);
        stretch.count = frame.count.wrapping_add(start - now);
        let to_wake = (wake - stretch.monotonic).to_bits().max(0) as u128;
        stretch.cycles = quotient_up(to_wake, slope.max(1).into()).min((end - start).into()) as u64;
        stretch.utc_cycles = if utc_follows { stretch.cycles } else { 0 };
        line.origin.due = (start + stretch.cycles).try_into().unwrap_or(i64::MAX);
    }
}

/// The nearest number of cycles.
fn cycles_in(span: Span, frequency: Frequency) -> u64 {
    frequency.cycles_in(span + Span::from_bits((frequency.period() >> 65) as i128))
}
