//! NTP packets: [`packet`] reads and writes the header, [`auth`] decides which packets must be
//! signed and makes the nonces of requests, and [`keys`] signs and verifies.

pub(crate) mod auth;
#[cfg_attr(not(feature = "keys"), path = "keys/absent.rs")]
pub(crate) mod keys;
mod packet;

pub use auth::Payload;
pub(crate) use auth::{Rejected, Secret};
pub(crate) use keys::Signer;
pub(crate) use packet::{Contact, Indicator, Kind, Mark, Packet, TimeAge, Timestamp};
pub use packet::{PACKET_LEN, SIGNED_LEN};
pub(crate) use packet::{TEN_YEARS, half, log2};

#[cfg(test)]
pub(crate) fn seeded(cases: u32, seed: u64) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(seed), failure_persistence: None, ..Config::default() }
}
