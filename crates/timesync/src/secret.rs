//! Numbers that nobody without the key can predict.

use core::fmt;
use core::hash::{Hash, Hasher};

use siphasher::sip::SipHasher24;

use crate::packet::Timestamp;

#[derive(Clone)]
pub(crate) struct Secret {
    key: [u8; 16],
    nonces: u64,
}

impl Secret {
    pub const fn new(key: [u8; 16]) -> Self {
        Self { key, nonces: 0 }
    }

    /// The count goes on, so no nonce comes twice even if the key is the same.
    pub fn set_key(&mut self, key: [u8; 16]) {
        self.key = key;
    }

    pub fn hash(&self, value: impl Hash) -> u64 {
        let mut hasher = SipHasher24::new_with_key(&self.key);
        value.hash(&mut hasher);
        hasher.finish()
    }

    /// The transmit field of a request. A forged reply has to guess it.
    pub fn nonce(&mut self) -> Timestamp {
        self.nonces += 1;
        Timestamp(self.hash(self.nonces).max(1))
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret")
    }
}
