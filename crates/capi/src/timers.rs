//! Timer queues, and the busy delay.

use core::ffi::{c_int, c_void};
use core::{mem, ptr, slice};

use syncclock::timer::{self, DelayError, Queue, Refused, Slot, TimerId};
use syncclock::{Deadline, Scale, Span, Timespec};

use crate::constants::{SYNCCLOCK_EAGAIN, SYNCCLOCK_ENODEV};
use crate::machine::CLOCK;
use crate::values::{INVALID, checked, clock_id, nanos};

/// The time given to `syncclock_timer_set` is one that the clock will show, and not a length.
pub const SYNCCLOCK_TIMER_ABSTIME: c_int = 1;

/// A queue of timers. Calls on one queue must not overlap, so keep it under a lock of yours that
/// shuts out the timer interrupt. Until `syncclock_timers_init` it is all zeros, and has no room.
#[repr(C, align(16))]
pub struct CTimers {
    opaque: [u64; 8],
}

/// Room for one timer.
#[repr(C, align(16))]
pub struct CTimerSlot {
    opaque: [u64; 14],
}

/// Names a timer to its queue. It never comes to name a later one, and all zeros name none.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct CTimerId {
    serial: u64,
    slot: u32,
}

/// A timer whose time has come.
#[repr(C)]
pub struct CExpired {
    /// What it was set with.
    pub value: *mut c_void,
    /// Its id.
    pub id: CTimerId,
    /// The clock that it ran on.
    pub clock_id: c_int,
    /// When it was due on that clock.
    pub deadline: Timespec,
    /// How many more of its periods have ended since then.
    pub overruns: u64,
}

type Value = *mut c_void;
type Timers = Queue<Value, Slots>;

const _: () = assert!(size_of::<Timers>() <= size_of::<CTimers>());
const _: () = assert!(size_of::<Slot<Value>>() <= size_of::<CTimerSlot>());

/// The kernel's array, or null.
struct Slots(*mut Slot<Value>, usize);

impl Slots {
    /// # Safety
    ///
    /// `slots` is null, or an array of `count` that nothing else uses.
    unsafe fn new(slots: *mut CTimerSlot, count: usize) -> Option<Self> {
        let slots =
            Some(slots.cast::<Slot<Value>>()).filter(|it| !it.is_null() && it.is_aligned())?;
        // SAFETY: the caller vouches for the array, and the assertion above for the size.
        (0..count).for_each(|index| unsafe { slots.add(index).write(Slot::EMPTY) });
        Some(Self(slots, count))
    }
}

impl AsRef<[Slot<Value>]> for Slots {
    fn as_ref(&self) -> &[Slot<Value>] {
        // SAFETY: `new` filled the array, which was given to this queue.
        if self.0.is_null() { &[] } else { unsafe { slice::from_raw_parts(self.0, self.1) } }
    }
}

impl AsMut<[Slot<Value>]> for Slots {
    fn as_mut(&mut self) -> &mut [Slot<Value>] {
        if self.0.is_null() {
            &mut []
        } else {
            // SAFETY: as in `as_ref`.
            unsafe { slice::from_raw_parts_mut(self.0, self.1) }
        }
    }
}

impl CTimers {
    fn queue(&mut self) -> &mut Timers {
        // SAFETY: it has the room and the alignment, and holds a queue. All zeros are an empty one.
        unsafe { &mut *ptr::from_mut(self).cast() }
    }
}

impl From<CTimerId> for TimerId {
    fn from(id: CTimerId) -> Self {
        Self::from_bits((id.slot, id.serial))
    }
}

impl From<TimerId> for CTimerId {
    fn from(id: TimerId) -> Self {
        let (slot, serial) = id.to_bits();
        Self { serial, slot }
    }
}

/// Makes an empty queue with room for `count` timers. Returns 0 or `-EINVAL`.
///
/// # Safety
///
/// `slots` is an array of `count`, which nothing else uses while the queue does.
///
/// No lock. Stack: 256 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_timers_init(
    timers: *mut CTimers,
    slots: *mut CTimerSlot,
    count: usize,
) -> c_int {
    let timers = Some(timers.cast::<Timers>()).filter(|it| !it.is_null() && it.is_aligned());
    checked(|| {
        // SAFETY: the caller vouches for both, and the assertion above for the queue's size.
        unsafe { timers?.write(Queue::with_slots(Slots::new(slots, count)?)) };
        Some(())
    })
}

