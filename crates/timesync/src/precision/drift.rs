//! The oscillator's frequency, in a form that can be kept from one boot to the next.

use core::hash::Hasher;

use siphasher::sip::SipHasher24;
use syncclock::Rate;

const MAGIC: [u8; 3] = *b"SCD";
const VERSION: u8 = 1;

/// The most that the clock's frequency can be corrected by.
const LIMIT: Rate = Rate::from_ppm(500);

/// Why a frequency was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DriftError {
    /// See [`Drift::new`].
    #[error("the frequency must be within 500 ppm, and its uncertainty 0 to 500 ppm")]
    Range,
    /// The bytes were never a saved frequency, or have been damaged.
    #[error("not a saved frequency: its length, its first three bytes or its checksum is wrong")]
    Damaged,
    /// The bytes are of this version of the format, which is not known.
    #[error("the saved frequency is of version {0}, and only version {VERSION} can be read")]
    Version(u8),
}

/// How much faster than the counter the clock must run, and how well that is known.
///
/// [`TimeSync::drift`](crate::TimeSync::drift) gives one, and
/// [`set_drift`](crate::TimeSync::set_drift) starts from one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Drift {
    /// Both in parts per trillion.
    frequency: i32,
    uncertainty: i32,
}

impl Drift {
    /// The length of the saved form.
    pub const LEN: usize = 16;

    /// The `frequency` must be within 500 ppm, and its standard deviation 0 to 500 ppm. Both are
    /// rounded to parts per trillion.
    pub fn new(frequency: Rate, uncertainty: Rate) -> Result<Self, DriftError> {
        let valid =
            (-LIMIT..=LIMIT).contains(&frequency) && (Rate::ZERO..=LIMIT).contains(&uncertainty);
        let [frequency, uncertainty] = [frequency, uncertainty].map(|rate| rate.as_ppt() as i32);
        valid.then_some(Self { frequency, uncertainty }).ok_or(DriftError::Range)
    }

    /// The correction. It is negative for a crystal that runs fast.
    pub fn frequency(self) -> Rate {
        Rate::from_ppt(self.frequency.into())
    }

    /// Its standard deviation.
    pub fn uncertainty(self) -> Rate {
        Rate::from_ppt(self.uncertainty.into())
    }

    /// The saved form: `SCD`, the version (1), and three big-endian 32-bit numbers. They are the
    /// frequency and its uncertainty in parts per trillion, and the low half of the SipHash-2-4 of
    /// the first 12 bytes under a key of zeros.
    pub fn to_bytes(self) -> [u8; Self::LEN] {
        let mut bytes = [0; Self::LEN];
        bytes[..3].copy_from_slice(&MAGIC);
        bytes[3] = VERSION;
        bytes[4..8].copy_from_slice(&self.frequency.to_be_bytes());
        bytes[8..12].copy_from_slice(&self.uncertainty.to_be_bytes());
        let checksum = checksum(&bytes[..12]);
        bytes[12..].copy_from_slice(&checksum);
        bytes
    }

    /// Reads the saved form.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, DriftError> {
        match (bytes.strip_prefix(&MAGIC), bytes.as_chunks()) {
            (Some(&[version, ..]), _) if version != VERSION => Err(DriftError::Version(version)),
            (Some(_), (&[_, frequency, uncertainty, sum], [])) if sum == checksum(&bytes[..12]) => {
                let rate = |field| Rate::from_ppt(i32::from_be_bytes(field).into());
                Self::new(rate(frequency), rate(uncertainty))
            }
            _ => Err(DriftError::Damaged),
        }
    }
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    let mut hasher = SipHasher24::new();
    hasher.write(bytes);
    (hasher.finish() as u32).to_be_bytes()
}
