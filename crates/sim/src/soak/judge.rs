//! What must hold whenever the clock is looked at. Each message begins with its promise.
//!
//! | Promise | Excuse |
//! | --- | --- |
//! | No read goes back | UTC may, by a step; and by the second that a leap repeats |
//! | Raw time keeps true time | The crystal's error, and a cycle. It starts afresh after a sleep |
//! | The interval holds true time | The time inside `suspend` and `resume`, and two cycles, until the interval next narrows. One second for a leap that the clock could not know of, until a source has put it right |
//! | A good RTC stays good: no write leaves it further out than it was, than the clock's own bound, or than 2 s, each with a second for its fraction | The operator's own wrong time, from `set_time` until its write is done; and in `shutdown`, over an RTC that has failed. Their slews, by so much, until the clock is right again |
//! | Nothing takes the clock far: 2.5 s beyond its own error and the corrections asked for | An RTC that seems sound may take it as far as its own error |
//! | The RTC puts the clock right, 30 s after a boot or after `resume(None)` has returned `Ok` | The RTC has a lasting fault, and a warning has come; or the operator has stepped the clock. A correction that was asked for stays |
//! | A fault is reported: an RTC is not given up, and `set_time` does not miss it, in silence | None |
//! | A healthy machine gives no warning | None |
//!
//! No source in these stories keeps up a lie that the clock could not see through, so none excuses
//! anything.

use anyhow::{Result, ensure};
use syncclock::rtc::RtcError;
use syncclock::system::Warning;
use syncclock::{Reading, Source, Span, Trust};

use super::rig::{Rig, RtcTruth};
use super::tally::Tally;
use crate::seconds;

/// Network time counts as synchronized within this.
const RADIUS: f64 = 2.0;
/// A write may lose the fraction of an RTC's second, and be interrupted.
const FRACTION: f64 = 1.05;
const FAR: f64 = RADIUS + 0.5;
/// The most that the clock's rate can be out by, with a frequency correction.
pub const DRIFT: f64 = 1e-3;
/// A clock that is further out than twelve weeks tells nothing of the era.
const SAME_ERA: f64 = 11.0 * 7.0 * 86_400.0;
const RECOVERY: f64 = 30.0;

/// The machine at one moment, in seconds.
#[derive(Clone, Copy)]
pub struct Look {
    pub reading: Reading,
    /// The time awake before the read, and after.
    awake: (f64, f64),
    /// How far the clock is ahead.
    pub error: f64,
    /// How far the interval's earliest is ahead of true time after the read, and its latest of true
    /// time before.
    pub interval: Option<(f64, f64)>,
    pub rtc: RtcTruth,
}

impl Look {
    pub fn at(rig: &impl Rig) -> Self {
        let (began, before) = (rig.awake(), rig.true_time());
        let reading = rig.reads().reading(rig.clock());
        let (ended, after) = (rig.awake(), rig.true_time());
        let interval = reading.interval();
        Self {
            reading,
            awake: (began, ended),
            error: seconds(reading.stamp().utc - after),
            interval: interval
                .map(|it| (seconds(it.earliest - after), seconds(it.latest - before))),
            rtc: rig.rtc(),
        }
    }

    /// Leaves out the time that the look took, or an interrupted one would seem wide.
    fn width(&self) -> Option<f64> {
        self.reading.interval().map(|it| seconds(it.latest - it.earliest))
    }

    /// From the clock to the nearer end of the interval. Steering moves only the further one, so this
    /// falls only when a new bound is stated.
    fn bound(&self) -> Option<Span> {
        let (utc, interval) = (self.reading.utc(), self.reading.interval()?);
        Some((interval.latest - utc).min(utc - interval.earliest))
    }
}

/// The clock has to be within `within` and the RTC's error of true time, by the time awake `due`.
#[derive(Clone, Copy)]
struct Debt {
    within: f64,
    /// The furthest out that the RTC has been meanwhile, while it seemed sound.
    rtc: f64,
    due: f64,
}

pub struct Judge {
    pub last: Look,
    pub tally: Tally,
    /// What the clock said at the end of the last operation.
    pub state: (Trust, Option<Source>, Option<RtcError>),
    /// The corrections that it then had yet to deliver.
    pub pending: f64,
    steps: u32,
    /// The look from which raw time is measured.
    anchor: Look,
    /// How far out the clock may be, as of a time awake.
    limit: (f64, f64),
    debt: Option<Debt>,
    /// The interval's width at the last look, or on waking since.
    width: Option<f64>,
    /// Its [bound](Look::bound) at the last look.
    bound: Option<Span>,
    /// What the interval is excused: seconds lost in going to sleep, and a leap.
    lost: f64,
    pub untold_leap: bool,
    /// The operator's slews, until they are over and the clock is right again.
    slewed: f64,
    /// The raw time of the operator's last change, until a source has corrected the clock since.
    moved_at: Option<Span>,
    /// The clock has leapt, and the next write may move the RTC by that second.
    rtc_owes_leap: bool,
    /// A write that the operator asked for is not over, and its time may be a wrong one of theirs.
    pub write_asked: bool,
    pub operators_write: bool,
    /// Which devices have had a fault, and whether the RTC has had a lasting one since it was written.
    pub counter_faulted: bool,
    pub rtc_faulted: bool,
    pub rtc_failed: bool,
    /// The kernel has been told that the RTC is bad.
    pub told: bool,
    /// The time awake since which it has been given up without that.
    untold_since: Option<f64>,
}

