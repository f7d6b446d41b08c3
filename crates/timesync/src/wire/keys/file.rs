//! The key files of chrony, ntpd and NTPsec. A line's type tells whose rules its key follows.

use super::key::{KeyError, KeyFileError, Keys};

/// The other types that they know. A file that is shared with one may hold such keys.
const HASHES: &str = "MD5 SHA1 SHA256 SHA384 SHA512 SHA3-224 SHA3-256 SHA3-384 SHA3-512 RMD128 RMD160 RMD256 \
     RMD320 TIGER WHIRLPOOL M MD2 MD4 MDC2 SHA SHA-1 SHA224 RIPEMD160";

/// ntpd and NTPsec read a longer key as hexadecimal.
const LONGEST_TEXT: usize = 20;

impl Keys {
    /// Reads the AES keys of a key file of chrony, ntpd or NTPsec, and skips those for hashes.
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
        let (id, kind, key, more) = match [(); 4].map(|()| words.next()) {
            [None | Some([b'#' | b';' | b'!' | b'%', ..]), ..] => return Ok(()),
            _ if line.contains(&0) => return Err(KeyError::Syntax),
            [Some(id), Some(key), None, _] => (id, &b"MD5"[..], key, None),
            [Some(id), Some(kind), Some(key), more] => (id, kind, key, more),
            _ => return Err(KeyError::Syntax),
        };
        let id = str::from_utf8(id).ok().and_then(|id| id.parse().ok()).ok_or(KeyError::Id)?;
        let is = |names: &str| names.split(' ').any(|it| kind.eq_ignore_ascii_case(it.as_bytes()));
        let (length, is_chronys) = match () {
            () if is("AES128") => (16, true),
            () if is("AES256") => (32, true),
            () if is("AES AES-128 AES128CMAC") => (16, false),
            () if is("AES-256") => (32, false),
            // Before a comment, the second word is a key of the default type, MD5.
            () if is(HASHES) || key.starts_with(b"#") => return Ok(()),
            () => return Err(KeyError::Type),
        };
        // For ntpd a comment may begin within a word, but chrony's keys may hold a `#`.
        let comment = key.iter().position(|&byte| byte == b'#' && !is_chronys);
        let (key, more) = comment.map_or((key, more), |at| (&key[..at], None));
        if key.is_empty() || more.is_some_and(|word| !word.starts_with(b"#")) {
            return Err(KeyError::Syntax);
        }
        let bytes = &mut [0; 32][..length];
        if is_chronys { decode_chrony(key, bytes) } else { decode_ntpd(key, bytes) }?;
        self.insert(id, bytes)
    }
}

/// Fills `bytes` exactly. Digits without `HEX:` are too many to be meant as characters.
fn decode_chrony(word: &[u8], bytes: &mut [u8]) -> Result<(), KeyError> {
    let text = word.strip_prefix(b"ASCII:");
    match (word.strip_prefix(b"HEX:"), text.unwrap_or(word)) {
        (Some(digits), _) if digits.len() == 2 * bytes.len() => decode_hex(digits, bytes),
        (None, word) if word.len() == bytes.len() => {
            bytes.copy_from_slice(word);
            Ok(())
        }
        (None, word) if text.is_none() && word.len() == 2 * bytes.len() => decode_hex(word, bytes),
        _ => Err(KeyError::Length),
    }
}

/// Fills the start of `bytes`: ntpd and NTPsec pad a short key with zeros, and cut a long one.
fn decode_ntpd(word: &[u8], bytes: &mut [u8]) -> Result<(), KeyError> {
    let has_prefix = word.starts_with(b"HEX:") || word.starts_with(b"ASCII:");
    match (word.len() <= LONGEST_TEXT, has_prefix) {
        (true, true) => Err(KeyError::Ambiguous),
        (true, false) => {
            bytes.iter_mut().zip(word).for_each(|(byte, character)| *byte = *character);
            Ok(())
        }
        (false, true) => decode_chrony(word, bytes),
        (false, false) => decode_hex(word, bytes),
    }
}

/// Checks every digit, and keeps as many as fit.
fn decode_hex(digits: &[u8], bytes: &mut [u8]) -> Result<(), KeyError> {
    let value = |digit: &u8| char::from(*digit).to_digit(16).ok_or(KeyError::Hex);
    for (index, pair) in digits.chunks(2).enumerate() {
        let [high, low] = pair else { return Err(KeyError::Hex) };
        let pair = (value(high)? << 4 | value(low)?) as u8;
        if let Some(byte) = bytes.get_mut(index) {
            *byte = pair;
        }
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
    fn a_key_is_read_as_the_daemon_that_has_its_type_reads_it() {
        let (digits, text) = (&HEX[4..], &b"0123456789abcdef"[..]);
        let long = &text.repeat(2)[..];
        for (line, key) in [
            (format!("AES {digits}"), text),
            (format!("aes-128 {digits}# the office"), text),
            (format!("AES128CMAC {digits}01234567  # AES128CMAC key"), text),
            (format!("AES {HEX}"), text),
            (format!("AES128 {digits} #a comment"), text),
            ("AES 0123456789abcdefghij".into(), text),
            ("AES128CMAC tulip".into(), b"tulip\0\0\0\0\0\0\0\0\0\0\0"),
            ("AES128 #123456789abcde#".into(), b"#123456789abcde#"),
            (format!("AES-256 {digits}{digits}"), long),
            (format!("AES256 {digits}{digits}"), long),
            (format!("AES256 {digits}"), digits.as_bytes()),
        ] {
            let file = format!("2 MD5 rose  # MD5 key\n3 M iris 192.0.2.1\n4 lily # old\n1 {line}");
            let (keys, mut wanted) = (Keys::parse(file.as_bytes()).expect(&line), Keys::new());
            wanted.insert(1, key).unwrap();
            assert!(keys.ids().eq([1]) && tag(&keys, 1) == tag(&wanted, 1), "{line}");
        }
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
            (format!("2 AES-192 {HEX}"), KeyError::Type),
            ("2 AES HEX:3031".into(), KeyError::Ambiguous),
            ("2 AES #none".into(), KeyError::Syntax),
            ("2 AES128CMAC tulip 192.0.2.1".into(), KeyError::Syntax),
            ("2 AES twenty-one-characters".into(), KeyError::Hex),
            (format!("2 AES256 {HEX}"), KeyError::Length),
            (format!("2 AES128 {HEX}0"), KeyError::Length),
            (format!("2 AES128 {}", &HEX[6..]), KeyError::Length),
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
