//! Local time: a zone's offset from UTC, its names and its daylight saving.
//!
//! A [`Zone`] is a plain value that answers for any instant. Nothing is scheduled, so a
//! transition is never late, never moves UTC, and survives any step of the clock.
//!
//! ```
//! use syncclock::{Instant, zone::Zone};
//!
//! let sydney: Zone = "AEST-10AEDT,M10.1.0,M4.1.0/3".parse()?;
//! let new_year = Instant::from_unix(1_514_764_800);
//! assert_eq!(sydney.offset_at(new_year), 11 * 3600);
//! assert_eq!(sydney.name_at(new_year), "AEDT");
//! # Ok::<(), syncclock::zone::ZoneError>(())
//! ```
//!
//! [`Zone::from_tzif`] takes a file of the tz database instead, such as `/etc/localtime`.
//!
//! A *local* time is passed as the [`Instant`](crate::Instant) at which a UTC clock would show the
//! same reading.

mod error;
mod names;
mod parse;
mod rule;
mod schedule;
mod tzif;

pub use error::{FileError, ZoneError};
pub use rule::{Day, Rule};
pub use schedule::{Zone, ZoneFields};
