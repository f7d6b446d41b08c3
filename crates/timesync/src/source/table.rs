//! The sources that a server knows: the configured ones in their order, then the advertised.

use core::net::SocketAddr;
use core::ops::{Deref, DerefMut};

use syncclock::Span;

use super::association::{Source, SourceReport};
use crate::settings::{MAX_SOURCES, Settings, is_unicast};

/// An advertised source is dropped after this long without a packet.
const FORGET_AFTER: Span = Span::from_secs(3600);

#[derive(Clone, Debug)]
pub(crate) struct Table(heapless::Vec<Source, MAX_SOURCES>);

impl Table {
    pub const fn new() -> Self {
        Self(heapless::Vec::new())
    }

    /// Forgets all but the addresses of the configured sources.
    pub fn reset(&mut self) {
        self.forget(|source| !source.configured);
        for source in &mut self.0 {
            *source = Source::new(source.report.address);
            source.report.configured = true;
        }
    }

    /// Applies new settings, and keeps the state of the sources that remain.
    pub fn configure(&mut self, settings: &Settings) {
        let index =
            |source: &Source| settings.sources().iter().position(|&a| a == source.report.address);
        self.0.retain(|s| {
            index(s).is_some() || !(s.report.configured || settings.configured_sources)
        });
        for (wanted, &address) in settings.sources().iter().enumerate() {
            if self.0.is_full() && self.find(address).is_none() {
                // The settings fit in the table, so one of these is not in them.
                let spare = self.0.iter().rposition(|source| index(source).is_none());
                self.0.swap(spare.unwrap_or(wanted), MAX_SOURCES - 1);
                self.0.truncate(MAX_SOURCES - 1);
            }
            self.add(address);
            if let Some(found) = self.0.iter().position(|s| s.report.address == address) {
                self.0.swap(wanted, found);
                self.0[wanted].report.configured = true;
            }
        }
    }

    /// Appends a source, unless it is known or there is no room. Returns whether it did.
    #[inline(never)]
    fn add(&mut self, address: SocketAddr) -> bool {
        self.find(address).is_none() && self.0.push(Source::new(address)).is_ok()
    }

    pub fn find(&mut self, address: SocketAddr) -> Option<&mut Source> {
        self.0.iter_mut().find(|source| source.report.address == address)
    }

    /// Records an advertisement, and returns whether its sender was added. A full table adds none,
    /// so a flood cannot evict a source.
    pub fn advertise(&mut self, address: SocketAddr, raw: Span) -> bool {
        let added = is_unicast(address) && self.add(address);
        if let Some(source) = self.find(address) {
            source.last_heard = raw;
            source.throttle.is_timesync |= added;
        }
        added
    }

    /// Removes the `unwanted` sources. Returns whether there were any.
    pub fn forget(&mut self, unwanted: impl Fn(&SourceReport) -> bool) -> bool {
        let before = self.0.len();
        self.0.retain(|source| !unwanted(&source.report));
        self.0.len() < before
    }

    /// Drops the advertised sources that have stopped both advertising and answering.
    pub fn forget_silent(&mut self, raw: Span) {
        let alive = |source: &Source| {
            source.report.reach & 1 != 0 || raw - source.last_heard < FORGET_AFTER
        };
        self.0.retain(|source| source.report.configured || alive(source));
    }
}

impl Deref for Table {
    type Target = [Source];
    fn deref(&self) -> &[Source] {
        &self.0
    }
}

impl DerefMut for Table {
    fn deref_mut(&mut self) -> &mut [Source] {
        &mut self.0
    }
}
