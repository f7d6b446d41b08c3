//! Limits the rate of replies, with leaky buckets.

use core::net::IpAddr;

use syncclock::Span;

use crate::wire::Secret;

/// Clients are put in buckets by a keyed hash of their address. One that floods therefore starves
/// only the 1/32 of clients in its bucket, and cannot choose which those are.
const BUCKETS: usize = 32;

/// A bucket answers this many requests a second, and as many in a burst.
const PER_SECOND: u32 = 128;

/// For each bucket, the raw time at which it will have drained.
#[derive(Clone, Debug)]
pub(crate) struct RateLimiter([Span; BUCKETS]);

impl RateLimiter {
    pub const fn new() -> Self {
        Self([Span::ZERO; BUCKETS])
    }

    pub fn admits(&mut self, client: IpAddr, raw: Span, secret: &Secret) -> bool {
        let drained = &mut self.0[secret.hash(client) as usize % BUCKETS];
        let after = raw.max(*drained) + const { Span::from_ratio(1, PER_SECOND) };
        let admitted = after <= raw + Span::SECOND;
        if admitted {
            *drained = after;
        }
        admitted
    }
}
