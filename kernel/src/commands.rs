//! Joins the console's commands to this kernel.

use core::fmt::Write;

/// What is left for the terminal to do after a command.
pub enum Action {
    Done,
    Exit(u8),
}

pub fn execute(line: &[u8], _out: &mut impl Write) -> Result<Action, &'static str> {
    match line.trim_ascii() {
        b"" => Ok(Action::Done),
        b"exit" => Ok(Action::Exit(0)),
        _ => Err("unknown command; the only one is `exit`"),
    }
}
