//! NTP's symmetric keys: AES-CMAC, by RFC 8573.

mod error;
mod file;
mod key;
mod signer;

pub use error::{KeyError, KeyFileError};
pub use key::{Keys, MAX_KEYS};
pub(crate) use signer::Signer;
