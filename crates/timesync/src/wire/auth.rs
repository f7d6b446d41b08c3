//! Which packets must be signed, and with which key; and the nonces that replies must echo.

use core::fmt;
use core::hash::{Hash, Hasher};
use core::net::SocketAddr;
use core::ops::Deref;

use siphasher::sip::SipHasher24;
use syncclock::Span;

use super::keys::Signer;
use super::packet::{Kind, PACKET_LEN, SIGNED_LEN, Timestamp};
use crate::action::Action;
use crate::settings::Settings;

/// A UDP payload. It dereferences to its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Payload {
    /// The header alone.
    Plain([u8; PACKET_LEN]),
    /// The header and a signature.
    Signed([u8; SIGNED_LEN]),
}

impl Deref for Payload {
    type Target = [u8];
    fn deref(&self) -> &[u8] {
        match self {
            Self::Plain(bytes) => bytes,
            Self::Signed(bytes) => bytes,
        }
    }
}

/// A packet lacks the signature that it needs, or is a replay.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Rejected;

/// Returns the key that has signed a packet, or `None` for one that needs no signature.
#[inline(never)]
pub(crate) fn check(
    signer: &mut Signer,
    settings: &Settings,
    from: SocketAddr,
    payload: &[u8],
) -> Result<Option<u32>, Rejected> {
    let Some(kind) = Kind::of(payload).filter(|_| signer.has_keys()) else { return Ok(None) };
    let wanted = settings.key_for(from);
    let is_open = match kind {
        Kind::Request => wanted.is_none() && is_unsigned(payload),
        Kind::Reply => wanted.is_none(),
        Kind::Broadcast => false,
    };
    if is_open {
        return Ok(None);
    }
    // A request may use any key. A reply or advertisement must use the key set for its sender.
    let key = signer.verify(payload).filter(|&key| kind == Kind::Request || Some(key) == wanted);
    key.map(Some).ok_or(Rejected)
}

/// Whether only whole extension fields follow the header. The last 20 or 24 bytes are a signature,
/// whatever they look like (RFC 7822, section 7.5).
fn is_unsigned(payload: &[u8]) -> bool {
    let mut rest = payload.get(PACKET_LEN..);
    while let Some(fields @ &[_, _, high, low, ..]) = rest {
        let length = usize::from(u16::from_be_bytes([high, low]));
        if length < 16 || length % 4 != 0 || matches!(fields.len(), 20 | 24) {
            return false;
        }
        rest = fields.get(length..);
    }
    rest.is_some_and(<[u8]>::is_empty)
}

/// Signs the packet of an action, if it needs that. The settings name only keys that are held.
#[inline(never)]
pub(crate) fn sign(signer: &mut Signer, settings: &Settings, action: &mut Action) {
    let signed = match &*action {
        Action::Send(to, header) => (settings.key_for(*to))
            .and_then(|key| Some(Action::SendSigned(*to, signer.sign(key, header)?))),
        Action::Broadcast(header) => {
            settings.key.and_then(|key| signer.sign(key, header)).map(Action::BroadcastSigned)
        }
        _ => None,
    };
    *action = signed.unwrap_or(*action);
}

/// The transmit field of the request with which a signed advertisement is answered.
///
/// A signature covers neither the sender's address nor a time that we could check, so anybody can
/// repeat an advertisement. Its sender becomes a source only by signing a reply that echoes this,
/// and until then nothing is kept of it.
pub(crate) fn challenge(secret: &Secret, to: SocketAddr, raw: Span) -> Timestamp {
    Timestamp(secret.hash((to, raw.floor_secs())).max(1))
}

/// Whether a reply's `origin` is a challenge of this second or the last.
pub(crate) fn is_challenge(secret: &Secret, to: SocketAddr, origin: Timestamp, raw: Span) -> bool {
    [raw, raw - Span::SECOND].into_iter().any(|raw| challenge(secret, to, raw) == origin)
}

/// A random key for hashes and nonces that others cannot predict.
#[derive(Clone)]
pub(crate) struct Secret {
    key: [u8; 16],
    nonces: u64,
}

impl Secret {
    pub const fn new(key: [u8; 16]) -> Self {
        Self { key, nonces: 0 }
    }

    /// Keeps the counter, so no nonce repeats even if the key is the same.
    pub fn set_key(&mut self, key: [u8; 16]) {
        self.key = key;
    }

    pub fn hash(&self, value: impl Hash) -> u64 {
        let mut hasher = SipHasher24::new_with_key(&self.key);
        value.hash(&mut hasher);
        hasher.finish()
    }

    /// The transmit field of a request. A forged reply has to guess it. The `raw` time sets it apart
    /// from those of an earlier server with the same key, whose replies may still be on their way.
    pub fn nonce(&mut self, raw: Span) -> Timestamp {
        self.nonces += 1;
        Timestamp(self.hash((self.nonces, raw)).max(1))
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret")
    }
}
