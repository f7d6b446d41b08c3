//! NetWare's `GetSyncClockFields`, `SetSyncClockFields` and `GetClockStatus`.

use core::mem::offset_of;

use bytemuck::{bytes_of, bytes_of_mut};

use super::call::{Call, Result};
use super::host::{Board, Caller, Errno};
use super::layout::SyncClock;
use super::linux::read_other;
use crate::keeper::{Schedule, check_range};
use crate::zone::Zone;
use crate::{Adjustment, ClockGuard, Counter, Instant, Scale, Span, SyncFlags, Timekeeper};

const CLOCK: u32 = 0x1;
const TICK_INCREMENT: u32 = 0x2;
const ADJUSTMENT: u32 = 0x4;
const GROSS_CORRECTION: u32 = 0x8;
const ADJUSTMENT_COUNT: u32 = 0x10;
const STATUS: u32 = 0x20;
const STD_TICK: u32 = 0x40;
const EVENT_TIME: u32 = 0x80;
const EVENT_OFFSET: u32 = 0x100;
const HARDWARE_CLOCK: u32 = 0x200;
const DAYLIGHT: u32 = 0x800;
const TIMEZONE_OFFSET: u32 = 0x1000;
const TZNAME: u32 = 0x2000;
const TIMEZONE_STRING: u32 = 0x4000;
const DAYLIGHT_OFFSET: u32 = 0x8000;
const DAYLIGHT_ON_OFF: u32 = 0x1_0000;
const START_DST: u32 = 0x2_0000;
const STOP_DST: u32 = 0x4_0000;
const ALL: u32 = 0x7_ffff;

/// The nearest 32.32 value, if there is one.
fn narrow(span: Span) -> Option<[i32; 2]> {
    let bits = i64::try_from((span + Span::from_bits(1 << 31)).to_bits() >> 32).ok()?;
    Some([(bits >> 32) as i32, bits as i32])
}

fn widen(seconds: i64, fraction: u32) -> Span {
    Span::from_secs(seconds) + Span::from_bits(i128::from(fraction) << 32)
}

fn clock_words(time: Instant) -> Option<[u32; 2]> {
    Some([time.unix_seconds().try_into().ok()?, (time.fraction().to_bits() >> 32) as u32])
}

fn fit<T>(value: Option<T>) -> Result<T> {
    value.ok_or(Errno::Overflow)
}

/// Fills in the fields of `mask` that do not depend on the time. It fails if one does not fit.
#[inline(never)]
fn get_clock_fields(keeper: &Timekeeper, mask: u32, out: &mut SyncClock) -> Result<()> {
    let (adjustment, event) = (keeper.adjustment(), &keeper.scheduled);
    for (bit, field, span) in [
        (ADJUSTMENT, &mut out.adjustment_value, &adjustment.value),
        (GROSS_CORRECTION, &mut out.gross_correction, &adjustment.gross_correction),
        (TICK_INCREMENT, &mut out.tick_increment, &keeper.tick_increment()),
        (STD_TICK, bytemuck::cast_mut(&mut out.std_tick_increment), &keeper.std_tick_increment()),
    ] {
        if mask & bit != 0 {
            *field = fit(narrow(*span))?;
        }
    }
    if mask & STATUS != 0 {
        out.status_flags = keeper.sync_flags().bits();
    }
    if mask & ADJUSTMENT_COUNT != 0 {
        out.adjustment_count = adjustment.count;
    }
    if mask & EVENT_OFFSET != 0 {
        out.event_offset = [fit(event.offset.round_secs().try_into().ok())?, event.agent_word];
    }
    if mask & EVENT_TIME != 0 {
        out.event_time = fit(event.time.try_into().ok())?;
    }
    Ok(())
}

