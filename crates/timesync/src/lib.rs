//! Network time for [`syncclock`]: NetWare's TIMESYNC servers and a precision mode, over NTPv4.
//!
//! The crate has no sockets, heap or threads. Packets and times go in, and [`Action`]s come out.
//! A host needs one UDP port, and this loop:
//!
//! ```
//! use core::net::SocketAddr;
//! use syncclock::{Clock, Counter, Stamp};
//! use syncclock_timesync::{Action, Mode, Settings, SettingsError, TimeSync};
//!
//! # fn send(_: SocketAddr, _: &[u8]) {}
//! fn follow(server: SocketAddr, random: [u8; 16]) -> Result<TimeSync, SettingsError> {
//!     let mut settings = Settings::default();
//!     settings.add_source(server)?;
//!     settings.mode = Mode::Precision;
//!     settings.configured_sources = true;
//!     let mut timesync = TimeSync::new(random);
//!     timesync.configure(settings)?;
//!     Ok(timesync)
//! }
//!
//! /// For each packet, with the `clock.stamp()` that its interrupt took.
//! fn on_packet(
//!     timesync: &mut TimeSync,
//!     clock: &Clock<impl Counter>,
//!     (from, payload, arrived): (SocketAddr, &[u8], Stamp),
//! ) {
//!     let reply = timesync.receive_signed(&clock.lock(), from, payload, arrived);
//!     if let Some(reply) = reply {
//!         send(from, &reply);
//!     }
//!     on_second(timesync, clock);
//! }
//!
//! /// At least once a second.
//! fn on_second(timesync: &mut TimeSync, clock: &Clock<impl Counter>) {
//!     loop {
//!         let Some(action) = timesync.poll(&mut clock.lock()) else { break };
//!         match action {
//!             Action::Send(to, payload) => send(to, &payload),
//!             Action::SendSigned(to, payload) => send(to, &payload),
//!             Action::Notify(notice) => println!("{notice}"),
//!             _ => {} // This host does not advertise, and has no hardware clock.
//!         }
//!     }
//! }
//! ```
//!
//! Both calls lock the clock, so make them outside interrupt handlers. Precision mode uses `f64`,
//! which a soft-float target computes without touching the FPU.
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
// *Raw* time is the clock before any correction. A *plain* server speaks NTP but not TIMESYNC.
mod action;
mod discipline;
mod node;
mod precision;
mod select;
mod server;
mod settings;
mod source;
mod wire;

pub use action::{Action, Notice};
pub use node::{Report, TimeSync};
pub use precision::{Drift, DriftError};
pub use settings::{MAX_SOURCES, Mode, ServerType, Settings, SettingsError};
pub use source::{Condition, SourceReport};
#[cfg(feature = "keys")]
pub use wire::keys::{KeyError, KeyFileError, Keys, MAX_KEYS};
pub use wire::{PACKET_LEN, Payload, SIGNED_LEN};

/// NTP's UDP port.
pub const PORT: u16 = 123;
