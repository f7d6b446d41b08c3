//! Bytes from a VT100-style terminal, as keys.

use syncclock_kernel::{
    console::{Input, Typed},
    idle::wait_for,
};

const ESC: u8 = 0x1b;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Key {
    /// A byte of UTF-8 text.
    Text(u8),
    Enter,
    Left,
    Right,
    Home,
    End,
    Up,
    Down,
    Backspace,
    Delete,
    EraseWord,
    EraseToStart,
    EraseToEnd,
    Interrupt,
    /// Ctrl-D: the end of input on an empty line, and otherwise `Delete`.
    EndOfText,
    HangUp,
    Unknown,
}

/// Waits for a key.
pub fn read(input: &mut Input) -> Key {
    let Typed::Byte(byte) = wait_for(|| input.take()) else { return Key::HangUp };
    match byte {
        ESC => escape_sequence(input),
        b'\t' => Key::Text(b' '),
        0x7f => Key::Backspace,
        b' '.. => Key::Text(byte),
        _ => match byte + b'@' {
            b'A' => Key::Home,
            b'B' => Key::Left,
            b'C' => Key::Interrupt,
            b'D' => Key::EndOfText,
            b'E' => Key::End,
            b'F' => Key::Right,
            b'H' => Key::Backspace,
            b'J' => Key::Enter,
            b'K' => Key::EraseToEnd,
            b'N' => Key::Down,
            b'P' => Key::Up,
            b'U' => Key::EraseToStart,
            b'W' => Key::EraseWord,
            _ => Key::Unknown,
        },
    }
}

/// The rest of `ESC [ parameters final` or `ESC O final`. After a lone ESC, the next key keeps its
/// meaning.
fn escape_sequence(input: &mut Input) -> Key {
    if !matches!(wait_for(|| input.peek()), Typed::Byte(b'[' | b'O')) {
        return Key::Unknown;
    }
    input.take();
    let mut number = 0_u8;
    loop {
        let Typed::Byte(byte) = wait_for(|| input.take()) else { return Key::HangUp };
        return match (byte, number) {
            (b'0'..=b';', _) => {
                number = number.saturating_mul(10).saturating_add(byte - b'0');
                continue;
            }
            (b'A', _) => Key::Up,
            (b'B', _) => Key::Down,
            (b'C', _) => Key::Right,
            (b'D', _) => Key::Left,
            (b'H', _) | (b'~', 1 | 7) => Key::Home,
            (b'F', _) | (b'~', 4 | 8) => Key::End,
            (b'~', 3) => Key::Delete,
            _ => Key::Unknown,
        };
    }
}
