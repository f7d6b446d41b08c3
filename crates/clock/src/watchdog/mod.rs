//! Choosing between a machine's counters, and checking them against each other.
//!
//! A board numbers its counters from the best to the worst, and supplies them as a [`Bank`].
//! Counter 0 is the processor's: quick to read, but of a frequency that has to be measured and that
//! may change. The others are its *witnesses*, whose frequencies are fixed. A witness may wrap any
//! number of times between two checks, since the other counters say how often it did.
//!
//! Interrupts are not counted, so ticks may come at any rate, late, or only when
//! [asked for](Watchdog::next_check). In each, before `hardclock`:
//!
//! 1. Ask whether a check [is due](Watchdog::is_due), and if so [make it](Watchdog::check).
//! 2. Give the clock the cycles that the [`Finding`] says were lost, and any new frequency.
//! 3. Move the clock to the watchdog's [choice](Watchdog::choice), and [say so](Watchdog::follow).

mod bank;
mod check;
mod gauge;
mod member;
mod pace;
mod start;
mod state;
mod vote;

pub use bank::Bank;
pub use check::Finding;
pub use member::{Fault, Report};
pub use state::Watchdog;
