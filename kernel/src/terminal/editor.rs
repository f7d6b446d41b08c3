//! Line editing and history.

use super::keys::{self, Key};
use core::ops::Range;
use heapless::Deque;
use syncclock_kernel::console::{Input, Stream::Stdout};

const PROMPT: &[u8] = b"> ";
const HISTORY: usize = 16;
const LINE_LIMIT: usize = 1024;
pub const ERASE_TO_END: &[u8] = b"\x1b[K";

pub type Line = heapless::Vec<u8, LINE_LIMIT>;

#[derive(Debug, thiserror::Error)]
#[error("the line is longer than the limit of {LINE_LIMIT} bytes")]
pub struct TooLong;

#[derive(Default)]
pub struct Editor {
    line: Line,
    cursor: usize,
    /// Some of what was typed did not fit, so the line must not be carried out.
    overflowed: bool,
    /// Newest first.
    history: Deque<Line, HISTORY>,
    /// How far back the line on show is; 0 is a new one.
    age: usize,
}

impl Editor {
    /// Prompts for a line. `None` means that the user has left.
    pub fn read_line(&mut self, input: &mut Input) -> Option<Result<Line, TooLong>> {
        (self.line, self.cursor, self.overflowed, self.age) = Default::default();
        Stdout.write(PROMPT);
        let line = loop {
            match keys::read(input) {
                Key::Enter if self.overflowed => break Some(Err(TooLong)),
                Key::Enter => break Some(Ok(self.remember())),
                Key::Interrupt | Key::EndOfText if self.line.is_empty() => break None,
                Key::Interrupt => {
                    self.move_to(self.line.len());
                    Stdout.write(b"^C");
                    break Some(Ok(Line::new()));
                }
                Key::HangUp => break None,
                key => self.edit(key),
            }
        };
        Stdout.write(b"\n");
        line
    }

    fn edit(&mut self, key: Key) {
        let (cursor, end) = (self.cursor, self.line.len());
        let previous = self.line[..cursor].iter().rposition(starts_character).unwrap_or(0);
        let next = (cursor + 1..end).find(|&at| starts_character(&self.line[at])).unwrap_or(end);
        match key {
            Key::Text(byte) => self.replace(cursor..cursor, &[byte]),
            Key::Left => self.move_to(previous),
            Key::Right => self.move_to(next),
            Key::Home => self.move_to(0),
            Key::End => self.move_to(end),
            Key::Backspace => self.replace(previous..cursor, b""),
            Key::Delete | Key::EndOfText => self.replace(cursor..next, b""),
            Key::EraseToStart => self.replace(0..cursor, b""),
            Key::EraseToEnd => self.replace(cursor..end, b""),
            Key::EraseWord => {
                let space =
                    self.line[..cursor].trim_ascii_end().iter().rposition(|&byte| byte == b' ');
                self.replace(space.map_or(0, |at| at + 1)..cursor, b"");
            }
            Key::Up if self.age < self.history.len() => self.recall(self.age + 1),
            Key::Down if self.age > 0 => self.recall(self.age - 1),
            _ => {}
        }
    }

    fn remember(&mut self) -> Line {
        if !self.line.is_empty() && self.history.front() != Some(&self.line) {
            self.history.truncate(HISTORY - 1);
            self.history.push_front(self.line.clone()).expect("the history has room");
        }
        self.line.clone()
    }

    fn recall(&mut self, age: usize) {
        let line = age
            .checked_sub(1)
            .and_then(|index| self.history.get(index))
            .cloned()
            .unwrap_or_default();
        self.age = age;
        self.replace(0..self.line.len(), &line);
    }

    /// Puts `text` in place of `range`, with the cursor after it.
    fn replace(&mut self, range: Range<usize>, text: &[u8]) {
        let mut line = Line::new();
        let parts = [&self.line[..range.start], text, &self.line[range.end..]];
        if parts.iter().try_for_each(|part| line.extend_from_slice(part)).is_err() {
            self.overflowed = true;
            return;
        }
        self.overflowed &= range.len() < self.line.len();
        self.move_to(range.start);
        self.line = line;
        self.move_to(self.line.len());
        if !range.is_empty() {
            Stdout.write(ERASE_TO_END);
        }
        self.move_to(range.start + text.len());
    }

    fn move_to(&mut self, target: usize) {
        if target >= self.cursor {
            Stdout.write(&self.line[self.cursor..target]);
        } else {
            self.line[target..self.cursor]
                .iter()
                .filter(|byte| starts_character(byte))
                .for_each(|_| Stdout.write(b"\x08"));
        }
        self.cursor = target;
    }
}

fn starts_character(utf8: &u8) -> bool {
    utf8 & 0xc0 != 0x80
}
