//! A refusal, with its place and the usage that goes with it.

use core::fmt;

use crate::Error;
use crate::commands::{self, Command};

/// A refused command. It displays as the cause, and on further lines what would be accepted.
#[derive(Clone, Debug)]
pub struct Failure {
    /// The line of the file, from 1, or `None` at the console.
    pub line: Option<usize>,
    /// What was wrong.
    pub cause: Error,
    pub(crate) command: Option<&'static Command>,
}

impl From<Error> for Failure {
    fn from(cause: Error) -> Self {
        Self { line: None, cause, command: None }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        write!(f, "{}", self.cause)?;
        match (&self.cause, self.command) {
            (Error::Unknown(_), _) => {
                f.write_str("\n  commands:")?;
                commands::first_words().try_for_each(|word| write!(f, " {word}"))
            }
            (Error::Expected { .. } | Error::Zone(_), Some(command)) => {
                let mut forms = commands::all().filter(|other| other.extends(command));
                forms.try_for_each(|form| write!(f, "\n  usage: {form}"))
            }
            _ => Ok(()),
        }
    }
}

impl core::error::Error for Failure {}
