//! When to write the clock to the RTC.
//!
//! A write restarts the chip's second, so it keeps the clock's fraction only at one phase.

use syncclock::{Instant, Span, Stamp};

/// Eleven minutes between write-backs, as in Linux.
const WRITE_BACK_INTERVAL: Span = Span::from_secs(660);

/// A write waits for a tick this close to the right phase. Ticks that keep step with the second
/// never come closer, so the window widens by a ten-thousandth of the wait.
const WINDOW: Span = Span::from_millis(1);
const WINDOW_GROWTH: i64 = 10_000;

/// Left alone, the maximum error grows by 500 ppm, in steps a second apart. One that has grown by
/// less than half of that has been stated anew.
const RESTATED_GROWTH: i64 = 4000;
const RESTATED_MARGIN: Span = Span::from_secs(2);

/// A write that waits for the right phase.
#[derive(Clone, Copy)]
struct Pending {
    since: Span,
    /// After a step, the clock no longer shows the time that was meant for the RTC.
    steps: u32,
    is_write_back: bool,
}

pub struct Writer {
    /// How long after a write the chip shows the next second.
    pub update_delay: Span,
    /// The raw time from which a write-back is due, unless they are off.
    write_back: Option<Span>,
    pending: Option<Pending>,
    /// The raw time and the maximum error when the clock was found to have slept.
    doubt: Option<(Span, Span)>,
}

impl Writer {
    pub const NEW: Self =
        Self { update_delay: Span::ZERO, write_back: Some(Span::ZERO), pending: None, doubt: None };

    pub fn writes_back(&self) -> bool {
        self.write_back.is_some()
    }

    pub fn set_write_back(&mut self, on: bool) {
        self.write_back = on.then_some(Span::ZERO);
        self.pending.take_if(|pending| pending.is_write_back && !on);
    }

    pub fn is_pending(&self) -> bool {
        self.pending.is_some()
    }

    /// The second to store at `now`, and how late that is for it.
    pub fn aim(&self, now: Instant) -> (Instant, Span) {
        let update = (now + self.update_delay).since_epoch();
        let second = Span::from_secs(update.round_secs());
        (Instant::after_epoch(second - Span::SECOND), update - second)
    }

    /// Asks for a write at the right phase.
    pub fn ask(&mut self, raw: Span, steps: u32) {
        let since = self.pending.map_or(raw, |pending| pending.since);
        self.pending = Some(Pending { since, steps, is_write_back: false });
    }

    /// Takes the word that the clock is fit to be written back.
    pub fn offer(&mut self, raw: Span, steps: u32) {
        if self.pending.is_none() && self.write_back.is_some_and(|due| raw >= due) {
            self.pending = Some(Pending { since: raw, steps, is_write_back: true });
        }
    }

    /// Whether a write is waiting for the time that the clock now keeps.
    pub fn is_meant_for(&self, steps: u32) -> bool {
        self.pending.is_some_and(|pending| pending.steps == steps)
    }

    /// Takes a tick, and says whether to write now.
    pub fn tick(&mut self, now: &Stamp, steps: u32) -> bool {
        self.pending.take_if(|pending| pending.steps != steps);
        let late = self.aim(now.utc).1.abs();
        let due =
            |pending: &mut Pending| late <= WINDOW + (now.raw - pending.since) / WINDOW_GROWTH;
        self.pending.take_if(due).is_some()
    }

    /// Takes the news that a write has been tried.
    pub fn tried(&mut self, raw: Span) {
        self.write_back = self.write_back.map(|_| raw + WRITE_BACK_INTERVAL);
        (self.pending, self.doubt) = (None, None);
    }

    /// Whether a write at `now` keeps the clock's fraction of a second.
    pub fn is_in_phase(&self, now: Instant) -> bool {
        self.aim(now).1.abs() <= WINDOW
    }

    /// Whether the clock may be written although the RTC says that it `slept`. Either may be wrong,
    /// so the RTC is kept until a source states the clock's `bound` anew.
    pub fn overrules(&mut self, slept: bool, raw: Span, bound: Option<Span>) -> bool {
        if !slept {
            self.doubt = None;
        }
        let restated = |bound| {
            let (then, was) = *self.doubt.get_or_insert((raw, bound));
            bound < was + (raw - then - RESTATED_MARGIN) / RESTATED_GROWTH
        };
        !slept || bound.is_some_and(restated)
    }
}
