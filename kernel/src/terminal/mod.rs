//! Reads commands and carries them out.

mod editor;
mod keys;

use crate::commands::{self, Action};
use core::fmt::Display;
use editor::{ERASE_TO_END, Editor, Line, TooLong};
use syncclock::Span;
use syncclock_kernel::{
    clock::{self, CLOCK},
    console::{self, Input, Stream::Stdout, Typed},
    eprintln,
    idle::wait_for,
    machine::serial,
    println, sleep,
};

const REDRAW: Span = Span::from_millis(100);
const CTRL_C: u8 = 3;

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
            Ok(Ok(Action::Sleep(span))) => terminal.sleep(span),
            Ok(Ok(Action::Watch)) => terminal.watch(),
            Ok(Ok(Action::Exit(0))) => break,
            Ok(Ok(Action::Exit(status))) => return status,
            Ok(Err(error)) => terminal.fail(error),
            Err(error) => terminal.fail(error),
        }
        clock::print_warnings();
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

    fn sleep(&mut self, span: Span) {
        let interactive = self.editor.is_some();
        if sleep::until_or(sleep::after(span), || interactive && serial::discard_through(CTRL_C)) {
            println!("^C");
        }
    }

    /// Shows the time until there is input. A key is used up by that, but a piped command is not.
    fn watch(&mut self) {
        let (period, start, end): (_, &[u8], &[u8]) = if self.editor.is_some() {
            (REDRAW, b"\r", ERASE_TO_END)
        } else {
            (Span::SECOND, b"", b"\n")
        };
        let mut next = sleep::after(Span::ZERO);
        loop {
            Stdout.write(start);
            commands::watch_line(&mut Stdout);
            Stdout.write(end);
            next.at = (next.at + period).max(CLOCK.monotonic());
            if sleep::until_or(next, || self.input.peek().is_some()) {
                break;
            }
        }
        if self.editor.is_some() {
            keys::read(&mut self.input);
            Stdout.write(b"\n");
        }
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
