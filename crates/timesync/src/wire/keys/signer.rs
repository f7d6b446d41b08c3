//! A packet's signature: the key's identifier and the tag of all that comes before.

use super::key::{Keys, Tag};
use crate::wire::{Kind, PACKET_LEN, SIGNED_LEN};

/// How many recent requests and advertisements are remembered, to reject replays of them.
const REMEMBERED: usize = 32;

#[derive(Clone, Debug)]
pub(crate) struct Signer {
    pub keys: Keys,
    /// The first 8 bytes of recent tags, including those we sent, so that no replay is accepted.
    seen: heapless::HistoryBuf<u64, REMEMBERED>,
}

impl Signer {
    pub const NEW: Self = Self { keys: Keys::new(), seen: heapless::HistoryBuf::new() };

    pub fn has_keys(&self) -> bool {
        self.keys.ids().next().is_some()
    }

    pub fn has_key(&self, id: u32) -> bool {
        self.keys.get(id).is_some()
    }

    /// `None` if there is no such key.
    pub fn sign(&mut self, id: u32, header: &[u8; PACKET_LEN]) -> Option<[u8; SIGNED_LEN]> {
        let (tag, mut signed) = (self.keys.get(id)?.tag(header), [0; SIGNED_LEN]);
        self.is_new(header, &tag);
        signed[..PACKET_LEN].copy_from_slice(header);
        signed[PACKET_LEN..][..4].copy_from_slice(&id.to_be_bytes());
        signed[PACKET_LEN + 4..].copy_from_slice(&tag);
        Some(signed)
    }

    /// The key that has signed a payload, if it is one of ours and the payload is no repeat.
    pub fn verify(&mut self, payload: &[u8]) -> Option<u32> {
        let (rest, tag) = payload.split_last_chunk()?;
        let (message, id) = rest.split_last_chunk()?;
        let (header, id) = (message.first_chunk()?, u32::from_be_bytes(*id));
        (self.keys.get(id)?.verifies(message, tag) && self.is_new(header, tag)).then_some(id)
    }

    /// Returns false for a replay. Replies are not remembered, since a request accepts only one.
    fn is_new(&mut self, header: &[u8; PACKET_LEN], tag: &Tag) -> bool {
        let print = u128::from_le_bytes(*tag) as u64;
        let is_new = !self.seen.contains(&print);
        if is_new && matches!(Kind::of(header), Some(Kind::Request | Kind::Broadcast)) {
            self.seen.write(print);
        }
        is_new
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn signer(id: u32, key: &[u8]) -> Signer {
        let mut signer = Signer::NEW;
        signer.keys.insert(id, key).unwrap();
        signer
    }

    proptest! {
        #![proptest_config(crate::wire::seeded(1024, 8573))]

        #[test]
        fn a_signed_packet_verifies_only_whole_and_under_its_own_key(
            header: [u8; PACKET_LEN],
            (id, key, long) in (1..u32::MAX, any::<[u8; 32]>(), any::<bool>()),
            (bit, length) in (0..SIGNED_LEN * 8, 0..100_usize),
        ) {
            let (key, other) = if long { (&key[..], &key[..16]) } else { (&key[..16], &key[..]) };
            let signed = signer(id, key).sign(id, &header).unwrap();
            prop_assert_eq!((&signed[..48], &signed[48..52]), (&header[..], &id.to_be_bytes()[..]));

            let (mut flipped, mut resized) = (signed, signed.to_vec());
            flipped[bit / 8] ^= 1 << (bit % 8);
            resized.resize(length, 0);
            prop_assert_eq!(signer(id, key).verify(&flipped), None);
            prop_assert_eq!(signer(id, key).verify(&resized).is_some(), length == SIGNED_LEN);
            prop_assert_eq!(signer(id, other).verify(&signed), None);
            prop_assert_eq!(signer(id + 1, key).verify(&signed), None);
            prop_assert_eq!(signer(id, key).verify(&signed), Some(id));
        }

        #[test]
        fn the_tag_covers_extension_fields(message in prop::collection::vec(any::<u8>(), 0..200)) {
            let mut signer = signer(7, &[9; 16]);
            let tag = signer.keys.get(7).unwrap().tag(&message);
            let signed = [&message[..], &[0, 0, 0, 7], &tag].concat();
            prop_assert_eq!(signer.verify(&signed).is_some(), message.len() >= PACKET_LEN);
        }
    }
}
