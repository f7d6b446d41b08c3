//! The counter is the truth: its cycles give raw time, and a place on the line.

use super::lay::lay;
use crate::read::{
    Frame, Origin, Piece, Reach, Slot, Stretch, cycles_to_rise, elapsed, rise, with_slack,
};
use crate::sum::Sum;
use crate::time::span_with_rest;
use crate::{CounterSpec, Error, Frequency, Span};

/// A slope is rounded by up to 2⁻⁶⁵ s a cycle. The clock asks for a call, and so for a new line,
/// before that can come to half a microsecond.
const LONGEST_WAIT: u64 = 1 << 44;

#[derive(Clone)]
pub(super) struct Timebase {
    pub counter: CounterSpec,
    pub origin: Origin,
    pub frame: Frame,
    pub stretch: Stretch,
    /// Nanoseconds in a cycle and in a tick.
    pub resolutions: [u32; 2],
    /// Cycles in a tick.
    pub tick: u64,
    /// And in four, after which a count is read again before it is believed.
    overdue: u64,
    /// The position from which a new line is wanted, even if the sum has not changed.
    pub renew_at: u64,
    /// The last count offered, even if it was behind the frame's.
    seen: u64,
    /// The cycles that had passed, when the clock was locked, since the writer last saw the counter.
    pub unseen: i64,
    /// The frame's position on the line that readers follow; `None` after a switch of counters.
    pub on_old_line: Option<i64>,
}

impl Timebase {
    pub const STOPPED: Self = Self {
        counter: CounterSpec::new(Frequency::from_hz(2)).with_id(0),
        origin: Origin { mask: u64::MAX, ..bytemuck::zeroed() },
        frame: bytemuck::zeroed(),
        stretch: bytemuck::zeroed(),
        resolutions: [0; 2],
        tick: 0,
        overdue: 0,
        renew_at: 0,
        seen: 0,
        unseen: 0,
        on_old_line: None,
    };

    /// Whether the counter can measure the tick.
    pub fn check(counter: CounterSpec, tick: Span) -> Result<(), Error> {
        let cycles = cycles_in(tick, counter.frequency);
        let too_narrow = !matches!(counter.bits, 3..=64) || cycles > 1 << (counter.bits - 3);
        if counter.id == 0 || cycles == 0 || !counter.frequency.is_in_range() || too_narrow {
            return Err(Error::Counter);
        }
        Ok(())
    }

    /// Gives the counter in use another frequency from the frame on. A new line must follow.
    pub fn retune(&mut self, counter: CounterSpec, tick: Span) {
        let (frequency, raw, origin) = (counter.frequency, self.raw(), &mut self.origin);
        (origin.period, origin.rest) = (frequency.period(), 0);
        origin.raw = raw - frequency.span_of(self.frame.position as u64);
        self.tick = cycles_in(tick, frequency);
        self.overdue = self.tick.saturating_mul(4);
        self.resolutions = [frequency.span_of(1), tick].map(|span| span.as_nanos().max(1) as u32);
        self.counter = counter;
    }

    /// Carries on from the frame with a counter that showed `count` then, or with `None` stands
    /// there. A new line must follow.
    pub fn switch(&mut self, counter: CounterSpec, tick: Span, count: Option<u64>) {
        self.retune(counter, tick);
        self.origin.id = count.map_or(0, |_| counter.id.into());
        self.origin.mask = u64::MAX >> (64 - counter.bits);
        (self.seen, self.on_old_line) = (count.unwrap_or(0), None);
        self.accept_count();
    }

    /// Carries on from the last count offered, even if the counter has fallen behind.
    pub fn accept_count(&mut self) {
        (self.frame.count, self.stretch.cycles) = (self.seen, 0);
    }

    /// The part of a sleep that has yet to be counted. Unseen cycles that agree with its length,
    /// modulo the counter's range, are that sleep: the counter has run on through it. Also
    /// gives the doubt: two ticks' worth may be the time since the last tick instead.
    #[inline(never)]
    pub fn uncounted(&self, slept: Span) -> (Span, Span) {
        let (frequency, unseen) = (self.counter.frequency, self.unseen.max(0) as u64);
        let cycles = frequency.cycles_in(slept);
        let mask = self.origin.mask;
        let apart = (cycles.wrapping_sub(unseen) & mask).min(unseen.wrapping_sub(cycles) & mask);
        // An RTC gives the length to a second, and two crystals differ by under 0.2 %.
        let slack = (cycles / 4).min(frequency.as_hz()) + cycles / 512 + self.tick;
        let agreeing = if apart <= slack { unseen } else { 0 };
        let counted = frequency.span_of(agreeing).min(slept);
        if unseen / 2 > self.tick { (slept - counted, Span::ZERO) } else { (slept, counted) }
    }

    #[inline]
    pub fn raw(&self) -> Span {
        self.origin.raw_at(self.frame.position)
    }

    /// Whether `count` is within the stretch, and within four ticks of its start.
    #[inline]
    pub fn expects(&self, count: u64) -> bool {
        let cycles = count.wrapping_sub(self.stretch.count) & self.origin.mask;
        cycles < self.stretch.cycles && cycles <= self.overdue
    }

    /// Starts the stretch at `count` if that is within it, and says whether it is.
    #[inline]
    pub fn move_stretch(&mut self, count: u64) -> bool {
        let stretch = &mut self.stretch;
        let cycles = count.wrapping_sub(stretch.count) & self.origin.mask;
        if cycles >= stretch.cycles {
            return false;
        }
        let rise = rise(cycles, stretch.slope);
        (stretch.monotonic, stretch.utc) = (stretch.monotonic.plus(rise), stretch.utc.plus(rise));
        stretch.position = stretch.position.wrapping_add(cycles as i64);
        stretch.count = count;
        stretch.cycles -= cycles;
        if stretch.utc_cycles != 0 {
            stretch.utc_cycles = stretch.cycles;
        }
        true
    }

