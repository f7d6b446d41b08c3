//! Linux's `adjtimex` and `clock_adjtime`.

use super::call::{Call, Result};
use super::host::{Board, Caller, Errno};
use super::layout::Timex;
use super::linux::{CLOCK_REALTIME, scale_of};
use crate::read::with_slack;
use crate::{
    Adjustment, Counter, LoopModel, Rate, Span, State, Status, Timekeeper, Timespec, Timeval,
};

pub(super) const OFFSET: u32 = 0x0001;
pub(super) const FREQUENCY: u32 = 0x0002;
pub(super) const MAXERROR: u32 = 0x0004;
pub(super) const ESTERROR: u32 = 0x0008;
pub(super) const STATUS: u32 = 0x0010;
pub(super) const TIMECONST: u32 = 0x0020;
const TAI: u32 = 0x0080;
const SETOFFSET: u32 = 0x0100;
const MICRO: u32 = 0x1000;
const NANO: u32 = 0x2000;
const TICK: u32 = 0x4000;
/// With `OFFSET`, the call is an `adjtime`, and `NANO` then means that it only reads.
const ADJTIME: u32 = 0x8000;

/// `tick` counts microseconds in a hundredth of a second, whatever the real tick.
const NOMINAL_TICK: i64 = 10_000;
const MICROS: u64 = 1_000_000;
const MAX_TAI_OFFSET: i64 = 100_000;
/// Linux refuses a frequency that would overflow its own units.
const MAX_FREQUENCY_FIELD: u64 = i64::MAX as u64 / (1000 << 16);

/// A Linux time constant is as stiff as a Mills one that is smaller by this.
const CONSTANT_GAP: u8 = 4;

/// The time constant in a dialect's own terms.
pub(super) fn constant_in(keeper: &Timekeeper, model: LoopModel) -> u8 {
    match (keeper.loop_model(), model) {
        (LoopModel::Mills, LoopModel::Linux) => keeper.time_constant() + CONSTANT_GAP,
        (LoopModel::Linux, LoopModel::Mills) => keeper.time_constant().saturating_sub(CONSTANT_GAP),
        _ => keeper.time_constant(),
    }
}

/// The loop's share of a request, which Linux's call and Mills' have in common.
pub(super) struct LoopRequest {
    pub modes: u32,
    pub offset: Span,
    pub frequency: i64,
    pub maxerror: i64,
    pub esterror: i64,
    pub constant: u8,
}

impl LoopRequest {
    /// Whoever steers the loop gets their own gains and limits.
    pub fn apply(&self, keeper: &mut Timekeeper, model: LoopModel) {
        let asks = |mode| self.modes & mode != 0;
        if asks(OFFSET | FREQUENCY | TIMECONST) {
            let constant = if asks(TIMECONST) { self.constant } else { constant_in(keeper, model) };
            keeper.set_loop_model(model);
            keeper.set_time_constant(constant);
        }
        if asks(FREQUENCY) {
            keeper.set_frequency(Rate::from_scaled_ppm(self.frequency));
        }
        if asks(MAXERROR) {
            keeper.set_max_error(Span::from_micros(self.maxerror));
        }
        if asks(ESTERROR) {
            keeper.set_estimated_error(Span::from_micros(self.esterror));
        }
        if asks(OFFSET) {
            keeper.hardupdate(self.offset);
        }
    }
}

