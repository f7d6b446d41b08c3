//! The values of timekeeping: instants, spans, rates and their outside forms.

mod civil;
mod frequency;
mod instant;
mod posix;
mod rate;
mod rfc3339;
mod span;
mod text;
mod wide;

pub use civil::{DateError, DateTime};
pub use frequency::Frequency;
pub(crate) use frequency::span_with_rest;
pub use instant::Instant;
pub use posix::{RangeError, Timespec, Timeval};
pub use rate::Rate;
pub use span::Span;
pub(crate) use span::saturate;
pub(crate) use wide::{long_product_inline, narrow_quotient, quotient};
