//! The readers' side: what the writer publishes, and how a count becomes a time.
//!
//! A [`Frame`] turns a count into monotonic and raw time, and changes on every tick. [`Scales`]
//! turn monotonic time into everything else, and change about once a second.

mod deadline;
mod frame;
mod page;
mod reading;
mod scales;
mod word;

pub use deadline::Deadline;
pub(crate) use frame::{Frame, Line, rise};
pub use page::TimePage;
pub use reading::{Interval, Reading, Scale, Stamp};
pub(crate) use scales::{Scales, Smear};
