//! Precision mode: estimates offset and frequency for each source, then selects and combines.
//!
//! A [`path`] learns a source's delays, and so turns a sample into a [`measurement`]. A [`tracker`]
//! feeds that to [`kalman`] filters. The [`estimator`] keeps each tracker in a [`slot`], drops
//! falsetickers, and weights the rest by [`combine`]. [`drift`] saves the frequency. They compute
//! in integers, through [`real`] and [`log`].

mod combine;
mod drift;
mod estimator;
mod kalman;
mod log;
mod measurement;
mod path;
mod real;
mod slot;
mod tracker;

pub use drift::{Drift, DriftError};
pub(crate) use estimator::Estimator;
