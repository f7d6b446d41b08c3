//! The counter is the truth: cycles become raw time, raw time becomes ticks, and the sum of the
//! ticks becomes the line that readers follow.

use super::{Sum, Timekeeper};
use crate::read::{Line, rise};
use crate::{CounterSpec, Error, Frequency, Rate, Span};

/// A new slope starts this fraction of a tick after the count it was worked out from. That is how
/// long the writer has to publish it, before a reader on another CPU could pass the knee on the
/// old line.
const LEAD_DIVISOR: i64 = 32;

/// The ramp never falls below this fraction of the base rate; it carries the rest instead.
const SLOWEST_DIVISOR: u64 = 1024;

/// While nothing is being corrected, and less than this is carried, one ramp serves for up to
/// 2^`LONG_RAMP_SHIFT` ticks. Laying a line is a quarter of the work of a tick.
const SETTLED: Span = Span::from_bits(1 << 32);
const LONG_RAMP_SHIFT: u32 = 4;

#[derive(Clone)]
pub(super) struct Timebase {
    counter: CounterSpec,
    /// Raw time below 2⁻⁶⁴ s.
    rest: u64,
    /// Raw time since the last tick.
    into_tick: Span,
    /// The nearest whole number of cycles in a tick, and its reciprocal.
    cycles: u64,
    per_cycle: Rate,
    /// The tick at which the line will want replacing, if the sum is left alone.
    renew_at: u64,
}

impl Timebase {
    pub const STOPPED: Self = Self {
        counter: CounterSpec::new(Frequency::from_hz(2)).with_id(0),
        rest: 0,
        into_tick: Span::ZERO,
        cycles: 0,
        per_cycle: Rate::ZERO,
        renew_at: 0,
    };

    fn with_counter(&self, counter: CounterSpec, tick: Span) -> Result<Self, Error> {
        let frequency = counter.frequency;
        let cycles = frequency.cycles_in(tick + frequency.span_of(1) / 2);
        let too_fast = frequency.slope() < Frequency::from_hz(100_000_000_000).slope();
        let too_narrow = counter.bits > 64 || u128::from(cycles) * 8 > 1 << counter.bits;
        if counter.id == 0 || cycles == 0 || too_fast || too_narrow {
            return Err(Error::Counter);
        }
        let per_cycle = Rate::from_bits((u64::MAX / cycles.max(2)) as i64);
        Ok(Self { counter, cycles, per_cycle, renew_at: 0, ..*self })
    }
}

impl Timekeeper {
    pub(crate) fn start(
        &mut self,
        tick: Span,
        counter: CounterSpec,
        count: impl FnOnce() -> u64,
    ) -> Result<(), Error> {
        if self.counter().id != 0 {
            return Err(Error::AlreadyStarted);
        }
        if !(const { Span::from_ratio(1, 100_000) }..=Span::SECOND).contains(&tick) {
            return Err(Error::Tick);
        }
        self.timebase = self.timebase.with_counter(counter, tick)?;
        self.sum = Sum::new(tick);
        self.restart_line(count());
        Ok(())
    }

    /// The counter in use. Its id is 0 before the clock starts.
    pub fn counter(&self) -> CounterSpec {
        self.timebase.counter
    }

    /// Corrects the frequency of the counter in use, from now on.
    pub fn set_counter_frequency(&mut self, frequency: Frequency) -> Result<(), Error> {
        let counter = CounterSpec { frequency, ..self.counter() };
        self.timebase = self.timebase.with_counter(counter, self.sum.tick)?;
        self.frame.raw_slope = frequency.slope();
        Ok(())
    }

    /// Moves to another counter without a jump: it showed `new` when the one in use showed `old`.
    /// Read `new` first, so that no reader has been ahead of the result.
    pub fn switch_counter(
        &mut self,
        counter: CounterSpec,
        old: u64,
        new: u64,
    ) -> Result<(), Error> {
        if self.counter().id == 0 {
            return Err(Error::Counter);
        }
        self.timebase.with_counter(counter, self.sum.tick)?;
        // The old counter may have been about to count, and a reader may have seen it do so.
        self.advance(old.wrapping_add(1));
        self.timebase = self.timebase.with_counter(counter, self.sum.tick)?;
        self.restart_line(new);
        Ok(())
    }