impl<C: Counter, B: Board, U: Caller> Call<'_, C, B, U> {
    #[inline(always)]
    pub(super) fn clock_adjtime(&mut self, clock_id: i32, address: u64) -> Result {
        let quick = if clock_id == CLOCK_REALTIME { self.only_report(address)? } else { None };
        quick.map_or_else(|| self.any_adjtimex(clock_id, address), |state| Ok(state as i64))
    }

    /// The usual call, which has no modes. `None` if this is another, or the clock has work to do.
    #[inline(never)]
    fn only_report(&mut self, address: u64) -> Result<Option<State>> {
        if self.copy_in::<[u32; 1]>(address)? != [0] {
            return Ok(None);
        }
        let mut timex = Timex::default();
        let state = self.clock.glance(|keeper, utc| reply(keeper, utc, &mut timex));
        state.map(|state| self.copy_out(address, &timex).map(|()| state)).transpose()
    }

    #[inline(never)]
    fn any_adjtimex(&mut self, clock_id: i32, address: u64) -> Result {
        let mut timex = Timex::default();
        self.fill(address, &mut timex)?;
        if clock_id != CLOCK_REALTIME {
            return Err(scale_of(clock_id).map_or(Errno::Invalid, |_| Errno::NotSupported));
        }
        let modes = timex.modes;
        if modes & (ADJTIME | OFFSET) == ADJTIME {
            return Err(Errno::Invalid);
        }
        let changes = modes != 0 && modes & (ADJTIME | NANO | SETOFFSET) != ADJTIME | NANO;
        if changes {
            self.require_privilege()?;
            // A reply that could not be written must not have changed the clock.
            self.copy_out(address, &timex)?;
        }
        let state = match changes {
            true => self.clock.exclusively(|keeper| change_and_reply(keeper, &mut timex))?,
            false => {
                self.clock.inspect(|keeper| reply_in(keeper, slew_left(keeper, modes), &mut timex))
            }
        };
        self.copy_out(address, &timex).map(|()| state as i64)
    }
}

#[inline(never)]
fn change_and_reply(keeper: &mut Timekeeper, timex: &mut Timex) -> Result<State> {
    let modes = timex.modes;
    check_and_step(keeper, timex)?;
    let slew = slew_left(keeper, modes);
    if modes & ADJTIME == 0 {
        steer(keeper, timex)?;
    } else if modes & NANO == 0 {
        keeper.adjtime_from_next_second(Span::from_micros(timex.offset));
    }
    Ok(reply_in(keeper, slew, timex))
}

/// What a call that is about `adjtime` gives as its offset.
fn slew_left(keeper: &Timekeeper, modes: u32) -> Option<i64> {
    (modes & ADJTIME != 0).then(|| keeper.slew_remaining().as_micros())
}

/// Finds all that could be refused, and then takes the step that is asked for.
#[inline(never)]
fn check_and_step(keeper: &mut Timekeeper, request: &Timex) -> Result<()> {
    check(keeper, request)?.map_or(Ok(()), |step| Ok(keeper.step(step)?))
}

/// Returns the step. Out of line, so that its frame is not beneath the step's.
#[inline(never)]
fn check(keeper: &Timekeeper, request: &Timex) -> Result<Option<Span>> {
    let asks = |mode| request.modes & mode != 0;
    if asks(FREQUENCY) && request.freq.unsigned_abs() > MAX_FREQUENCY_FIELD {
        return Err(Errno::Invalid);
    }
    if asks(ADJTIME) && !asks(NANO) {
        Timekeeper::check_slew(Span::from_micros(request.offset))?;
    }
    if asks(TICK) && !asks(ADJTIME) {
        if request.tick.abs_diff(NOMINAL_TICK) > NOMINAL_TICK as u64 / 10 {
            return Err(Errno::Invalid);
        }
        let running = if asks(SETOFFSET) { Adjustment::NONE } else { keeper.adjustment() };
        keeper.check_ticks(tick_increment(keeper, request), running)?;
    }
    if !asks(SETOFFSET) {
        return Ok(None);
    }
    let Timeval { tv_sec, tv_usec: tv_nsec } = request.time;
    let step: Span =
        if asks(NANO) { Timespec { tv_sec, tv_nsec }.try_into() } else { request.time.try_into() }?;
    Ok(Some(step))
}

fn tick_increment(keeper: &Timekeeper, request: &Timex) -> Span {
    keeper.std_tick_increment() * request.tick / NOMINAL_TICK
}

