//! The one sum: monotonic time as an exact function of raw time.

mod adjustment;
mod term;
mod total;

pub use adjustment::Adjustment;
pub(crate) use adjustment::MAX_CORRECTION;
pub(crate) use total::{Correction, Sum};
