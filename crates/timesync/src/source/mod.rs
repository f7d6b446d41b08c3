//! Polling. The [`table`] holds an [`association`] for each source, which turns a reply into a
//! [`sample`] and keeps the source's [`leap_warning`]. The [`schedule`] says when the next poll
//! begins, and a [`throttle`] how soon one source may be asked again.

mod association;
mod sample;
pub(crate) mod schedule;
mod table;
mod throttle;

pub use association::{Condition, SourceReport};
pub(crate) use association::{Membership, Source, candidates, indexed_candidates, weight_margin};
pub(crate) use sample::Sample;
pub(crate) use schedule::{Outcome, Schedule};
pub(crate) use table::Table;
