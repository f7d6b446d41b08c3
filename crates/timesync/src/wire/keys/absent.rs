//! The stub used without the `keys` feature. It holds no key, so settings that name one fail.

use crate::wire::{PACKET_LEN, SIGNED_LEN};

#[derive(Clone, Debug)]
pub(crate) struct Signer;

impl Signer {
    pub const NEW: Self = Self;

    pub fn has_keys(&self) -> bool {
        false
    }

    pub fn has_key(&self, _: u32) -> bool {
        false
    }

    pub fn sign(&mut self, _: u32, _: &[u8; PACKET_LEN]) -> Option<[u8; SIGNED_LEN]> {
        None
    }

    pub fn verify(&mut self, _: &[u8]) -> Option<u32> {
        None
    }
}
