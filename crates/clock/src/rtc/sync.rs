//! Synchronizing the clock from the RTC, as the RTC proposal describes.

use crate::Span;

/// A clock that is further behind than this steps. One that is ahead slews.
const STEP_LIMIT: Span = Span::from_millis(128);

/// A time that rests on the RTC's word steps back when the RTC takes back more than this.
const RETRACTION: Span = Span::from_secs(1000);

/// The clock takes no slew of years. This one outlasts any interval.
const LONGEST_SLEW: Span = Span::from_secs(3600);

pub struct Measurement {
    /// How far the RTC is ahead of the clock, at least and at most.
    pub offset: (Span, Span),
    /// The time asleep that the clock has not counted.
    pub slept: Span,
    /// Nothing better than the RTC has set the clock.
    pub rests_on_rtc: bool,
}

/// What to ask of the clock, all under one lock.
pub struct Correction {
    pub slept: Span,
    pub step: Span,
    pub slew: Span,
}

pub struct Sync {
    interval: Option<Span>,
    /// The raw time at which the interval is over.
    next: Span,
    /// The kernel has asked for a measurement. That one does not yield to other sources.
    asked: bool,
    /// The last correction was the interval's, and yields.
    yields: bool,
    last_offset: Option<Span>,
}

impl Sync {
    pub const OFF: Self =
        Self { interval: None, next: Span::ZERO, asked: false, yields: false, last_offset: None };

    pub fn interval(&self) -> Option<Span> {
        self.interval
    }

    pub fn set_interval(&mut self, interval: Option<Span>) {
        (self.interval, self.next, self.asked) = (interval, Span::ZERO, false);
    }

    pub fn next(&self) -> Span {
        self.next
    }

    pub fn last_offset(&self) -> Option<Span> {
        self.last_offset
    }

    pub fn ask(&mut self) {
        self.asked = true;
    }

    /// Whether there is anything to do each second.
    pub fn is_on(&self) -> bool {
        self.asked || self.interval.is_some()
    }

    /// Whether a measurement is wanted. `synchronized` says that something else steers the clock.
    pub fn is_due(&self, raw: Span, synchronized: bool) -> bool {
        self.asked || (self.interval.is_some() && raw >= self.next && !synchronized)
    }

    /// Whether the running correction should end.
    pub fn gives_way(&mut self, synchronized: bool) -> bool {
        synchronized && core::mem::take(&mut self.yields)
    }

    /// Takes a measurement that was begun at the raw time `begun`.
    pub fn measure(&mut self, begun: Span, measurement: &Measurement) -> Correction {
        let &Measurement { offset: (least, most), slept, rests_on_rtc } = measurement;
        // Do the least that is surely needed.
        let offset = Span::ZERO.max(least).min(most);
        self.last_offset = Some(offset);
        self.next = begun + self.interval.unwrap_or_default();
        self.yields = !core::mem::take(&mut self.asked);

        let jumps = offset > STEP_LIMIT || (rests_on_rtc && offset < -RETRACTION);
        let jump = if jumps { offset } else { Span::ZERO };
        // Boot time gains the time asleep. A step makes up the rest of the jump, or takes back from
        // UTC what someone has given it already.
        let explained = slept != Span::ZERO && (jump - slept).abs() <= STEP_LIMIT;
        let slept = if explained { jump } else { slept };
        Correction { slept, step: jump - slept, slew: (offset - jump).max(-LONGEST_SLEW) }
    }
}
