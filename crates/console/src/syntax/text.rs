//! From bytes, as editors save them, to the text of each command.

use crate::Error;
use crate::error::MAX_COMMAND;

const DOS_END_OF_FILE: u32 = 0x1a;
const CR: u32 = b'\r' as u32;
const LF: u32 = b'\n' as u32;

/// One command, without its comment, and with plain spaces, quotes and minus signs.
pub type Line = heapless::String<MAX_COMMAND>;

/// The lines of a file in UTF-8, UTF-16 or UTF-32. Comments are never decoded, so any code page
/// serves for them.
#[derive(Clone)]
pub struct Lines<'a> {
    rest: &'a [u8],
    /// Bytes in a code unit.
    width: usize,
    big_endian: bool,
}

impl<'a> Lines<'a> {
    pub fn new(file: &'a [u8]) -> Self {
        // Without a byte-order mark, the zero bytes of a first ASCII character tell as much.
        let (width, big_endian) = match file {
            [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => (4, false),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => (4, true),
            [0xff, 0xfe, ..] | [1..=255, 0, ..] => (2, false),
            [0xfe, 0xff, ..] | [0, 1..=255, ..] => (2, true),
            _ => (1, false),
        };
        // DOS adds its one byte whatever the encoding.
        let odd_end =
            file.strip_suffix(&[0x1a]).filter(|rest| width > 1 && rest.len() % width == 0);
        Self { rest: odd_end.unwrap_or(file), width, big_endian }
    }

    /// Takes the next code unit.
    fn unit(&mut self) -> Option<u32> {
        let bytes = self.rest.split_off(..self.width)?.iter();
        let append = |unit, byte: &u8| unit << 8 | u32::from(*byte);
        Some(if self.big_endian { bytes.fold(0, append) } else { bytes.rev().fold(0, append) })
    }

    /// Takes the rest of the character that begins with `first`.
    fn character(&mut self, first: u32) -> Option<char> {
        match (self.width, first) {
            (1, 0x80..) => {
                let mut bytes = [first as u8, 0, 0, 0];
                let bytes = bytes.get_mut(..(first as u8).leading_ones() as usize)?;
                for byte in &mut bytes[1..] {
                    *byte = self.unit()? as u8;
                }
                str::from_utf8(bytes).ok()?.chars().next()
            }
            (2, 0xd800..0xdc00) => {
                char::decode_utf16([first as u16, self.unit()? as u16]).next()?.ok()
            }
            _ => char::from_u32(first),
        }
    }

    fn line(&mut self) -> Result<Line, Error> {
        let (mut line, mut in_comment) = (Line::new(), false);
        while let Some(unit) = self.unit() {
            match unit {
                LF => return Ok(line),
                CR => {
                    self.finish_line_break();
                    return Ok(line);
                }
                DOS_END_OF_FILE => self.finish_file()?,
                _ if in_comment => {}
                _ => match self.character(unit).ok_or(Error::Encoding)? {
                    '#' | ';' => in_comment = true,
                    typed => push_plain(&mut line, typed)?,
                },
            }
        }
        if self.rest.is_empty() { Ok(line) } else { Err(Error::Encoding) }
    }

    /// A CR ends a line by itself, and as part of CR LF or CR CR LF.
    fn finish_line_break(&mut self) {
        let mut ahead = self.clone();
        if matches!(ahead.unit(), Some(unit) if unit == LF || unit == CR && ahead.unit() == Some(LF))
        {
            *self = ahead;
        }
    }

    /// DOS would drop what follows its end-of-file byte in silence. Only padding may.
    fn finish_file(&mut self) -> Result<(), Error> {
        let padding = |byte: &u8| matches!(byte, 0 | 0x1a) || byte.is_ascii_whitespace();
        if core::mem::take(&mut self.rest).iter().all(padding) {
            Ok(())
        } else {
            Err(Error::AfterEnd)
        }
    }
}

/// Undoes what word processors and web pages do to a command.
fn push_plain(line: &mut Line, typed: char) -> Result<(), Error> {
    let plain = match typed {
        '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' => return Ok(()),
        '\u{2010}'..='\u{2013}' | '\u{2212}' => '-',
        '\u{2018}' | '\u{2019}' | '\u{201c}' | '\u{201d}' | '\'' => '"',
        '\u{b5}' | '\u{3bc}' => 'u',
        _ if typed.is_whitespace() => ' ',
        _ if typed.is_control() => return Err(Error::Control(typed.into())),
        _ => typed,
    };
    line.push(plain).map_err(|_| Error::TooLong)
}

/// Ends after the first error.
impl Iterator for Lines<'_> {
    type Item = Result<Line, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.rest.is_empty()).then(|| self.line().inspect_err(|_| self.rest = &[]))
    }
}