/// Hands each field of `mask` that depends on the time to `visit`: where it is in the structure,
/// and its bytes at `now`. It fails if one does not fit.
#[inline(never)]
fn visit_time_fields(
    zone: &Zone,
    now: Instant,
    mask: u32,
    visit: &mut dyn FnMut(usize, &[u8]),
) -> Result<()> {
    let mut field = |bit: u32, offset: usize, bytes: Option<&[u8]>| match mask & bit {
        0 => Ok(()),
        _ => fit(bytes).map(|bytes| visit(offset, bytes)),
    };
    field(CLOCK, offset_of!(SyncClock, clock), clock_words(now).as_ref().map(bytes_of))?;
    let (names, [first, second]) = zone.names();
    field(TIMEZONE_STRING, offset_of!(SyncClock, timezone_string), Some(names))?;
    let starts = [first, second].map(i32::from);
    field(TZNAME, offset_of!(SyncClock, tzname), Some(bytes_of(&starts)))?;
    let mut word = |bit: u32, offset: usize, value: Option<i32>| {
        field(bit, offset, value.as_ref().map(bytes_of))
    };
    let (east, saving) = zone.seasons(now.unix_seconds());
    word(DAYLIGHT, offset_of!(SyncClock, daylight), Some(zone.has_daylight_name().into()))?;
    word(TIMEZONE_OFFSET, offset_of!(SyncClock, timezone_offset), Some(-east))?;
    word(DAYLIGHT_OFFSET, offset_of!(SyncClock, daylight_offset), Some(saving))?;
    let on = zone.is_daylight_at(now);
    word(DAYLIGHT_ON_OFF, offset_of!(SyncClock, daylight_on_off), Some(on.into()))?;
    let next = |ends| {
        let seconds = zone.next_event(now, ends).map_or(0, Instant::unix_seconds);
        u32::try_from(seconds).ok().map(|seconds| seconds as i32)
    };
    word(START_DST, offset_of!(SyncClock, start_ds_time), next(false))?;
    word(STOP_DST, offset_of!(SyncClock, stop_ds_time), next(true))
}

/// Finds all that could be refused, and returns the tick increment and the adjustment to set.
#[inline(never)]
fn check_fields(keeper: &Timekeeper, mask: u32, new: &SyncClock) -> Result<(Span, Adjustment)> {
    let asks = |bit| mask & bit != 0;
    // A value that the caller merely read back keeps its 64-bit fraction.
    let span = |bit, pair: [i32; 2], exact: Span| match narrow(exact) {
        rounded if !asks(bit) || rounded == Some(pair) => exact,
        _ => widen(pair[0].into(), pair[1] as u32),
    };
    let (standard, increment) = (keeper.std_tick_increment(), keeper.tick_increment());
    if span(STD_TICK, bytemuck::cast(new.std_tick_increment), standard) != standard {
        return Err(Errno::Invalid);
    }
    let increment = match span(TICK_INCREMENT, new.tick_increment, increment) {
        same if same == increment => same,
        _ => span(TICK_INCREMENT, new.tick_increment, standard),
    };
    // Setting the clock ends the running adjustment.
    let running = if asks(CLOCK) { Adjustment::NONE } else { keeper.adjustment() };
    let adjustment = Adjustment {
        count: if asks(ADJUSTMENT_COUNT) { new.adjustment_count } else { running.count },
        value: span(ADJUSTMENT, new.adjustment_value, running.value),
        gross_correction: span(GROSS_CORRECTION, new.gross_correction, running.gross_correction),
    };
    keeper.check_ticks(increment, adjustment)?;
    let event = schedule(keeper, mask, new);
    if event.time != 0 {
        check_range(Instant::from_unix(event.time) + event.offset)?;
    }
    Ok((increment, adjustment))
}

fn schedule(keeper: &Timekeeper, mask: u32, new: &SyncClock) -> Schedule {
    let mut event = keeper.scheduled;
    if mask & EVENT_TIME != 0 {
        event.time = new.event_time.into();
    }
    if mask & EVENT_OFFSET != 0 {
        event.offset = Span::from_secs(new.event_offset[0].into());
        event.agent_word = new.event_offset[1];
    }
    event
}

/// A caller may hand back all that it got, so long as it changed only what it may.
#[inline(never)]
fn check_zone_fields(keeper: &Timekeeper, mask: u32, new: &SyncClock) -> Result<()> {
    // The zone's fields have the bits from `DAYLIGHT` up, and are dear to work out.
    if mask < DAYLIGHT {
        return Ok(());
    }
    let mut same = true;
    visit_time_fields(keeper.zone(), keeper.now(), mask & !CLOCK, &mut |offset, bytes| {
        same &= bytes_of(new).get(offset..).is_some_and(|field| field.starts_with(bytes));
    })?;
    if same { Ok(()) } else { Err(Errno::Invalid) }
}

#[inline(never)]
fn set_fields(keeper: &mut Timekeeper, mask: u32, new: &SyncClock) -> Result<()> {
    let checked = check_fields(keeper, mask, new);
    let (increment, adjustment) = checked.as_ref().map_err(|&errno| errno)?;
    // Every 32-bit time is in the clock's range.
    if mask & CLOCK != 0 {
        keeper.set_time(Instant::after_epoch(widen(new.clock[0].into(), new.clock[1])))?;
    }
    if mask & (TICK_INCREMENT | ADJUSTMENT | GROSS_CORRECTION | ADJUSTMENT_COUNT) != 0 {
        keeper.set_ticks(*increment, adjustment);
    }
    if mask & STATUS != 0 {
        keeper.set_sync_flags(SyncFlags::from_bits_truncate(new.status_flags));
    }
    keeper.scheduled = schedule(keeper, mask, new);
    Ok(())
}

