//! A server's state, and what the operator does to it.

use syncclock::{Span, Timekeeper};

use crate::action::Outbox;
use crate::discipline::Discipline;
use crate::precision::{Drift, Estimator};
use crate::server::RateLimiter;
use crate::settings::{Settings, SettingsError};
use crate::snapshot::Snapshot;
use crate::source::{Schedule, Source, SourceReport, Table};
#[cfg(feature = "keys")]
use crate::wire::keys::Keys;
use crate::wire::{Secret, Signer};

/// A server's status and counters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Whether the last poll raised the network-synchronized flag.
    pub synchronized: bool,
    /// The NTP stratum; `None` while unsynchronized.
    pub stratum: Option<u8>,
    /// How far network time was ahead of the clock, at the last poll that measured it.
    pub error: Option<Span>,
    /// The current time between polls.
    pub interval: Span,
    /// The raw time at which the next poll begins, or the one under way began.
    pub next_poll: Span,
    /// Polls completed.
    pub polls: u64,
    /// Requests answered.
    pub answered: u64,
    /// Packets dropped as malformed, unasked for, over the rate limit or rejected.
    pub dropped: u64,
    /// Of those, the ones that needed a key and were unsigned, wrongly signed, replayed or late.
    pub rejected: u64,
}

/// How far a poll has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Waiting,
    Asking,
    /// The samples are in. Precision mode filters one in each call.
    Filtering,
}

/// A TIMESYNC server. The [crate's documentation](crate) shows how to drive it.
#[derive(Clone, Debug)]
pub struct TimeSync {
    pub(super) settings: Settings,
    /// The clock as the call under way has found it. It is too large for the stack.
    pub(super) clock: Snapshot,
    pub(super) sources: Table,
    pub(super) schedule: Schedule,
    pub(super) discipline: Discipline,
    pub(super) estimator: Estimator,
    pub(super) outbox: Outbox,
    pub(super) secret: Secret,
    pub(super) signer: Signer,
    pub(super) rate_limiter: RateLimiter,
    /// Whether `poll` has been called since the server was made or stopped.
    pub(super) running: bool,
    pub(super) phase: Phase,
    /// The clock's count of leaps when we last checked for a poll.
    pub(super) leaps_taken: i32,
    /// Whether a read of the clock has been timed since the last poll. The counter may change.
    pub(super) read_timed: bool,
    /// Whether a saved frequency has yet to reach the clock.
    pub(super) drift_pending: bool,
    pub(super) next_advertisement: Span,
    pub(super) polls: u64,
    pub(super) answered: u64,
    pub(super) dropped: u64,
    pub(super) rejected: u64,
}

impl TimeSync {
    /// A server with the default settings. `key` must be secret and random: it makes the requests
    /// unpredictable.
    ///
    /// A server is too large for a small stack. Make it in a `static` with any key, and call
    /// [`set_secret`](Self::set_secret) before the first poll.
    pub const fn new(key: [u8; 16]) -> Self {
        let settings = Settings::new();
        Self {
            schedule: Schedule::new(&settings),
            settings,
            clock: Snapshot::NONE,
            sources: Table::new(),
            discipline: Discipline::new(),
            estimator: Estimator::IDLE,
            outbox: Outbox::new(),
            secret: Secret::new(key),
            signer: Signer::NEW,
            rate_limiter: RateLimiter::new(),
            running: false,
            phase: Phase::Waiting,
            leaps_taken: 0,
            read_timed: false,
            drift_pending: false,
            next_advertisement: Span::ZERO,
            polls: 0,
            answered: 0,
            dropped: 0,
            rejected: 0,
        }
    }

    /// Replaces the key that [`new`](Self::new) was given.
    pub fn set_secret(&mut self, key: [u8; 16]) {
        self.secret.set_key(key);
    }

