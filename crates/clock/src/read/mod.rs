//! The page: what the writer publishes, and how a count becomes a time.
//!
//! The [line] turns a count into monotonic and raw time, and [`Scales`] turn those into everything
//! else. A [`Stretch`] is the part of both that is in use, worked out for the usual read.

mod count;
mod deadline;
mod horizon;
mod line;
#[cfg(all(any(test, feature = "vdso"), not(loom)))]
mod mapped;
mod page;
mod publish;
mod reading;
mod scales;
mod slot;
mod word;

pub use deadline::Deadline;
pub(crate) use horizon::Open;
pub(crate) use line::{
    Frame, Origin, PIECES, Piece, Stretch, cycles_to_rise, elapsed, rise, timespec, timeval,
    with_slack,
};
#[cfg(all(feature = "vdso", not(loom)))]
pub use mapped::MappedPage;
pub use page::TimePage;
pub(crate) use publish::Reach;
pub use reading::{Interval, Reading, Scale, Stamp};
pub(crate) use scales::{MAX_ERROR, Scales, Smear};
pub(crate) use slot::Slot;
