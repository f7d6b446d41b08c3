//! Local time. Readers get the offset in force and the next one, so a transition is on time.

use super::Timekeeper;
use crate::zone::Zone;
use crate::{Error, Span};

impl Timekeeper {
    /// The time zone.
    pub fn zone(&self) -> &Zone {
        &self.zone
    }

    /// Changes the zone. UTC stays, and local time moves.
    pub fn set_zone(&mut self, zone: Zone) {
        self.zone = zone;
        self.follow_zone();
    }

    /// Changes the zone as NetWare does. Local time stays, and UTC steps by the span returned.
    /// Even when that is zero, the synchronizing agent is told to check the time.
    pub fn set_zone_holding_local(&mut self, zone: Zone) -> Result<Span, Error> {
        let now = self.now();
        let moved = zone.to_utc_near(self.zone.to_local(now), now) - now;
        if moved != Span::ZERO {
            self.step(moved)?;
        }
        self.set_zone(zone);
        self.alert_agent();
        Ok(moved)
    }

    pub(super) fn follow_zone(&mut self) {
        let now = self.now();
        let (offset, next) = (self.zone.offset_at(now), self.zone.next_transition(now));
        self.events.zone_changed |= offset != self.scales.local[0];
        self.scales.local = [offset, self.zone.offset_at(next.unwrap_or(now))];
        self.scales.local_edge = next.map_or(i64::MAX, |next| next.unix_seconds());
    }
}
