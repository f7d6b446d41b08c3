//! The keys that a server holds, and the AES-CMAC tag that one gives a message (RFC 4493).

use core::fmt;

use aes::{Aes128Enc, Aes256Enc};
use cmac::digest::consts::U16;
use cmac::digest::{self, CtOutput, FixedOutputReset};
use cmac::{Cmac, KeyInit};

/// What is wrong with a key. It holds no part of the key, or of the line that the key was on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// The line does not have two or three words before its comment.
    #[error(
        "expected `ID TYPE KEY` in ASCII, such as `1 AES128 HEX:` and 32 digits, and then at most a `#` comment"
    )]
    Syntax,
    /// The identifier is 0, or is no number.
    #[error("a key's ID must be 1 to 4294967295")]
    Id,
    /// The type is no hash function, and no cipher that is supported.
    #[error(
        "a key's type must be AES128 or AES256, ntpd's or NTPsec's name for one, or a hash, which is skipped"
    )]
    Type,
    /// A key that must be hexadecimal is not.
    #[error(
        "a key after `HEX:`, or one too long to be text, must be pairs of the digits 0 to 9 and A to F"
    )]
    Hex,
    /// The key is too short or too long for its cipher.
    #[error("an AES128 key has 16 bytes (32 digits), and an AES256 key 32 (64 digits)")]
    Length,
    /// Another key has this identifier.
    #[error("there is a key {0} already")]
    Duplicate(u32),
    /// There are [`MAX_KEYS`] already.
    #[error("at most 16 AES keys can be held")]
    TooMany,
    /// The type is ntpd's, and the key has a prefix of chrony's that ntpd would take as part of it.
    #[error(
        "ntpd would take `HEX:` or `ASCII:` as part of so short a key; write the key as 32 digits"
    )]
    Ambiguous,
}

/// Why a key file was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyFileError {
    /// This line, counted from 1, is wrong.
    #[error("line {0}: {1}")]
    Line(usize, KeyError),
    /// It has no key that can be used.
    #[error("there is no AES128 or AES256 key; `chronyc keygen 1 AES128` prints one")]
    NoKey,
}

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

pub(super) type Tag = [u8; 16];

/// An AES key. It is expanded for each packet, since the round keys are many times larger.
#[derive(Clone)]
pub(super) enum Key {
    Aes128([u8; 16]),
    Aes256([u8; 32]),
}

impl Key {
    pub fn new(bytes: &[u8]) -> Option<Self> {
        bytes.try_into().map(Self::Aes128).or_else(|_| bytes.try_into().map(Self::Aes256)).ok()
    }

    pub fn tag(&self, message: &[u8]) -> Tag {
        match self {
            Self::Aes128(key) => tag::<Cmac<Aes128Enc>>(key.into(), message),
            Self::Aes256(key) => tag::<Cmac<Aes256Enc>>(key.into(), message),
        }
    }

    /// Compares in constant time.
    pub fn verifies(&self, message: &[u8], tag: &Tag) -> bool {
        let guarded = |tag: Tag| CtOutput::<Cmac<Aes128Enc>>::new(tag.into());
        guarded(self.tag(message)) == guarded(*tag)
    }
}

/// Out of line, so that the stack holds the round keys of one cipher only.
#[inline(never)]
fn tag<M: KeyInit + FixedOutputReset<OutputSize = U16>>(
    key: &digest::Key<M>,
    message: &[u8],
) -> Tag {
    let mut mac = M::new(key);
    mac.update(message);
    mac.finalize_fixed_reset().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bytes(words: &[u128]) -> Vec<u8> {
        words.iter().flat_map(|word| word.to_be_bytes()).collect()
    }

    /// The examples of NIST SP 800-38B. RFC 4493 repeats those for AES-128.
    #[test]
    fn the_published_examples_give_their_tags_and_no_other_verifies() {
        let message = bytes(&[
            0x6bc1bee2_2e409f96_e93d7e11_7393172a,
            0xae2d8a57_1e03ac9c_9eb76fac_45af8e51,
            0x30c81c46_a35ce411_e5fbc119_1a0a52ef,
            0xf69f2445_df4f9b17_ad2b417b_e66c3710,
        ]);
        let short = [0x2b7e1516_28aed2a6_abf71588_09cf4f3c];
        let long = [0x603deb10_15ca71be_2b73aef0_857d7781, 0x1f352c07_3b6108d7_2d9810a3_0914dff4];
        for (key, length, tag) in [
            (&short[..], 40, 0xdfa66747_de9ae630_30ca3261_1497c827_u128),
            (&short[..], 64, 0x51f0bebf_7e3b9d92_fc497417_79363cfe),
            (&long[..], 40, 0xaaf3d8f1_de5640c2_32f5b169_b9c911e6),
            (&long[..], 64, 0xe1992190_549f6ed5_696a2c05_6c315410),
        ] {
            let (key, message) = (Key::new(&bytes(key)).unwrap(), &message[..length]);
            assert_eq!(key.tag(message), tag.to_be_bytes());
            assert!(key.verifies(message, &tag.to_be_bytes()));
            assert!((0..128).all(|bit| !key.verifies(message, &(tag ^ 1 << bit).to_be_bytes())));
        }
    }
}
