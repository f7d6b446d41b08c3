//! What one source says of a leap second.

use syncclock::{DateTime, Instant, Leap};

use crate::wire::Indicator;

/// A source's warning, and the end of the month in which it began. A source that forgets to
/// withdraw it does not thereby warn of a second leap.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Warning(Option<(Leap, Instant)>);

impl Warning {
    pub fn is_of(&self, leap: Leap, midnight: Instant) -> bool {
        self.0 == Some((leap, midnight))
    }

    pub fn hear(&mut self, indicator: Indicator, at: Instant) {
        let leap = match indicator {
            Indicator::Insert => Leap::Insert,
            Indicator::Delete => Leap::Delete,
            Indicator::Quiet => return self.0 = None,
            Indicator::Unsynchronized => return,
        };
        if self.0.is_none_or(|(known, _)| known != leap) {
            self.0 = end_of_month(at).map(|end| (leap, end));
        }
    }
}

fn end_of_month(time: Instant) -> Option<Instant> {
    let (year, month, _) = DateTime::from_instant(time).ok()?.date();
    let next = if month == 12 { (year + 1, 1, 1) } else { (year, month + 1, 1) };
    Some(DateTime::new(next, (0, 0, 0)).ok()?.to_instant())
}
