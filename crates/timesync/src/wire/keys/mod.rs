//! NTP's symmetric keys (RFC 8573): `key` holds them, `file` parses them, and `signer` uses them.

mod file;
mod key;
mod signer;

pub use key::{KeyError, KeyFileError, Keys, MAX_KEYS};
pub(crate) use signer::Signer;
