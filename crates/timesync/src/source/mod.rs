//! Polling. The [`table`] holds an [`association`] for each source, which turns a reply into a
//! [`sample`]. The [`schedule`] times the polls, and a [`throttle`] limits those of one source.

mod association;
mod sample;
pub(crate) mod schedule;
mod smear;
mod table;
mod throttle;

pub use association::{Condition, SourceReport};
pub(crate) use association::{Membership, Source, candidates, indexed_candidates, weight_margin};
pub(crate) use sample::Sample;
pub(crate) use schedule::{Outcome, Schedule};
pub(crate) use table::Table;