/// Gives a new queue a number, such as its CPU's. `syncclock_timer_queue` then says which queue to
/// lock for an id, which names no timer in a queue with another number.
///
/// No lock. Stack: 256 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_timers_number(timers: Option<&mut CTimers>, number: u8) {
    let Some(timers) = timers else { return };
    let queue = mem::replace(timers.queue(), Queue::with_slots(Slots(ptr::null_mut(), 0)));
    *timers.queue() = queue.numbered(number);
}

/// The number of the queue that set a timer.
///
/// No lock. Stack: 256 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_timer_queue(id: CTimerId) -> u8 {
    TimerId::from(id).queue()
}

/// Moves the timers into a new array of `count` slots, and leaves the old one free. Every id stays
/// good. Returns 0, or `-EINVAL` if the array is null or smaller.
///
/// # Safety
///
/// As for `syncclock_timers_init`, and the two arrays do not overlap.
///
/// No lock. Stack: 512 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_timers_grow(
    timers: Option<&mut CTimers>,
    slots: *mut CTimerSlot,
    count: usize,
) -> c_int {
    // SAFETY: the caller vouches for the array.
    checked(|| timers?.queue().grow(unsafe { Slots::new(slots, count) }?).ok().map(drop))
}

/// Sets a timer on one of `SYNCCLOCK_CLOCK_*`, as `timer_settime` does. With the flag
/// `SYNCCLOCK_TIMER_ABSTIME` it is due when that clock shows `time`. Without, it is due after at
/// least that long, whatever steps and leaps come. Unless `period` is null or zero, it then repeats.
/// `id` may be null. Returns 0, `-EINVAL`, or `-EAGAIN` if the queue is full.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_timer_set(
    timers: Option<&mut CTimers>,
    clock_id: c_int,
    flags: c_int,
    time: Option<&Timespec>,
    period: Option<&Timespec>,
    value: *mut c_void,
    id: Option<&mut CTimerId>,
) -> c_int {
    let period = period.map_or(Some(Span::ZERO), length);
    let (Some(timers), Some(first), Some(period)) =
        (timers, deadline(clock_id, flags, time), period)
    else {
        return INVALID;
    };
    let set = match period {
        Span::ZERO => timers.queue().set(first, value),
        _ => timers.queue().set_periodic(first, period, value),
    };
    match (set, id) {
        (Ok(set), Some(id)) => *id = set.into(),
        (Ok(_), None) => {}
        (Err(Refused::Full(_)), _) => return -SYNCCLOCK_EAGAIN,
        (Err(_), _) => return INVALID,
    }
    0
}

/// Gives a timer a new time and period, which are as for `syncclock_timer_set`. It keeps its id.
/// Returns 0, or `-EINVAL` for a bad time, or if it has fired or been cancelled.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_timer_rearm(
    timers: Option<&mut CTimers>,
    id: CTimerId,
    clock_id: c_int,
    flags: c_int,
    time: Option<&Timespec>,
    period: Option<&Timespec>,
) -> c_int {
    checked(|| {
        let (first, period) =
            (deadline(clock_id, flags, time)?, period.map_or(Some(Span::ZERO), length)?);
        timers?.queue().rearm(id.into(), first, period).then_some(())
    })
}

/// Gives when a timer is next due and its period; either pointer may be null. Returns the clock that
/// it runs on, or `-EINVAL` if it has fired or been cancelled.
///
/// No lock. Stack: 512 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_timer_get(
    timers: Option<&mut CTimers>,
    id: CTimerId,
    deadline: Option<&mut Timespec>,
    period: Option<&mut Timespec>,
) -> c_int {
    let (Some(queue), id) = (timers.map(CTimers::queue), id.into()) else { return INVALID };
    let Some((due, length)) = queue.deadline(id).zip(queue.period(id)) else { return INVALID };
    for (place, time) in [(deadline, due.at), (period, length)] {
        if let Some(place) = place {
            *place = time.into();
        }
    }
    clock_id(due.scale)
}

