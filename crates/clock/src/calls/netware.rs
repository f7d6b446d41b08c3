//! NetWare's `GetSyncClockFields`, `SetSyncClockFields` and `GetClockStatus`.

use core::mem::offset_of;
use core::ops::Range;

use bytemuck::{bytes_of, bytes_of_mut};

use super::{Board, Call, Caller, Errno, Result, SyncClock};
use crate::keeper::check_range;
use crate::{Adjustment, Counter, Instant, Span, SyncFlags, Timekeeper};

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
const START_DST: u32 = 0x2_0000;
const STOP_DST: u32 = 0x4_0000;
const ALL: u32 = 0x7_ffff;
/// The standard tick, and the zone's fields from `daylight` on.
const READ_ONLY: u32 = STD_TICK | (ALL & !0x7ff);

macro_rules! field {
    ($name:ident, $size:literal) => {
        (offset_of!(SyncClock, $name) as u8, $size)
    };
}

/// The offset and size of each mask bit's field, from bit 0 up.
const FIELDS: [(u8, u8); 19] = [
    field!(clock, 8),
    field!(tick_increment, 8),
    field!(adjustment_value, 8),
    field!(gross_correction, 8),
    field!(adjustment_count, 4),
    field!(status_flags, 4),
    field!(std_tick_increment, 8),
    field!(event_time, 4),
    field!(event_offset, 8),
    (0, 0), // The hardware clock.
    (0, 0), // Reserved.
    field!(daylight, 4),
    field!(timezone_offset, 4),
    field!(tzname, 8),
    field!(timezone_string, 80),
    field!(daylight_offset, 4),
    field!(daylight_on_off, 4),
    field!(start_ds_time, 4),
    field!(stop_ds_time, 4),
];

fn fields(mask: u32) -> impl Iterator<Item = Range<usize>> {
    let selected = FIELDS.iter().enumerate().filter(move |(bit, _)| mask >> bit & 1 != 0);
    selected.map(|(_, &(offset, size))| offset.into()..usize::from(offset + size))
}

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

/// The whole structure. It fails if a field in `mask` does not fit.
fn structure(keeper: &Timekeeper, mask: u32) -> Result<SyncClock> {
    fn fit<T: Default>(value: Option<T>, wanted: u32) -> Result<T> {
        value.or((wanted == 0).then(T::default)).ok_or(Errno::Overflow)
    }
    let seconds = |time: Option<Instant>| time.map_or(0, Instant::unix_seconds).try_into().ok();
    let (adjustment, event) = (keeper.adjustment(), keeper.scheduled);
    let event_offset = event.offset.round_secs().try_into().ok();
    let zone = keeper.zone().fields(keeper.now());
    Ok(SyncClock {
        clock: fit(clock_words(keeper.now()), mask & CLOCK)?,
        status_flags: keeper.sync_flags().bits(),
        adjustment_count: adjustment.count,
        adjustment_value: fit(narrow(adjustment.value), mask & ADJUSTMENT)?,
        gross_correction: fit(narrow(adjustment.gross_correction), mask & GROSS_CORRECTION)?,
        tick_increment: fit(narrow(keeper.tick_increment()), 0)?,
        std_tick_increment: bytemuck::cast(fit(narrow(keeper.std_tick_increment()), 0)?),
        event_offset: [fit(event_offset, mask & EVENT_OFFSET)?, event.agent_word],
        event_time: fit(event.time.try_into().ok(), mask & EVENT_TIME)?,
        daylight: zone.daylight.into(),
        timezone_offset: zone.timezone_offset,
        tzname: zone.tzname.map(i32::from),
        timezone_string: zone.timezone_string,
        daylight_offset: zone.daylight_offset,
        daylight_on_off: zone.daylight_on_off.into(),
        start_ds_time: fit(seconds(zone.start_ds_time), mask & START_DST)?,
        stop_ds_time: fit(seconds(zone.stop_ds_time), mask & STOP_DST)?,
    })
}

