//! Serving time: [`rate_limit`] decides which requests are answered, and [`system`] fills in
//! replies and advertisements.

mod rate_limit;
mod system;

pub(crate) use rate_limit::RateLimiter;
pub(crate) use system::{LOCAL_STRATUM, SystemVariables};