impl<C: Counter, B: Board, U: Caller> Call<'_, C, B, U> {
    /// On x86_64 its own frame would stay on the stack. Elsewhere it would widen that of every call.
    #[cfg_attr(target_arch = "x86_64", inline(always))]
    pub(super) fn get_sync_clock_fields(&mut self, mask: u32, address: u64) -> Result {
        let rtc = if mask & HARDWARE_CLOCK == 0 { None } else { Some(self.rtc(mask, address)?) };
        self.get_sync_clock(mask, address, rtc)
    }

    #[inline(never)]
    fn rtc(&mut self, mask: u32, address: u64) -> Result {
        self.check_access(mask, address, true)?;
        Ok(self.board.read_rtc().ok_or(Errno::Io)?.unix_seconds())
    }

    /// What must hold before the RTC is touched. Returns the seconds of the structure's clock.
    #[inline(never)]
    fn check_access(&mut self, mask: u32, address: u64, replies: bool) -> Result<u32> {
        let mut fields = SyncClock::default();
        self.fill(address, &mut fields)?;
        self.require_privilege()?;
        if mask & !ALL != 0 {
            return Err(Errno::Invalid);
        }
        if replies {
            self.copy_out(address, &fields)?;
        }
        Ok(fields.clock[0])
    }

    #[inline(never)]
    fn get_sync_clock(&mut self, mask: u32, address: u64, rtc: Option<i64>) -> Result {
        let mut reply = SyncClock::default();
        self.fill(address, &mut reply)?;
        if mask & !ALL != 0 {
            return Err(Errno::Invalid);
        }
        self.clock.exclusively(|keeper| get_fields(keeper, mask, rtc, &mut reply))?;
        self.copy_out(address, &reply).map(|()| 0)
    }

    pub(super) fn set_sync_clock_fields(&mut self, mask: u32, address: u64) -> Result {
        self.check_rtc(mask, address)?;
        self.set_sync_clock(mask, address)?;
        if mask & HARDWARE_CLOCK != 0 {
            self.board.write_rtc();
        }
        Ok(0)
    }

    #[inline(never)]
    fn check_rtc(&mut self, mask: u32, address: u64) -> Result<()> {
        let seconds = self.check_access(mask, address, false)?;
        let time = match mask & CLOCK {
            0 => Instant::after_epoch(read_other(self.clock, Scale::Utc)),
            _ => Instant::from_unix(seconds.into()),
        };
        let fits = mask & HARDWARE_CLOCK == 0 || self.board.rtc_can_hold(time);
        if fits { Ok(()) } else { Err(Errno::Io) }
    }

    #[inline(never)]
    fn set_sync_clock(&mut self, mask: u32, address: u64) -> Result<()> {
        let mut new = SyncClock::default();
        self.fill(address, &mut new)?;
        self.clock.exclusively(|keeper| {
            check_zone_fields(keeper, mask, &new)?;
            set_fields(keeper, mask, &new)
        })
    }

    #[inline(never)]
    pub(super) fn get_clock_status(&mut self, address: u64) -> Result {
        let (words, flags) =
            self.clock.inspect(|keeper| (clock_words(keeper.now()), keeper.sync_flags().bits()));
        let [seconds, fraction] = words.ok_or(Errno::Overflow)?;
        self.copy_out(address, &[seconds, fraction, flags]).map(|()| 0)
    }
}

/// Fills in the reply, and sets the clock to the second of the `rtc` if that was read.
#[inline(never)]
fn get_fields(
    keeper: &mut ClockGuard<'_>,
    mask: u32,
    rtc: Option<i64>,
    reply: &mut SyncClock,
) -> Result<()> {
    // The RTC gives the whole seconds, and the clock keeps its fraction.
    let now = rtc.map_or(keeper.now(), |rtc| Instant::from_unix(rtc) + keeper.now().fraction());
    visit_time_fields(keeper.zone(), now, mask, &mut |offset, bytes| {
        let field = bytes_of_mut(reply).iter_mut().skip(offset);
        field.zip(bytes).for_each(|(to, from)| *to = *from);
    })?;
    if now != keeper.now() {
        // The step leaves no adjustment, so only the scheduled event can still fail to fit.
        get_clock_fields(keeper, mask & (EVENT_TIME | EVENT_OFFSET), reply)?;
        keeper.set_time(now)?;
    }
    get_clock_fields(keeper, mask, reply)
}
