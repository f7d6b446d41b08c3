//! What must hold between any two looks at the machine. Each message begins with its promise.

use std::fmt;

use anyhow::{Result, ensure};
use syncclock::rtc::{RtcReport, RtcScale};
use syncclock::{
    Cause, ExternalState, Instant, LeapMode, Reading, Scale, Source, Span, Status, Trust,
};
use syncclock_chips::{Pc, seconds, utc};
use syncclock_console::Network;
use syncclock_timesync::ServerType;

use crate::story::BACKSTOP;

/// The machine at one moment.
#[derive(Clone)]
pub struct Look {
    pub reading: Reading,
    pub true_time: Instant,
    pub awake: f64,
    pub steps: u32,
    pub trust: Trust,
    pub owner: Option<Source>,
    pub heard: Option<Span>,
    pub max_error: Span,
    pub external: ExternalState,
    pub status: Status,
    pub leap_mode: LeapMode,
    pub scheduled: bool,
    /// What remains of the slew, the adjustment and the loop's offset.
    pub corrections: [Span; 3],
    /// That, and what reads have yet to show of them.
    pub pending: Span,
    pub face: Instant,
    pub writes: usize,
    pub rtc: RtcReport,
}

impl Look {
    pub fn at(pc: &Pc) -> Self {
        let (face, writes) = (pc.face(), pc.chips().rtc.writes.len());
        let rtc = pc.rtc_report();
        let clock = pc.keeper();
        Self {
            reading: clock.reading(),
            true_time: pc.true_time(),
            awake: pc.true_seconds(),
            steps: clock.steps(),
            trust: clock.trust(),
            owner: clock.owner().map(|owner| owner.source),
            heard: clock.owner().map(|owner| owner.heard),
            max_error: clock.max_error(),
            external: clock.external_state(),
            status: clock.status(),
            leap_mode: clock.leap_mode(),
            scheduled: clock.scheduled_step().is_some(),
            corrections: [clock.slew_remaining(), clock.adjustment().total(), clock.offset()],
            pending: clock.pending(),
            face,
            writes,
            rtc,
        }
    }

    /// Seconds by which the clock is ahead, leaving out a leap that it holds or smears.
    pub fn error(&self) -> f64 {
        seconds(self.reading.stamp().utc - self.true_time)
    }

    pub fn asleep(&self) -> f64 {
        seconds(self.reading.get(Scale::BootTime) - self.reading.monotonic())
    }
}

impl fmt::Display for Look {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { awake, steps, writes, trust, owner, external, status, max_error, .. } = self;
        let (error, rtc) = (self.error(), seconds(self.face - self.true_time));
        write!(f, "{awake:.3}: clock {error:+.6} of {max_error}, RTC {rtc:+.3}, ")?;
        write!(f, "{steps} steps, {writes} writes, {:.6?} to go, ", self.corrections.map(seconds))?;
        write!(f, "{trust:?}, {owner:?}, {external:?}, {status:?}")
    }
}

/// All that a refusal must leave as it was. It may find the RTC bad.
pub fn settings(pc: &Pc, network: &Network) -> String {
    let rtc = pc.rtc_report();
    let rtc = (rtc.sync_interval, rtc.write_back, rtc.write_pending);
    let drivers = (rtc, pc.rtc(|rtc| rtc.scale()), pc.counter_kind(), pc.reference_report());
    let writes = pc.chips().rtc.writes.len();
    let (detuning, clock) = (pc.detuning(), pc.keeper());
    let time = (clock.steps(), clock.trust(), clock.owner(), clock.status(), clock.sync_flags());
    let course = (clock.rate(), clock.tick_increment(), clock.scheduled_step(), clock.leap_mode());
    let (zone, timesync) = (clock.zone(), (network.is_loaded(), network.timesync.settings()));
    format!("{drivers:?} {writes} {detuning:?} {time:?} {course:?} {zone:?} {timesync:?}")
}

pub fn no_read_goes_back(old: &Look, new: &Look) -> Result<()> {
    let fell = |scale| seconds(old.reading.get(scale) - new.reading.get(scale));
    for scale in [Scale::Monotonic, Scale::Raw, Scale::BootTime] {
        ensure!(fell(scale) <= 0.0, "no read goes back: {scale:?} fell by {}", fell(scale));
    }
    let leapt = new.reading.tai_offset() > old.reading.tai_offset();
    let most = if leapt && new.leap_mode == LeapMode::Repeat { 1.0 } else { 0.0 };
    let fall = fell(Scale::Utc);
    ensure!(new.steps != old.steps || fall <= most, "no read goes back: UTC fell by {fall}");
    Ok(())
}