impl Judge {
    pub fn new(rig: &impl Rig) -> Self {
        let last = Look::at(rig);
        Self {
            last,
            tally: Tally::default(),
            state: (Trust::Guess, None, None),
            pending: 0.0,
            steps: 0,
            anchor: last,
            limit: (f64::INFINITY, 0.0),
            debt: None,
            width: None,
            bound: None,
            lost: 0.0,
            untold_leap: false,
            slewed: 0.0,
            moved_at: None,
            rtc_owes_leap: false,
            write_asked: false,
            operators_write: false,
            counter_faulted: false,
            rtc_faulted: false,
            rtc_failed: false,
            told: false,
            untold_since: None,
        }
    }

    /// The RTC is to put the clock right, to `within` more than its own error.
    pub fn expect_recovery(&mut self, rig: &impl Rig, within: f64) {
        let within = self.debt.map_or(within, |debt| debt.within);
        self.debt = Some(Debt { within, rtc: 0.0, due: rig.awake() + RECOVERY });
    }

    /// `resume` has said that the RTC cannot time a sleep, so an earlier recovery cannot be had either.
    pub fn forgo_recovery(&mut self) {
        self.debt = None;
    }

    /// The operator has moved the clock by up to so much, at once or over time.
    pub fn moved(&mut self, by: f64, stepped: bool) {
        self.limit.0 += by.abs();
        self.moved_at = Some(self.last.reading.raw());
        self.operators_write |= self.write_asked;
        self.slewed += if stepped { 0.0 } else { by.abs() };
        let debt = self.debt.filter(|_| !stepped);
        self.debt = debt.map(|debt| Debt { within: debt.within + by.abs(), ..debt });
    }

    /// The machine has slept for `untold` seconds that the kernel could not tell of. A counter that ran
    /// on may have put the clock out by `drift`, and nobody could count `lost` more.
    pub fn woke(&mut self, rig: &impl Rig, untold: f64, drift: f64, lost: f64) {
        self.limit.0 += untold + drift;
        self.lost += lost;
        self.anchor = Look::at(rig);
        (self.last.interval, self.width) = (self.anchor.interval, self.anchor.width());
        self.last.rtc.error = self.anchor.rtc.error;
        self.debt = self.debt.map(|debt| Debt {
            within: debt.within + drift,
            due: rig.awake() + RECOVERY,
            ..debt
        });
    }

    /// Checks what has happened since the last look, without locking the clock.
    pub fn look(&mut self, rig: &impl Rig) -> Result<()> {
        let now = Look::at(rig);
        let last = std::mem::replace(&mut self.last, now);
        self.tally.looks += 1;
        self.rtc_failed |= !now.rtc.seems_sound;
        self.no_read_goes_back(rig, &last)?;
        self.raw_time_keeps_true_time(rig)?;
        self.a_good_rtc_stays_good(&last)?;
        self.the_interval_holds_true_time()?;
        while let Some(warning) = rig.take_warning() {
            let is_rtcs = matches!(warning, Warning::Rtc(_));
            self.told |= is_rtcs;
            let due = if is_rtcs { self.rtc_faulted } else { self.counter_faulted };
            ensure!(due, "a healthy machine gives no warning: {warning}");
        }
        let sound = [last.rtc, now.rtc].map(|it| if it.seems_sound { it.error.abs() } else { 0.0 });
        self.limit.0 = self.limit.0.max(sound[0].max(sound[1]));
        let (error, limit) = (now.error, self.limit.0 + FAR + (now.awake.1 - self.limit.1) * DRIFT);
        ensure!(error.abs() < limit, "nothing takes the clock far: {error} s, beyond {limit}");
        self.debt = self.debt.map(|debt| Debt { rtc: debt.rtc.max(sound[1]), ..debt });
        if let Some(debt) = self.debt.take_if(|debt| now.awake.0 > debt.due) {
            let excused = self.rtc_failed && self.told;
            self.tally.recoveries += u64::from(!excused);
            let is_right = error.abs() < debt.within + debt.rtc + FAR;
            ensure!(is_right || excused, "the RTC puts the clock right: it is {error} s out");
        }
        Ok(())
    }

