//! The timeouts of the waits that are the kernel's own.

use super::call::{Call, Name};
use super::layout::{LONGEST, Result, Unit, arguments};
use crate::calls::{Caller, Errno, Width};
use crate::{Clock, Counter, Deadline, Scale, Span, timer};

const FUTEX_WAIT: u32 = 0;
const FUTEX_LOCK_PI: u32 = 6;
const FUTEX_WAIT_BITSET: u32 = 9;
const FUTEX_WAIT_REQUEUE_PI: u32 = 11;
const FUTEX_LOCK_PI2: u32 = 13;
const FUTEX_PRIVATE_FLAG: u32 = 128;
const FUTEX_CLOCK_REALTIME: u32 = 256;

/// The timeout of a `futex`, `poll`, `ppoll`, `select`, `pselect6` or `rt_sigtimedwait`.
#[derive(Clone, Copy, Debug)]
pub struct Timeout {
    deadline: Option<Deadline>,
    /// Where and how to write what is left; or address 0.
    remainder: (Width, u64),
    unit: Unit,
}

impl Timeout {
    /// Finds the timeout among a call's arguments, and checks it as Linux does. Any other call is
    /// [`Errno::Invalid`].
    pub fn new(
        clock: &Clock<impl Counter>,
        caller: &mut impl Caller,
        Call { name, width }: Call,
        args: [u64; 6],
    ) -> Result<Self> {
        let args = arguments(width, args);
        let unit = if name == Name::Select { Unit::Micros } else { Unit::Nanos };
        let unwritten = |deadline| Self { deadline, remainder: (width, 0), unit };
        let address = match name {
            Name::Ppoll | Name::RtSigtimedwait => args[2],
            Name::Select | Name::Pselect6 => args[4],
            Name::Futex => {
                return futex(clock, caller, (width, args[3]), args[1] as u32).map(unwritten);
            }
            Name::Poll => {
                let millis = Some(args[2] as i32).filter(|&millis| millis >= 0);
                return Ok(unwritten(millis.map(|it| after(clock, Span::from_millis(it.into())))));
            }
            _ => return Err(Errno::Invalid),
        };
        if address == 0 {
            return Ok(unwritten(None));
        }
        let length = match (unit, unit.read(caller, width, address)?) {
            // `select` alone takes a million microseconds or more.
            (Unit::Micros, [seconds, micros]) => {
                unit.span(seconds.saturating_add(micros / 1_000_000), micros % 1_000_000)?
            }
            (Unit::Nanos, [seconds, nanos]) => unit.span(seconds, nanos)?,
        };
        let is_written = name != Name::RtSigtimedwait && length > Span::ZERO;
        let remainder = (width, if is_written { address } else { 0 });
        Ok(Self { deadline: Some(after(clock, length)), remainder, unit })
    }

    /// When the wait ends, or `None` if it has no timeout.
    pub const fn deadline(&self) -> Option<Deadline> {
        self.deadline
    }

    /// Writes the time that is left over the timeout, if the call is one that does. Call it however
    /// the wait has ended. As in Linux, a timeout in read-only memory is no error.
    pub fn write_back(&self, clock: &Clock<impl Counter>, caller: &mut impl Caller) {
        if let (Some(deadline), (_, 1..)) = (self.deadline, self.remainder) {
            let left = (deadline.at - clock.monotonic()).max(Span::ZERO);
            _ = self.unit.write_time(caller, self.remainder, left);
        }
    }
}

fn after(clock: &Clock<impl Counter>, length: Span) -> Deadline {
    timer::after(clock, length.min(LONGEST))
}

/// The argument is a timeout only for the operations that wait, and a length only for the oldest.
fn futex(
    clock: &Clock<impl Counter>,
    caller: &mut impl Caller,
    (width, address): (Width, u64),
    operation: u32,
) -> Result<Option<Deadline>> {
    let is_realtime = operation & FUTEX_CLOCK_REALTIME != 0;
    let operation = operation & !(FUTEX_PRIVATE_FLAG | FUTEX_CLOCK_REALTIME);
    let chooses_clock =
        matches!(operation, FUTEX_WAIT_BITSET | FUTEX_WAIT_REQUEUE_PI | FUTEX_LOCK_PI2);
    let has_time =
        address != 0 && (chooses_clock || matches!(operation, FUTEX_WAIT | FUTEX_LOCK_PI));
    let time = has_time.then(|| Unit::Nanos.read_time(caller, width, address)).transpose()?;
    if is_realtime && !chooses_clock {
        return Err(Errno::NotImplemented);
    }
    let scale =
        if is_realtime || operation == FUTEX_LOCK_PI { Scale::Utc } else { Scale::Monotonic };
    Ok(time
        .map(|at| if operation == FUTEX_WAIT { after(clock, at) } else { Deadline { scale, at } }))
}
