//! A zone's text, stored the way NetWare's `timezoneString` shows it: `MST7MDT␀MST␀MDT␀`.

use core::ffi::CStr;
use core::fmt;

use super::error::{MAX_NAMES, ZoneError};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Names {
    pub bytes: [u8; 80],
    /// Where the standard and the daylight name begin.
    pub starts: [u8; 2],
}

impl Names {
    pub const UTC: Self = {
        let mut bytes = [0; 80];
        *bytes.first_chunk_mut().unwrap() = *b"UTC0\0UTC";
        Self { bytes, starts: [5, 9] }
    };

    /// Takes the three parts as written, with any angle brackets.
    pub fn set(
        &mut self,
        standard: &[u8],
        offset: &[u8],
        daylight: &[u8],
    ) -> Result<(), ZoneError> {
        let bare = [unquoted(standard), unquoted(daylight)];
        if bare[0].len() + bare[1].len() > MAX_NAMES {
            return Err(ZoneError::NamesTooLong);
        }
        let parts = [standard, offset, daylight, b"\0", bare[0], b"\0", bare[1]];
        let mut text = parts.iter().copied().flatten();
        self.bytes.fill_with(|| text.next().copied().unwrap_or(0));
        let first = standard.len() + offset.len() + daylight.len() + 1;
        self.starts = [first as u8, (first + bare[0].len() + 1) as u8];
        Ok(())
    }

    pub fn string(&self) -> &str {
        self.text_at(0)
    }

    pub fn standard(&self) -> &str {
        self.text_at(self.starts[0])
    }

    /// Empty if the zone has none.
    pub fn daylight(&self) -> &str {
        self.text_at(self.starts[1])
    }

    fn text_at(&self, start: u8) -> &str {
        let bytes = self.bytes.get(start.into()..).unwrap_or_default();
        CStr::from_bytes_until_nul(bytes).unwrap_or_default().to_str().unwrap_or_default()
    }
}

impl fmt::Debug for Names {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.string().fmt(f)
    }
}

fn unquoted(name: &[u8]) -> &[u8] {
    match name {
        [b'<', inner @ .., b'>'] => inner,
        _ => name,
    }
}
