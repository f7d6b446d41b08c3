//! The clock at one moment. Network time works from that with the clock unlocked.

use syncclock::{
    ExternalState, Instant, LeapMode, Rate, Source, Span, Stamp, State, Status, SyncFlags,
    Timekeeper, Trust,
};

/// What the [`Timekeeper`]'s methods of these names gave.
#[derive(Clone, Debug)]
pub(crate) struct Snapshot {
    pub now: Stamp,
    pub backstop: Instant,
    /// The period of the counter.
    pub resolution: Span,
    /// The [`error_bound`], or without one the maximum error.
    pub max_error: Span,
    pub has_interval: bool,
    pub rate: Rate,
    pub tolerance: Rate,
    pub steps: u32,
    pub leaps_taken: i32,
    pub leap_mode: LeapMode,
    pub state: State,
    pub status: Status,
    pub flags: SyncFlags,
    pub trust: Trust,
    pub owner: Option<Source>,
    pub has_external_clock: bool,
}

/// What has happened to the clock since a snapshot.
pub(crate) struct Lapse {
    /// The raw time that has passed.
    pub raw: Span,
    /// How much more than that the clock has gained, through anybody's rate or correction.
    pub steered: Span,
}

impl Snapshot {
    /// It is replaced before any use.
    pub const NONE: Self = Self {
        now: Stamp { utc: Instant::EPOCH, monotonic: Span::ZERO, raw: Span::ZERO },
        backstop: Instant::EPOCH,
        resolution: Span::ZERO,
        max_error: Span::MAX,
        has_interval: false,
        rate: Rate::ZERO,
        tolerance: Rate::ZERO,
        steps: 0,
        leaps_taken: 0,
        leap_mode: LeapMode::Repeat,
        state: State::Error,
        status: Status::UNSYNC,
        flags: SyncFlags::empty(),
        trust: Trust::Guess,
        owner: None,
        has_external_clock: false,
    };

    pub fn of(clock: &Timekeeper) -> Self {
        let error_bound = error_bound(clock);
        Self {
            now: clock.stamp(),
            backstop: clock.backstop(),
            resolution: clock.counter().frequency.span_of(1),
            max_error: error_bound.unwrap_or(clock.max_error()),
            has_interval: error_bound.is_some(),
            rate: clock.rate(),
            tolerance: clock.tolerance(),
            steps: clock.steps(),
            leaps_taken: clock.leaps_taken(),
            leap_mode: clock.leap_mode(),
            state: clock.state(),
            status: clock.status(),
            flags: clock.sync_flags(),
            trust: clock.trust(),
            owner: clock.owner().map(|owner| owner.source),
            has_external_clock: has_external_clock(clock),
        }
    }

    pub fn is_flagged(&self) -> bool {
        self.flags.contains(SyncFlags::NETWORK_SYNCHRONIZED)
    }

    /// `None` if what was worked out from this snapshot no longer holds: the clock has stepped, slept
    /// or leapt, or something has cleared its network-synchronized flag.
    #[inline(never)]
    pub fn lapse(&self, clock: &Timekeeper) -> Option<Lapse> {
        let alerted = (self.flags - clock.sync_flags()).contains(SyncFlags::NETWORK_SYNCHRONIZED);
        let jumped = (clock.steps(), clock.leaps_taken()) != (self.steps, self.leaps_taken);
        let now = clock.stamp();
        let raw = now.raw - self.now.raw;
        (!alerted && !jumped).then(|| Lapse { raw, steered: now.utc - self.now.utc - raw })
    }
}

/// Whether an external clock, such as a radio clock, sets this clock's time and error bounds.
pub(crate) fn has_external_clock(clock: &Timekeeper) -> bool {
    clock.external_state() == ExternalState::Working
}

/// How far the clock can be from true time, leaving out a leap that it holds or smears.
#[inline(never)]
pub(crate) fn error_bound(clock: &Timekeeper) -> Option<Span> {
    let (interval, shown, utc) = (clock.interval()?, clock.now(), clock.stamp().utc);
    Some((shown.min(utc) - interval.earliest).max(interval.latest - shown.max(utc)))
}