    /// Ends an operation: takes a look, and then asks the clock for its state.
    pub fn settle(&mut self, rig: &impl Rig) -> Result<()> {
        self.look(rig)?;
        let (report, steps, pending) = rig.clock().rtc(|rtc| {
            let (report, it) = (rtc.report(), rtc.keeper());
            self.state = (it.trust(), it.owner().map(|owner| owner.source), report.error);
            self.moved_at.take_if(|raw| it.owner().is_some_and(|owner| owner.heard > *raw));
            let parts = [it.slew_remaining(), it.adjustment().total(), it.offset(), it.pending()];
            (report, it.steps(), parts.into_iter().fold(Span::ZERO, |sum, it| sum + it.abs()))
        });
        let rtc = if self.last.rtc.seems_sound { self.last.rtc.error.abs() } else { 0.0 };
        let (awake, owed) = (rig.awake(), self.debt.map_or(0.0, |debt| debt.within + rtc));
        (self.steps, self.pending) = (steps, seconds(pending));
        if self.last.error.abs() + self.pending < 1.0 {
            self.slewed = 0.0;
        }
        self.limit = ((self.last.error.abs() + self.pending).max(owed), awake);
        self.write_asked &= report.write_pending;
        self.operators_write &= report.write_pending;
        self.told &= report.error.is_some();
        let untold = report.error.filter(|_| !self.told);
        self.untold_since = untold.and(self.untold_since.or(Some(awake)));
        let is_late = self.untold_since.is_some_and(|since| awake - since > 1.0);
        ensure!(!is_late, "a fault is reported: not {untold:?}");
        Ok(())
    }

    /// Whether a source has put the clock right. An interval that holds true time only while a slew
    /// stretches it, or only within the doubt of an interrupted look, does not show that.
    pub fn is_right_again(&self) -> bool {
        let doubt = self.last.awake.1 - self.last.awake.0;
        let holds = |(low, high): (f64, f64)| {
            (-0.25..=-doubt).contains(&low) && (doubt..=0.25).contains(&high)
        };
        let has_source = matches!(self.state.1, Some(Source::Network | Source::External));
        has_source && self.moved_at.is_none() && self.last.interval.is_some_and(holds)
    }

    /// Whether the clock can tell a receiver's era: its time rests on something, and is near enough.
    pub fn knows_the_era(&self) -> bool {
        self.limit.0.max(self.last.rtc.error.abs()) < SAME_ERA && self.state.0 > Trust::Guess
    }

    fn no_read_goes_back(&self, rig: &impl Rig, last: &Look) -> Result<()> {
        let fell = rig.reads().fell.get();
        ensure!(fell.is_none(), "no read goes back: {fell:?}");
        let (old, new) = (&last.reading, &self.last.reading);
        let repeated = Span::from_secs((new.tai_offset() > old.tai_offset()).into());
        let fall = old.utc() - new.utc();
        let held = fall <= repeated || rig.clock().lock(|it| it.steps()) != self.steps;
        ensure!(held, "no read goes back: UTC fell by {fall} without a step");
        Ok(())
    }

    fn raw_time_keeps_true_time(&self, rig: &impl Rig) -> Result<()> {
        let (from, to, (cycle, rate)) = (&self.anchor, &self.last, rig.precision());
        let raw = seconds(to.reading.raw() - from.reading.raw());
        let (least, most) = (to.awake.0 - from.awake.1, to.awake.1 - from.awake.0);
        let room = most * rate + cycle * 1.001 + 1e-8;
        let held = (least - room..=most + room).contains(&raw);
        ensure!(held, "raw time keeps true time: it has counted {raw} s in {most}");
        Ok(())
    }

    fn the_interval_holds_true_time(&mut self) -> Result<()> {
        let was = std::mem::replace(&mut self.width, self.last.width());
        let is_restated = std::mem::replace(&mut self.bound, self.last.bound()) > self.bound;
        let Some((low, high)) = self.last.interval else { return Ok(()) };
        if is_restated && was.zip(self.width).is_some_and(|(was, is)| is < was - self.lost) {
            self.lost = 0.0;
        }
        self.tally.intervals += 1;
        self.tally.excused += u64::from(self.untold_leap);
        let room = self.lost + if self.untold_leap { 1.0 } else { 0.0 };
        let held = low <= room && high >= -room;
        ensure!(held, "the interval holds true time: it is {low} to {high} s from it");
        Ok(())
    }

    fn a_good_rtc_stays_good(&mut self, last: &Look) -> Result<()> {
        let (was, is) = (last.rtc, self.last.rtc);
        let leapt = last.reading.tai_offset() != self.last.reading.tai_offset();
        let owes_leap = self.rtc_owes_leap || leapt;
        self.rtc_failed &= is.writes == was.writes || self.debt.is_some();
        self.rtc_owes_leap = owes_leap && is.writes == was.writes;
        if is.writes == was.writes || self.operators_write {
            return Ok(());
        }
        self.tally.writes += 1;
        let bound = [self.width, self.last.width()].map(|it| it.unwrap_or(0.0));
        let leap = if owes_leap || self.untold_leap { 1.0 } else { 0.0 };
        let most =
            was.error.abs().max(RADIUS + self.slewed).max(bound[0]).max(bound[1]) + FRACTION + leap;
        let (was, is) = (was.error, is.error);
        ensure!(is.abs() < most, "a good RTC stays good: it was {was} s out, and is now {is}");
        Ok(())
    }
}