fn set_fields(keeper: &mut Timekeeper, mask: u32, new: &SyncClock) -> Result<()> {
    // A caller may hand back all that it got, so long as it changed only what it may.
    let old = structure(keeper, mask & READ_ONLY)?;
    if fields(mask & READ_ONLY).any(|at| bytes_of(&old).get(at.clone()) != bytes_of(new).get(at)) {
        return Err(Errno::Invalid);
    }
    let asks = |bit| mask & bit != 0;
    if asks(CLOCK) {
        keeper.set_time(Instant::after_epoch(widen(new.clock[0].into(), new.clock[1])))?;
    }
    // A value that the caller merely read back keeps its 64-bit fraction.
    let span = |bit, pair: [i32; 2], exact: Span| match narrow(exact) {
        rounded if !asks(bit) || rounded == Some(pair) => exact,
        _ => widen(pair[0].into(), pair[1] as u32),
    };
    let running = keeper.adjustment();
    let adjustment = Adjustment {
        count: if asks(ADJUSTMENT_COUNT) { new.adjustment_count } else { running.count },
        value: span(ADJUSTMENT, new.adjustment_value, running.value),
        gross_correction: span(GROSS_CORRECTION, new.gross_correction, running.gross_correction),
    };
    if asks(TICK_INCREMENT) {
        let unchanged = new.tick_increment == old.tick_increment;
        let exact = if unchanged { keeper.tick_increment() } else { keeper.std_tick_increment() };
        keeper.set_adjustment(Adjustment::NONE)?;
        keeper.set_tick_increment(span(TICK_INCREMENT, new.tick_increment, exact))?;
    }
    if asks(TICK_INCREMENT | ADJUSTMENT | GROSS_CORRECTION | ADJUSTMENT_COUNT) {
        keeper.set_adjustment(adjustment)?;
    }
    if asks(STATUS) {
        keeper.set_sync_flags(SyncFlags::from_bits_truncate(new.status_flags));
    }
    if asks(EVENT_TIME) {
        keeper.scheduled.time = new.event_time.into();
    }
    if asks(EVENT_OFFSET) {
        keeper.scheduled.offset = Span::from_secs(new.event_offset[0].into());
        keeper.scheduled.agent_word = new.event_offset[1];
    }
    Ok(keeper.scheduled_step().map_or(Ok(()), |step| check_range(step.at + step.offset))?)
}

impl<C: Counter, B: Board, U: Caller> Call<'_, C, B, U> {
    pub(super) fn get_sync_clock_fields(&mut self, mask: u32, address: u64) -> Result {
        let mut reply: SyncClock = self.copy_in(address)?;
        if mask & !ALL != 0 {
            return Err(Errno::Invalid);
        }
        let mut rtc = None;
        if mask & HARDWARE_CLOCK != 0 {
            self.require_privilege()?;
            self.copy_out(address, &reply)?;
            rtc = Some(self.board.read_rtc().ok_or(Errno::Io)?);
        }
        let current = self.transact(|keeper| {
            // The RTC gives the whole seconds, and the clock keeps its fraction.
            let time = rtc.map(|rtc| rtc + keeper.now().fraction());
            time.filter(|&time| time != keeper.now())
                .map_or(Ok(()), |time| keeper.set_time(time))?;
            structure(keeper, mask)
        })?;
        for at in fields(mask) {
            bytes_of_mut(&mut reply)[at.clone()].copy_from_slice(&bytes_of(&current)[at]);
        }
        self.copy_out(address, &reply).map(|()| 0)
    }

    pub(super) fn set_sync_clock_fields(&mut self, mask: u32, address: u64) -> Result {
        let new: SyncClock = self.copy_in(address)?;
        self.require_privilege()?;
        if mask & !ALL != 0 {
            return Err(Errno::Invalid);
        }
        let writes_rtc = mask & HARDWARE_CLOCK != 0;
        let time = (mask & CLOCK != 0).then(|| Instant::from_unix(new.clock[0].into()));
        if writes_rtc && !self.board.rtc_can_hold(time.unwrap_or(self.clock.coarse())) {
            return Err(Errno::Io);
        }
        self.transact(|keeper| set_fields(keeper, mask, &new))?;
        if writes_rtc {
            self.board.write_rtc();
        }
        Ok(0)
    }

    pub(super) fn get_clock_status(&mut self, address: u64) -> Result {
        let keeper = self.clock.lock();
        let (words, flags) = (clock_words(keeper.now()), keeper.sync_flags().bits());
        drop(keeper);
        let [seconds, fraction] = words.ok_or(Errno::Overflow)?;
        self.copy_out(address, &[seconds, fraction, flags]).map(|()| 0)
    }
}
