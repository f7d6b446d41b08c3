//! The host's zones and leap table, in one archive that is read where it lies.
//!
//! ```text
//! archive = MAGIC entry* "\n"
//! entry   = name (" " name)* "\n" length contents     length: four bytes, little-endian
//! ```

use crate::nearest::{is_same, nearest};

/// No settings file begins so, in any encoding.
const MAGIC: &[u8] = b"\x7fsyncclock tzdata 1\n";

/// Files of the tz database, by name, and the name of the zone in force if it is one of them.
#[derive(Clone, Copy, Default)]
pub struct Tzdata {
    entries: &'static [u8],
    pub(crate) zone_name: Option<&'static str>,
}

impl Tzdata {
    /// No files.
    pub const NONE: Self = Self { entries: &[], zone_name: None };

    /// The name under which the leap table is looked for. Every other file is a zone.
    pub const LEAP_TABLE: &'static str = "leap-seconds.list";

    /// Writes an archive. Each file comes with all of its names, separated by spaces.
    pub fn pack<'a>(
        files: impl IntoIterator<Item = (&'a str, &'a [u8])>,
        archive: &mut impl Extend<u8>,
    ) {
        let mut put = |bytes: &[u8]| archive.extend(bytes.iter().copied());
        put(MAGIC);
        for (names, contents) in files {
            let length = (contents.len() as u32).to_le_bytes();
            [names.as_bytes(), b"\n", &length, contents].into_iter().for_each(&mut put);
        }
        put(b"\n");
    }

    /// Takes the archive that `bytes` begin with, if they do, and returns it with what follows. One
    /// that is cut short keeps its whole entries.
    pub fn split(bytes: &'static [u8]) -> (Self, &'static [u8]) {
        let Some(entries) = bytes.strip_prefix(MAGIC) else { return (Self::NONE, bytes) };
        let mut rest = entries;
        while take_entry(&mut rest).is_some() {}
        (Self { entries, zone_name: None }, rest.strip_prefix(b"\n").unwrap_or_default())
    }

    fn files(&self) -> impl Iterator<Item = (&'static str, &'static [u8])> + use<> {
        let mut rest = self.entries;
        let entries = core::iter::from_fn(move || take_entry(&mut rest));
        entries.flat_map(|(names, contents)| names.split(' ').map(move |name| (name, contents)))
    }

    fn zones(&self) -> impl Iterator<Item = (&'static str, &'static [u8])> + use<> {
        self.files().filter(|&(name, _)| name != Self::LEAP_TABLE)
    }

    /// A host without tzdata may still have given its own zone, whose name has no region.
    pub(crate) fn has_zones(&self) -> bool {
        self.zones().any(|(name, _)| name.contains('/'))
    }

    /// A zone's proper name and its file.
    pub(crate) fn zone(&self, typed: &str) -> Option<(&'static str, &'static [u8])> {
        self.zones().find(|(name, _)| is_same(name, typed))
    }

    pub(crate) fn nearest_zones(&self, typed: &str) -> [Option<&'static str>; 3] {
        nearest(self.zones().map(|(name, _)| name), typed)
    }

    pub(crate) fn leap_table(&self) -> Option<&'static [u8]> {
        self.files().find(|&(name, _)| name == Self::LEAP_TABLE).map(|(_, contents)| contents)
    }
}

fn take_entry(bytes: &mut &'static [u8]) -> Option<(&'static str, &'static [u8])> {
    let end = bytes.iter().position(|&byte| byte == b'\n').filter(|&end| end > 0)?;
    let names = str::from_utf8(&bytes[..end]).ok()?;
    let (length, rest) = bytes[end + 1..].split_first_chunk()?;
    let (contents, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    *bytes = rest;
    Some((names, contents))
}
