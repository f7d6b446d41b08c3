//! Precision mode: estimates offset and frequency for each source, then selects and combines.
//!
//! A [`path`] learns a source's least round trip ([`floor`]) and its delay each way ([`queue`]),
//! and so turns a sample into a [`measurement`]. A [`tracker`] feeds that to a [`bank`] of
//! [`kalman`] filters. The [`estimator`] keeps each tracker in a [`slot`], drops falsetickers, and
//! weights the rest by [`combine`]. [`drift`] saves the frequency, and [`units`] converts to `f64`.

mod combine;
mod drift;
mod estimator;
mod kalman;
mod measurement;
mod path;
mod slot;
mod tracker;
mod units;

pub use drift::{Drift, DriftError};
pub(crate) use estimator::Estimator;
