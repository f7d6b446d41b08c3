//! What the policy needs from hardware.

use super::error::RtcError;
use crate::{Instant, Span};

/// What becomes of the fraction of a second in a [`Chip`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Second {
    /// It is hidden, and runs on through a write, as in a PL031.
    RunsOn,
    /// It is hidden, and a write restarts it, so that the next second shows after this long: 500 ms
    /// in an MC146818.
    Restarts(Span),
    /// It is read and written with the rest of the time, as in a goldfish RTC.
    Shown,
}

/// A real-time clock. Only `read` and `write` are required. `()` is a board with none.
///
/// The methods are called under a lock, often in the timer interrupt, so none may sleep or lock the
/// clock. The chip's *face* is the time that it shows, taken as UTC.
pub trait Chip {
    /// The face. Check that an update has not torn it.
    fn read(&self) -> Result<Instant, RtcError>;

    /// Sets the face. A chip that cannot be written returns [`RtcError::NotKept`].
    fn write(&self, time: Instant) -> Result<(), RtcError>;

    /// Whether the chip is there, and could store `time`. No other time is written.
    fn can_hold(&self, _time: Instant) -> Result<(), RtcError> {
        Ok(())
    }

    /// What becomes of the fraction of a second.
    fn second(&self) -> Second {
        Second::RunsOn
    }

    /// Sets the face without restarting its second, if the chip can. It is called soon after an
    /// update.
    fn write_keeping_phase(&self, time: Instant) -> Result<(), RtcError> {
        self.write(time)
    }

    /// Any number that changes with the second, if there is a quicker way to one than `read`; or
    /// `None` during an update.
    fn glance(&self) -> Option<u8> {
        // A chip that has begun to fail seems to change, and the read that follows finds out why.
        Some(self.read().map_or(u8::MAX, |face| face.unix_seconds() as u8 & 0x7f))
    }

    /// Whether the chip says that it has been without power. It is asked at the start, and when its time
    /// has jumped.
    fn has_lost_power(&self) -> bool {
        false
    }

    /// Switches on the interrupt that comes with each new second, and clears one that is pending.
    /// Returns whether there is one. Its handler calls the clock's `rtc_interrupt`.
    fn listen(&self) -> bool {
        false
    }

    /// Clears that interrupt, and says whether a second has begun.
    fn acknowledge(&self) -> bool {
        true
    }

    /// Says that this interrupt is not needed until the next `listen`.
    fn stop_listening(&self) {}
}

/// The chip's face, on the word of two readings that agree. One that is wrong or fails is passed over.
#[inline(never)]
pub(super) fn sure_face(chip: &impl Chip) -> Result<Instant, RtcError> {
    let (mut last, mut has_failed) = (None::<Instant>, false);
    for _ in 0..4 {
        match chip.read() {
            Ok(face) if last.is_some_and(|last| (face - last).abs() <= Span::SECOND) => {
                return Ok(face);
            }
            Ok(face) => last = Some(face),
            // A driver has waited long before it says that its chip has stopped.
            Err(why) if has_failed || why == RtcError::Stopped => return Err(why),
            Err(_) => has_failed = true,
        }
    }
    Err(RtcError::Invalid)
}

impl Chip for () {
    fn read(&self) -> Result<Instant, RtcError> {
        Err(RtcError::Absent)
    }

    fn write(&self, _: Instant) -> Result<(), RtcError> {
        Err(RtcError::Absent)
    }

    fn can_hold(&self, _: Instant) -> Result<(), RtcError> {
        Err(RtcError::Absent)
    }
}
