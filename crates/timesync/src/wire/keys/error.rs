//! Why a key was refused. No error holds any part of a key, or of the line that it was on.

/// What is wrong with a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// The line does not have two or three words.
    #[error("expected `ID TYPE KEY` in ASCII, such as `1 AES128 HEX:` and 32 digits")]
    Syntax,
    /// The identifier is 0, or is no number.
    #[error("a key's ID must be 1 to 4294967295")]
    Id,
    /// The type is none of chrony's.
    #[error("a key's type must be AES128 or AES256, or one of chrony's hashes, which are skipped")]
    Type,
    /// What follows `HEX:` is not hexadecimal.
    #[error("`HEX:` must be followed by pairs of the digits 0 to 9 and A to F")]
    Hex,
    /// The key is too short or too long for its cipher.
    #[error("an AES128 key has 16 bytes (32 digits), and an AES256 key 32 (64 digits)")]
    Length,
    /// Another key has this identifier.
    #[error("there is a key {0} already")]
    Duplicate(u32),
    /// There are [`MAX_KEYS`](crate::MAX_KEYS) already.
    #[error("at most 16 AES keys can be held")]
    TooMany,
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