/// `slewed` says that a correction of the operator's may be running.
pub fn one_source_steers(look: &Look, network: &Network, slewed: bool) -> Result<()> {
    let (owner, external) = (look.owner, look.external == ExternalState::Working);
    ensure!(external == (owner == Some(Source::External)), "rank: {owner:?}, {:?}", look.external);
    let follows = network.timesync.settings().server_type < ServerType::Reference;
    let (on, own) = match owner {
        None => (true, None),
        Some(Source::Rtc) => (true, Some(0)),
        Some(Source::Network) => (network.is_loaded() && follows, Some(1)),
        Some(Source::Pulse) => (look.status.contains(Status::PPSTIME | Status::PPSSIGNAL), Some(2)),
        Some(_) => (true, Some(2)),
    };
    ensure!(on, "a source that is off lets go: {owner:?} has the clock");
    let stray = (0..3).any(|it| Some(it) != own && look.corrections[it] != Span::ZERO);
    ensure!(
        slewed || !stray,
        "a correction ends with its owner: {owner:?}, {:?}",
        look.corrections
    );
    Ok(())
}

pub fn a_bad_rtc_is_not_followed(look: &Look) -> Result<()> {
    let (followed, rtc) = (look.owner == Some(Source::Rtc), look.rtc);
    ensure!(!followed || rtc.error.is_none(), "a bad RTC is not followed: {:?}", rtc.error);
    Ok(())
}

/// A step that no command, call or poll made.
pub fn a_step_has_its_cause(cause: Cause, old: &Look, new: &Look) -> Result<()> {
    let possible = match cause {
        Cause::Schedule => old.scheduled && !new.scheduled,
        Cause::Suspend => new.asleep() > old.asleep(),
        Cause::CatchUp => old.rtc.finding_edge,
        Cause::Source(Source::External) => new.external == ExternalState::Working,
        Cause::Source(source) => source == Source::Rtc,
        _ => false,
    };
    ensure!(possible, "a step has its cause: not {cause}");
    if matches!(cause, Cause::Source(_)) { the_backstop_holds(new) } else { Ok(()) }
}

/// After a source's step.
pub fn the_backstop_holds(look: &Look) -> Result<()> {
    ensure!(look.reading.utc() >= utc(BACKSTOP), "nothing before the backstop is believed");
    Ok(())
}

/// The RTC measures a suspend, to within the 128 ms that it takes for drift.
pub fn boot_time_counts_only_suspends(old: &Look, new: &Look, uncounted: f64) -> Result<()> {
    let counted = new.asleep() - old.asleep();
    let most = if uncounted > 0.0 { uncounted + 0.256 + new.awake * 2e-4 } else { 1e-9 };
    ensure!(counted <= most, "boot time counts only suspends: {counted} s, of {uncounted}");
    Ok(())
}

pub fn true_time_is_in_the_interval(look: &Look) -> Result<()> {
    let Some(interval) = look.reading.interval() else { return Ok(()) };
    let [low, high] = [interval.earliest, interval.latest].map(|it| seconds(it - look.true_time));
    // Reading the PIT takes some microseconds.
    let (owner, holds) = (look.owner, low <= 2e-5 && high >= -2e-5);
    ensure!(holds, "the interval holds true time: it is {low} to {high} from it, with {owner:?}");
    Ok(())
}

/// `asked` says that the operator has asked for a write, and `leaps` that the clock has leapt.
pub fn the_rtc_is_written_with_reason(
    pc: &Pc,
    (old, new): (&Look, &Look),
    asked: bool,
    leaps: bool,
) -> Result<()> {
    // The face of a chip that forgets says nothing of what was written.
    if new.writes == old.writes || pc.chips().rtc.forgets_after.is_some() {
        return Ok(());
    }
    let local = pc.rtc(|rtc| rtc.scale()) == RtcScale::Local;
    // Zones differ by quarters of an hour.
    let past_zone = |by: f64| if local { by - (by / 900.0).round() * 900.0 } else { by };
    let is_within = |by: f64, most: f64| by.abs() < most + 86_400.0 && past_zone(by).abs() < most;

    // It may have been written before a step or after, or at any point of a fast correction.
    // A correction that a step ends runs on for some microseconds, and may gain years in seconds.
    let overrun = seconds(old.corrections[1].abs()) * 1e-4 + seconds(new.pending.abs());
    let swept = if old.steps == new.steps { (new.error() - old.error()).abs() } else { overrun };
    let from_clock = [old, new].map(|it| seconds(new.face - new.true_time) - it.error());
    let copied = from_clock.iter().any(|&by| is_within(by, 2.0 + swept));
    let by = seconds(new.face - old.face) - (new.awake - old.awake);
    let (moved, trust) = (is_within(by, if leaps { 2.01 } else { 0.01 }), old.trust.max(new.trust));
    ensure!(
        moved || copied && (asked || trust >= Trust::Confirmed),
        "the RTC is written with reason: by {by} s, to {from_clock:?} s from a time from {trust}"
    );
    Ok(())
}