/// Replaces what a timer carries, and returns whether it is set.
///
/// No lock. Stack: 256 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_timer_set_value(
    timers: Option<&mut CTimers>,
    id: CTimerId,
    value: *mut c_void,
) -> bool {
    timers.and_then(|it| it.queue().value_mut(id.into())).map(|old| *old = value).is_some()
}

/// Cancels every timer for which `matches(value, argument)` is true, or without that function every
/// timer whose value is the `argument`. Returns how many.
///
/// # Safety
///
/// `matches` is safe to call so, and does not use the queue.
///
/// No lock. Stack: 512 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_timers_cancel_all(
    timers: Option<&mut CTimers>,
    matches: Option<unsafe extern "C" fn(value: *mut c_void, argument: *mut c_void) -> bool>,
    argument: *mut c_void,
) -> usize {
    let Some(timers) = timers else { return 0 };
    // SAFETY: the caller vouches for the function.
    timers
        .queue()
        .cancel_all(|&value| matches.map_or(value == argument, |it| unsafe { it(value, argument) }))
}

fn length(time: &Timespec) -> Option<Span> {
    Span::try_from(*time).ok().filter(|&span| span >= Span::ZERO)
}

fn deadline(clock_id: c_int, flags: c_int, time: Option<&Timespec>) -> Option<Deadline> {
    let (scale, time) = (Scale::from_clock_id(clock_id)?, length(time?)?);
    match (flags, scale) {
        (SYNCCLOCK_TIMER_ABSTIME, _) => Some(Deadline { scale, at: time }),
        (0, Scale::Raw | Scale::BootTime) => Some(CLOCK.deadline_after(scale, time)),
        (0, _) => Some(CLOCK.deadline_after(Scale::Monotonic, time)),
        _ => None,
    }
}

/// Removes a timer, and returns whether it was set. One that has fired is left alone.
///
/// No lock. Stack: 256 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_timer_cancel(timers: Option<&mut CTimers>, id: CTimerId) -> bool {
    timers.and_then(|it| it.queue().cancel(id.into())).is_some()
}

/// Takes the timer that is longest overdue, and returns whether one was due.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_timer_expire(
    timers: Option<&mut CTimers>,
    expired: Option<&mut CExpired>,
) -> bool {
    let (Some(timers), Some(expired)) = (timers, expired) else { return false };
    let Some(timer) = timers.queue().expire(&CLOCK) else { return false };
    *expired = CExpired {
        value: timer.value,
        id: timer.id.into(),
        clock_id: clock_id(timer.deadline.scale),
        deadline: timer.deadline.at.into(),
        overruns: timer.overruns,
    };
    true
}

/// Nanoseconds that the CPU may sleep: until a timer is due, or `syncclock_hardclock` is. On waking,
/// call that, collect the timers, and ask again. Also ask again after setting a timer, and after
/// each call that locks.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_next_wake(timers: Option<&mut CTimers>) -> i64 {
    syncclock_next_timer(timers).min(crate::tick::syncclock_next_hardclock())
}

/// The same for the timers alone, for a kernel with a periodic tick; `INT64_MAX` if none is set.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
#[inline(never)]
pub extern "C" fn syncclock_next_timer(timers: Option<&mut CTimers>) -> i64 {
    timers.and_then(|timers| timers.queue().next_timer(&CLOCK)).map_or(i64::MAX, nanos)
}

/// The count that the clock's counter will show after so many nanoseconds, such as those of
/// `syncclock_next_wake`, for a timer that compares with the counter. It wraps as the counter does,
/// and is at most half of its range away.
///
/// No lock. Stack: 512 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_count_after(nanoseconds: i64) -> u64 {
    CLOCK.count_after(Span::from_nanos(nanoseconds))
}

/// Spins for at least so many nanoseconds. Returns 0, `-EINVAL` for more than a second, or `-ENODEV`
/// if the clock is not running. It keeps up with a narrow counter's wraps, so interrupts may be off.
/// It never waits for a lock, so an NMI may call it if the `interrupts` hooks work there.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_delay(nanoseconds: i64) -> c_int {
    match timer::delay(&CLOCK, Span::from_nanos(nanoseconds)) {
        Ok(()) => 0,
        Err(DelayError::Stopped) => -SYNCCLOCK_ENODEV,
        Err(_) => INVALID,
    }
}
