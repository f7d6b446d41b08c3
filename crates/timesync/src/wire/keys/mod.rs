//! NTP's symmetric keys: AES-CMAC, by RFC 8573.

mod file;
mod key;
mod signer;

pub use key::{KeyError, KeyFileError, Keys, MAX_KEYS};
pub(crate) use signer::Signer;
