//! Network time for [`syncclock`]: NetWare's TIMESYNC servers and a precision mode, over NTPv4.
//!
//! The crate needs no heap, no threads and no FPU. You supply one UDP port as a [`Socket`], and call
//! [`TimeSync::run`]:
//!
//! ```
//! use core::net::SocketAddr;
//! use syncclock::system::{Platform, SystemClock};
//! use syncclock_timesync::{Mode, Settings, SettingsError, Socket, TimeSync};
//!
//! /// `timesync` is too large for a small stack, so keep it in a `static`.
//! fn follow(
//!     timesync: &mut TimeSync,
//!     clock: &SystemClock<impl Platform>,
//!     socket: &mut impl Socket,
//!     server: SocketAddr,
//! ) -> Result<(), SettingsError> {
//!     let mut settings = Settings::default();
//!     settings.add_source(server)?;
//!     settings.mode = Mode::Precision;
//!     settings.configured_sources = true;
//!     timesync.configure(settings)?;
//!     timesync.set_secret(random_bytes());
//!     loop {
//!         wait_for_a_datagram_or(timesync.run(clock, socket));
//!     }
//! }
//! # fn random_bytes() -> [u8; 16] { [0; 16] }
//! # fn wait_for_a_datagram_or(_: syncclock::Span) {}
//! ```
//!
//! The `keys` feature adds NTP's symmetric keys: give them to `TimeSync::set_keys`, and choose one
//! with [`Settings::key`] or [`Settings::add_source_with_key`].
//!
//! No call takes more than 2 KiB of stack. The phases of a poll are kept out of line to that end,
//! so that their frames do not add up.
#![cfg_attr(not(test), no_std)]
#![forbid(unsafe_code)]

// A packet's way from the wire to the clock. `node` holds `TimeSync`, which calls each stage.
//
// | Folder       | Stage                                                         |
// | ------------ | ------------------------------------------------------------- |
// | `wire`       | Authenticates and parses the packet                           |
// | `server`     | Answers it, if it is a request                                |
// | `source`     | Polls the sources, and makes a sample of each reply           |
// | `select`     | Picks the samples that count; classic mode combines them here |
// | `precision`  | Filters and combines them in precision mode                   |
// | `discipline` | Steps or slews the clock, and sets its error bounds           |
//
// The stages work from a `snapshot` of the clock, and take its `lock` only to apply a result.
//
// *Raw* time is the clock before any correction. A *plain* server speaks NTP but not TIMESYNC.
mod action;
mod discipline;
mod lock;
mod node;
mod precision;
mod select;
mod server;
mod settings;
mod snapshot;
mod socket;
mod source;
mod wire;

pub use action::Notice;
pub use node::{Report, TimeSync};
pub use precision::{Drift, DriftError};
pub use settings::{MAX_SOURCES, Mode, ServerType, Settings, SettingsError};
pub use socket::{Datagram, PORT, Socket};
pub use source::{Condition, SourceReport};
#[cfg(feature = "keys")]
pub use wire::keys::{KeyError, KeyFileError, Keys, MAX_KEYS};
pub use wire::{PACKET_LEN, SIGNED_LEN};
// What `run` is made of. Earlier releases left the loop to the kernel, so these names stay.
#[doc(hidden)]
pub use {action::Action, wire::Payload};