    /// The settings in force.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Replaces the settings. A change to any but `debug` begins a poll.
    pub fn configure(&mut self, settings: Settings) -> Result<(), SettingsError> {
        settings.check()?;
        settings.check_keys(|id| self.signer.has_key(id))?;
        self.settings.debug = settings.debug;
        if settings != self.settings {
            self.forget_rekeyed(&settings);
            self.settings = settings;
            self.sources.configure(&self.settings);
            self.restart_schedule();
        }
        Ok(())
    }

    /// Forgets the sources whose key changes, since their earlier replies may have been forged.
    #[inline(never)]
    fn forget_rekeyed(&mut self, new: &Settings) {
        let stays = |it: &SourceReport| !it.configured || new.sources().contains(&it.address);
        let differs = |address| self.settings.key_for(address) != new.key_for(address);
        if self.sources.forget(|source| stays(source) && differs(source.address)) {
            self.estimator.restart(self.drift().filter(|_| self.drift_pending));
        }
    }

    /// The keys that are held.
    #[cfg(feature = "keys")]
    pub fn keys(&self) -> &Keys {
        &self.signer.keys
    }

    /// Replaces the keys, unless the settings name one that would be lost. While any key is held,
    /// unsigned advertisements are rejected, and a signed request gets a signed reply.
    #[cfg(feature = "keys")]
    pub fn set_keys(&mut self, keys: &Keys) -> Result<(), SettingsError> {
        self.settings.check_keys(|wanted| keys.ids().any(|id| id == wanted))?;
        self.signer.keys.clone_from(keys);
        if self.signer.has_keys() && self.settings.key.is_none() {
            self.sources.forget(|source| !source.configured);
        }
        Ok(())
    }

    fn restart_schedule(&mut self) {
        self.schedule = Schedule::new(&self.settings);
        self.next_advertisement = Span::ZERO;
        self.synchronize_now();
    }

    /// Immediate synchronization: begins a poll, in place of any that is under way. It waits only
    /// for the least spacing of requests to plain NTP servers.
    pub fn synchronize_now(&mut self) {
        self.end_exchanges();
        self.sources.iter_mut().for_each(|source| source.throttle.reset_backoff());
        self.schedule.next_poll = Span::ZERO;
    }

    /// The frequency that precision mode has found, to save for the next boot.
    pub fn drift(&self) -> Option<Drift> {
        self.estimator.drift
    }

    /// Restarts precision mode from a saved frequency. The clock takes it at the next call of
    /// [`run`](Self::run) in that mode, whether or not a source answers. If the frequency is
    /// wrong, the first few samples correct it.
    pub fn set_drift(&mut self, drift: Drift) {
        self.estimator.restart(Some(drift));
        self.drift_pending = true;
        self.restart_schedule();
    }

    /// Ends the exchanges of the poll under way.
    pub(super) fn end_exchanges(&mut self) {
        self.sources.iter_mut().for_each(Source::end_exchanges);
        self.phase = Phase::Waiting;
    }

    /// Stops steering the clock, and forgets all but the settings and the keys. If
    /// [`run`](Self::run) is called again the server restarts, and the first source to answer
    /// sets the clock.
    pub fn stop(&mut self, clock: &mut Timekeeper) {
        if self.running {
            self.discipline.stop(clock);
        }
        self.sources.reset();
        self.estimator.restart(None);
        self.outbox.clear();
        self.restart_schedule();
        (self.running, self.polls, self.answered, self.dropped) = (false, 0, 0, 0);
        (self.rejected, self.read_timed) = (0, false);
    }

    /// The server's status and counters.
    pub fn report(&self) -> Report {
        Report {
            synchronized: self.discipline.stratum.is_some(),
            stratum: self.discipline.stratum,
            error: self.discipline.error,
            interval: self.schedule.period(),
            next_poll: self.schedule.next_poll,
            polls: self.polls,
            answered: self.answered,
            dropped: self.dropped,
            rejected: self.rejected,
        }
    }

    /// The sources, in the order that a Secondary tries them.
    pub fn sources(&self) -> impl Iterator<Item = SourceReport> {
        self.sources.iter().map(|source| source.report)
    }
}