    /// Moves the frame on to `count`, and says whether that is within the stretch. Short ticks have
    /// moved only the `published` frame.
    #[inline]
    pub fn move_frame(&mut self, count: u64, published: &Slot) -> bool {
        let is_within = self.move_stretch(count);
        if is_within {
            (self.frame, self.seen) = (self.stretch.frame(), count);
        } else {
            (self.frame.count, self.frame.position) = published.place();
            self.seek(count);
            self.frame.monotonic = published.monotonic(self.frame.position);
        }
        is_within
    }

    /// Moves the frame's count and position on to any count. Its time is the caller's to set, and
    /// the stretch must then be [aimed](Self::aim).
    #[inline(never)]
    pub fn seek(&mut self, count: u64) {
        let Self { frame, origin, .. } = self;
        let cycles = elapsed(frame.count, count, origin.mask);
        if cycles > 0 {
            (frame.count, frame.position) = (count, frame.position.saturating_add(cycles));
        }
        (self.seen, self.stretch.cycles) = (count, 0);
    }

    /// Moves on to where readers of the `old` line have been while the clock was locked, and sees
    /// that no time is behind theirs. Returns how a new line must begin, to keep that so.
    #[inline(never)]
    pub fn overtake(&mut self, old: &Slot, Reach { passed, limit }: Reach) -> (u64, u64) {
        let (cycles, from) = match self.on_old_line {
            Some(at) => (passed.saturating_sub(at).max(0), at.max(passed)),
            // Two counters cannot run side by side, so the new one starts from the limit's time.
            None if self.origin.id == 0 => (0, limit),
            None => {
                let cycles = self.counter.frequency.cycles_in(old.raw(passed) - self.raw());
                (cycles.min(1 << 62) as i64, limit)
            }
        };
        self.on_old_line = self.on_old_line.and(Some(from));
        self.frame.count = self.frame.count.wrapping_add_signed(cycles);
        self.frame.position = self.frame.position.saturating_add(cycles);
        self.frame.monotonic = self.frame.monotonic.max(old.monotonic(from));

        let lead = limit.saturating_sub(from).max(0);
        // Raw time is one straight line. If it is to be slower, it starts a little ahead.
        let raw = self.origin.raw_at(self.frame.position.saturating_add(lead));
        self.origin.raw += (old.raw(limit) - raw).max(Span::ZERO);
        (lead as u64, steepest(old, from as u64, limit as u64))
    }

    /// Lays a new line from the frame on. For its first `lead` cycles it has this `slope`.
    #[inline(never)]
    pub fn lay(&mut self, line: &Slot, sum: &Sum, (lead, slope): (u64, u64)) {
        let Self { origin, frame, .. } = self;
        let position = core::mem::take(&mut frame.position) as u64;
        let passed;
        (passed, origin.rest) = span_with_rest(origin.period, position, origin.rest);
        origin.raw += passed;
        // Rejoining takes as long as the lead, so that it has its turn however often lines are laid.
        let rejoin = lead.min(self.tick / 32).max(self.tick / 1024 + 1);
        let first = Piece { base: frame.monotonic, slope, end: lead };
        self.renew_at = lay(line, origin, &first, rejoin, sum);
    }

    /// Works out the stretch, and when the writer is due: at the stretch's end, which is no later
    /// than monotonic time `wake`. Brief pieces, such as a line may begin with, are passed over, so
    /// that they cost no call.
    #[inline(never)]
    pub fn aim(&mut self, line: &Slot, wake: Span, utc_offset: Span, utc_follows: bool) {
        let Self { frame, origin, stretch, .. } = self;
        let (now, mut start) = (frame.position as u64, 0);
        let lasts = |piece: &Piece| {
            let lasts = piece.end > now && piece.end - start >= self.tick / 4;
            start = if lasts { start } else { piece.end };
            lasts
        };
        let Piece { slope, end, .. } = line.pieces().find(lasts).unwrap_or(bytemuck::zeroed());
        // A narrow counter gets four calls in its range.
        let furthest = (origin.mask / 4 + 1).min(LONGEST_WAIT);
        let end = end.clamp(now, now + furthest);
        let start = start.clamp(now, end);
        let monotonic = if start == now { frame.monotonic } else { line.monotonic(start as i64) };
        (stretch.monotonic, stretch.raw) = (with_slack(monotonic), with_slack(origin.raw));
        stretch.utc = stretch.monotonic.plus(utc_offset);
        (stretch.position, stretch.slope) = (start as i64, slope);
        stretch.count = frame.count.wrapping_add(start - now);
        stretch.cycles = cycles_to_rise(wake - monotonic, slope).min(end - start);
        stretch.utc_cycles = if utc_follows { stretch.cycles } else { 0 };
        origin.due = (start + stretch.cycles).try_into().unwrap_or(i64::MAX);
    }
}

/// The greatest slope of a line between two positions.
fn steepest(line: &Slot, from: u64, to: u64) -> u64 {
    let mut slope = 0;
    for piece in line.pieces().filter(|piece| piece.end > from) {
        slope = slope.max(piece.slope);
        if piece.end >= to {
            break;
        }
    }
    slope
}

/// The nearest number of cycles.
fn cycles_in(span: Span, frequency: Frequency) -> u64 {
    frequency.cycles_in(span + Span::from_bits((frequency.period() >> 65) as i128))
}
