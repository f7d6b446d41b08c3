//! The keys that a server holds.

use core::fmt;

use super::error::KeyError;
use super::key::Key;

/// The most keys that a server holds.
pub const MAX_KEYS: usize = 16;

/// Secret keys, each with the identifier that packets name it by. A key cannot be read back, and
/// `Debug` shows only the identifiers.
#[derive(Clone, Default)]
pub struct Keys(heapless::Vec<(u32, Key), MAX_KEYS>);

impl Keys {
    /// No keys.
    pub const fn new() -> Self {
        Self(heapless::Vec::new())
    }

    /// Adds a key of 16 bytes for AES-128, or of 32 for AES-256.
    pub fn insert(&mut self, id: u32, key: &[u8]) -> Result<(), KeyError> {
        let key = Key::new(key).ok_or(KeyError::Length)?;
        match id {
            0 => Err(KeyError::Id),
            _ if self.get(id).is_some() => Err(KeyError::Duplicate(id)),
            _ => self.0.push((id, key)).map_err(|_| KeyError::TooMany),
        }
    }

    /// The identifiers, in the order in which the keys were added.
    pub fn ids(&self) -> impl Iterator<Item = u32> {
        self.0.iter().map(|&(id, _)| id)
    }

    pub(super) fn get(&self, wanted: u32) -> Option<&Key> {
        self.0.iter().find_map(|(id, key)| (*id == wanted).then_some(key))
    }
}

impl fmt::Debug for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.ids()).finish()
    }
}