    fn restart_line(&mut self, count: u64) {
        let (counter, coast) = (self.counter(), self.coast());
        self.frame.count = count;
        self.frame.counter = u64::from(counter.id) | u64::from(64 - counter.bits) << 8;
        self.frame.raw_slope = counter.frequency.slope();
        self.frame.line = Line {
            at_knee: self.frame.monotonic,
            knee: count,
            length: 0,
            lead_in: coast,
            ramp: coast,
            coast,
            position: 0,
        };
    }

    /// Moves the frame on to `count`, and returns how many ticks that passes.
    #[inline]
    pub(super) fn count_to(&mut self, count: u64) -> i64 {
        let Self { frame, timebase, sum, .. } = self;
        let cycles = frame.elapsed(count);
        if cycles == 0 {
            return 0;
        }
        let elapsed;
        (elapsed, timebase.rest) =
            timebase.counter.frequency.span_with_rest(cycles as u64, timebase.rest);
        frame.line.position = frame.position(count);
        frame.monotonic = frame.line.at(frame.line.position);
        frame.raw += elapsed;
        frame.count = count;

        // The tick is positive and at most 2⁶⁴ and `elapsed` is under 2¹²⁶, so these all fit.
        let tick = sum.tick.to_bits() as u128;
        let into_tick = timebase.into_tick.to_bits() as u128 + elapsed.to_bits() as u128;
        let (ticks, into_tick) = match into_tick.checked_sub(tick) {
            None => (0, into_tick),
            Some(rest) if rest < tick => (1, rest),
            Some(_) => (i64::try_from(into_tick / tick).unwrap_or(i64::MAX), into_tick % tick),
        };
        timebase.into_tick = Span::from_bits(into_tick as i128);
        ticks
    }

    /// The slope of the base rate.
    #[inline]
    fn coast(&self) -> u64 {
        let slope = self.timebase.counter.frequency.slope();
        let skew = (i128::from(slope) * i128::from(self.sum.skew.to_bits())) >> 64;
        slope.wrapping_add(skew as u64)
    }

    /// What the sum has reached and reads have not yet shown.
    #[inline]
    pub(super) fn carry(&self) -> Span {
        let into_tick = self.timebase.into_tick;
        self.sum.total + into_tick + into_tick * self.sum.skew - self.frame.monotonic
    }

    #[inline]
    pub(super) fn line_is_due(&self) -> bool {
        self.sum.disturbed || self.sum.ticks >= self.timebase.renew_at
    }

    /// Lays a new line that leaves the old one at a knee a little way ahead, and meets the sum one
    /// tick after that.
    pub(super) fn lay_line(&mut self) {
        let (old, now) = (self.frame.line, self.frame.count);
        let x = old.position;
        let to_corner = (old.length as i64).wrapping_sub(x);
        let usual = self.timebase.cycles as i64 / LEAD_DIVISOR + 1;
        // The lead-in is one straight piece, so it must not span a bend in the old line. A corner
        // close by becomes the knee. If a bend is too close for that, the old line serves for
        // another tick.
        let (lead, lead_in) = match to_corner {
            _ if x < 0 => return,
            ..=0 => (usual, old.coast),
            _ if to_corner > 2 * usual => (usual, old.ramp),
            _ if 2 * to_corner >= usual => (to_corner, old.ramp),
            _ => return,
        };
        let coast = self.coast();
        let led = rise(lead as u64, lead_in);
        let carry = self.carry() + rise(lead as u64, coast) - led;
        // A long ramp must still end within a quarter of a narrow counter's range.
        let tick_bits = u64::BITS - self.timebase.cycles.leading_zeros();
        let room = u32::from(self.counter().bits).saturating_sub(tick_bits + 2);
        let settled = !core::mem::take(&mut self.sum.disturbed) && carry.abs() < SETTLED;
        let stretch = if settled { room.min(LONG_RAMP_SHIFT) } else { 0 };
        self.timebase.renew_at = self.sum.ticks.saturating_add((1 << stretch) - 1);
        let ramp = i128::from(coast) + ((carry * self.timebase.per_cycle).to_bits() >> stretch);
        self.frame.line = Line {
            at_knee: self.frame.monotonic + led,
            knee: now.wrapping_add(lead as u64),
            length: self.timebase.cycles << stretch,
            lead_in,
            ramp: u64::try_from(ramp.max((coast / SLOWEST_DIVISOR).into())).unwrap_or(u64::MAX),
            coast,
            position: -lead,
        };
    }
}