#[inline(never)]
fn steer(keeper: &mut Timekeeper, request: &Timex) -> Result<()> {
    let asks = |mode| request.modes & mode != 0;
    if asks(STATUS) {
        let status = Status::from_bits_truncate(request.status as u16);
        if keeper.status().contains(Status::PLL) && !status.contains(Status::PLL) {
            keeper.flag(Status::NANO | Status::MODE, false);
        }
        keeper.set_status(status);
    }
    if asks(NANO | MICRO) {
        keeper.flag(Status::NANO, !asks(MICRO));
    }
    let nano = keeper.status().contains(Status::NANO);
    LoopRequest {
        modes: request.modes,
        offset: if nano {
            Span::from_nanos(request.offset)
        } else {
            Span::from_micros(request.offset)
        },
        frequency: request.freq,
        maxerror: request.maxerror,
        esterror: request.esterror,
        constant: request.constant.clamp(0, 10) as u8 + if nano { 0 } else { CONSTANT_GAP },
    }
    .apply(keeper, LoopModel::Linux);
    if asks(TAI) && (0..=MAX_TAI_OFFSET).contains(&request.constant) {
        keeper.set_tai_offset(request.constant as i32);
    }
    if asks(TICK) {
        keeper.set_tick_increment(tick_increment(keeper, request))?;
    }
    Ok(())
}

/// Replaces a request by its reply. `slew` is what remained of the slew, if it is an `adjtime`.
#[inline(never)]
fn reply_in(keeper: &Timekeeper, slew: Option<i64>, timex: &mut Timex) -> State {
    let (modes, utc) = (timex.modes, with_slack(keeper.now().since_epoch()));
    let state = reply(keeper, utc, timex);
    (timex.modes, timex.offset) = (modes, slew.unwrap_or(timex.offset));
    state
}

/// `utc` has its slack.
#[inline]
fn reply(keeper: &Timekeeper, utc: Span, timex: &mut Timex) -> State {
    let (status, pps) = (keeper.status(), keeper.pps());
    let per_second = if status.contains(Status::NANO) { 1_000_000_000 } else { MICROS };
    let (tv_sec, fraction) = utc.truncated(per_second);
    let is_nominal = keeper.tick_increment() == keeper.std_tick_increment();
    *timex = Timex {
        tick: if is_nominal { NOMINAL_TICK } else { tick(keeper) },
        tai: keeper.tai_offset(),
        time: Timeval { tv_sec, tv_usec: fraction as i64 },
        offset: units(keeper.offset(), per_second),
        freq: keeper.frequency().as_scaled_ppm(),
        maxerror: units(keeper.max_error(), MICROS),
        esterror: units(keeper.estimated_error(), MICROS),
        status: status.bits().into(),
        constant: constant_in(keeper, LoopModel::Linux).into(),
        precision: keeper.precision(),
        tolerance: LoopModel::Linux.max_frequency().as_scaled_ppm(),
        ppsfreq: pps.frequency.as_scaled_ppm(),
        jitter: units(pps.jitter, per_second),
        shift: pps.shift.into(),
        stabil: pps.stability.as_scaled_ppm(),
        jitcnt: pps.jitter_count.into(),
        calcnt: pps.calibration_count.into(),
        errcnt: pps.error_count.into(),
        stbcnt: pps.wander_count.into(),
        ..Timex::default()
    };
    keeper.state()
}

#[cold]
#[inline(never)]
fn tick(keeper: &Timekeeper) -> i64 {
    let (increment, tick) = (keeper.tick_increment(), keeper.std_tick_increment());
    NOMINAL_TICK + (Span::from_secs(NOMINAL_TICK) * ((increment - tick) / tick)).round_secs()
}

/// The nearest number of units in an offset or an error. None is over 16 s, so this cannot wrap.
#[inline]
fn units(span: Span, per_second: u64) -> i64 {
    (span.to_bits().wrapping_mul(per_second.into()).wrapping_add(1 << 63) >> 64) as i64
}
