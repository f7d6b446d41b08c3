//! chrony's key file.

use super::key::{KeyError, KeyFileError, Keys};

/// The other types that chrony knows. A file that is shared with it may hold such keys.
const HASHES: &str = "MD5 SHA1 SHA256 SHA384 SHA512 SHA3-224 SHA3-256 SHA3-384 SHA3-512 RMD128 RMD160 RMD256 \
     RMD320 TIGER WHIRLPOOL";

impl Keys {
    /// Reads the AES keys of chrony's key file, and skips its keys for hash functions.
    ///
    /// ```
    /// # use syncclock_timesync::Keys;
    /// let keys = Keys::parse(b"10 MD5 tulip\n30 AES128 HEX:000102030405060708090A0B0C0D0E0F\n")?;
    /// assert!(keys.ids().eq([30]));
    /// # Ok::<(), syncclock_timesync::KeyFileError>(())
    /// ```
    pub fn parse(file: &[u8]) -> Result<Self, KeyFileError> {
        let file = file.strip_prefix("\u{feff}".as_bytes()).unwrap_or(file);
        let mut keys = Self::new();
        for (line, number) in file.split(|&byte| byte == b'\n').zip(1..) {
            let parsed = line.split(|&byte| byte == b'\r').try_for_each(|it| keys.parse_line(it));
            parsed.map_err(|error| KeyFileError::Line(number, error))?;
        }
        if keys.ids().next().is_some() { Ok(keys) } else { Err(KeyFileError::NoKey) }
    }

    fn parse_line(&mut self, line: &[u8]) -> Result<(), KeyError> {
        let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
        let (id, kind, key) = match [(); 4].map(|()| words.next()) {
            [None | Some([b'#' | b';' | b'!' | b'%', ..]), ..] => return Ok(()),
            _ if line.contains(&0) => return Err(KeyError::Syntax),
            [Some(id), Some(key), None, None] => (id, &b"MD5"[..], key),
            [Some(id), Some(kind), Some(key), None] => (id, kind, key),
            _ => return Err(KeyError::Syntax),
        };
        let id = str::from_utf8(id).ok().and_then(|id| id.parse().ok()).ok_or(KeyError::Id)?;
        let is = |name: &str| kind.eq_ignore_ascii_case(name.as_bytes());
        let mut buffer = [0; 32];
        let bytes = match () {
            () if is("AES128") => &mut buffer[..16],
            () if is("AES256") => &mut buffer[..],
            () if HASHES.split(' ').any(is) => return Ok(()),
            () => return Err(KeyError::Type),
        };
        decode(key, bytes)?;
        self.insert(id, bytes)
    }
}

/// Fills `bytes` exactly.
fn decode(word: &[u8], bytes: &mut [u8]) -> Result<(), KeyError> {
    let Some(digits) = word.strip_prefix(b"HEX:") else {
        let text = word.strip_prefix(b"ASCII:").unwrap_or(word);
        let fits = text.len() == bytes.len();
        return fits.then(|| bytes.copy_from_slice(text)).ok_or(KeyError::Length);
    };
    if digits.len() != 2 * bytes.len() {
        return Err(KeyError::Length);
    }
    let value = |digit: u8| char::from(digit).to_digit(16).ok_or(KeyError::Hex);
    for (byte, pair) in bytes.iter_mut().zip(digits.chunks_exact(2)) {
        *byte = (value(pair[0])? << 4 | value(pair[1])?) as u8;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const HEX: &str = "HEX:30313233343536373839616263646566";

    fn tag(keys: &Keys, id: u32) -> [u8; 16] {
        keys.get(id).unwrap().tag(b"message")
    }

    #[test]
    fn a_key_is_the_same_in_every_spelling_and_other_lines_are_skipped() {
        let file = format!(
            "\u{feff}# A comment\r\n\r\n ! of\n;any\n%kind\n10 tulip\n25 SHA3-256 HEX:00\r\
             1 AES128 {HEX}\r\n\t2\taes128  ASCII:0123456789abcdef \n4294967295 AES128 0123456789abcdef"
        );
        let (keys, mut wanted) = (Keys::parse(file.as_bytes()).unwrap(), Keys::new());
        wanted.insert(1, b"0123456789abcdef").unwrap();
        assert_eq!(format!("{keys:?}"), "{1, 2, 4294967295}");
        assert!(keys.ids().all(|id| tag(&keys, id) == tag(&wanted, 1)));
    }

    #[test]
    fn a_bad_line_is_named_with_its_fault() {
        for (line, fault) in [
            ("2".into(), KeyError::Syntax),
            (format!("2 AES128 {HEX} more"), KeyError::Syntax),
            (format!("2\0 \0AES128 {HEX}"), KeyError::Syntax),
            (format!("0 AES128 {HEX}"), KeyError::Id),
            (format!("4294967296 AES128 {HEX}"), KeyError::Id),
            (format!("AES128 2 {HEX}"), KeyError::Id),
            (format!("2 AES {HEX}"), KeyError::Type),
            (format!("2 AES256 {HEX}"), KeyError::Length),
            (format!("2 AES128 {HEX}0"), KeyError::Length),
            (format!("2 AES128 {}", &HEX[4..]), KeyError::Length),
            (format!("2 AES128 {}", HEX.replace('9', "g")), KeyError::Hex),
            (format!("1 AES128 {HEX}"), KeyError::Duplicate(1)),
        ] {
            let refused = Keys::parse(format!("1 AES128 {HEX}\n\n{line}\n").as_bytes());
            assert_eq!(refused.unwrap_err(), KeyFileError::Line(3, fault), "{line}");
        }
        let many: String = (1..=17).map(|id| format!("{id} AES128 {HEX}\n")).collect();
        let refused =
            [many.as_bytes(), b"1 SHA1 tulip", b""].map(|it| Keys::parse(it).unwrap_err());
        let none = KeyFileError::NoKey;
        assert_eq!(refused, [KeyFileError::Line(17, KeyError::TooMany), none, none]);
    }

    proptest! {
        #![proptest_config(crate::wire::seeded(1024, 8573))]

        #[test]
        fn any_key_survives_the_file_and_no_damage_panics(
            id in 1..=u32::MAX,
            key in prop_oneof![prop::collection::vec(any::<u8>(), 16), prop::collection::vec(any::<u8>(), 32)],
            damage: (prop::sample::Index, u8),
        ) {
            let digits: String = key.iter().map(|byte| format!("{byte:02x}")).collect();
            let mut file = format!("{id} AES{} HEX:{digits}", key.len() * 8).into_bytes();
            let mut wanted = Keys::new();
            wanted.insert(id, &key).unwrap();
            prop_assert_eq!(tag(&Keys::parse(&file).unwrap(), id), tag(&wanted, id));

            *damage.0.get_mut(&mut file) = damage.1;
            let shown = Keys::parse(&file).map_or_else(|it| it.to_string(), |it| format!("{it:?}"));
            prop_assert!(!shown.contains(&digits[..12]) && !shown.contains(&digits[20..]));
        }
    }
}
