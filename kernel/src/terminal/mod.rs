//! Reads commands and carries them out.

mod editor;
mod keys;

use crate::commands::{self, Action};
use core::fmt::Display;
use editor::Editor;
use syncclock_kernel::{
    console::{self, Input, Stream::Stdout, Typed},
    eprintln,
    machine::interrupts::wait_for,
};

const LINE_LIMIT: usize = 1024;
const ERASE_TO_END: &[u8] = b"\x1b[K";

type Line = heapless::Vec<u8, LINE_LIMIT>;

#[derive(Debug, thiserror::Error)]
#[error("the line is longer than the limit of {LINE_LIMIT} bytes")]
struct TooLong;

struct Terminal {
    input: Input,
    /// `None` if input is piped.
    editor: Option<Editor>,
    line_number: u64,
    /// A piped command has failed.
    failed: bool,
}

/// Runs until `exit` or the end of input, and returns the exit status.
pub fn run() -> u8 {
    let editor = (!console::is_piped()).then(Editor::default);
    let mut terminal = Terminal { input: Input::open(), editor, line_number: 0, failed: false };
    while let Some(line) = terminal.read_line() {
        let out = &mut Stdout;
        match line.as_ref().map(|line| commands::execute(line, out)) {
            Ok(Ok(Action::Done)) => {}
            Ok(Ok(Action::Exit(0))) => break,
            Ok(Ok(Action::Exit(status))) => return status,
            Ok(Err(error)) => terminal.fail(error),
            Err(error) => terminal.fail(error),
        }
        console::line_done();
    }
    terminal.failed.into()
}

impl Terminal {
    fn read_line(&mut self) -> Option<Result<Line, TooLong>> {
        self.line_number += 1;
        if let Some(editor) = &mut self.editor {
            return editor.read_line(&mut self.input);
        }
        if wait_for(|| self.input.peek()) == Typed::End {
            return None;
        }
        let mut line = Ok(Line::new());
        while let Typed::Byte(byte) = wait_for(|| self.input.take())
            && byte != b'\n'
        {
            if line.as_mut().is_ok_and(|line| line.push(byte).is_err()) {
                line = Err(TooLong);
            }
        }
        Some(line)
    }

    fn fail(&mut self, error: impl Display) {
        if console::is_piped() {
            self.failed = true;
            eprintln!("error: line {}: {error}", self.line_number);
        } else {
            eprintln!("error: {error}");
        }
    }
}
