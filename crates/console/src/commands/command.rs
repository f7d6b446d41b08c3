//! A command, and the topic that lists it.

use core::fmt;

use super::context::{Context, Report};
use crate::Error;
use crate::syntax::Args;

/// Commands that `help` lists together, and their part of `status`.
pub struct Topic {
    pub(super) title: &'static str,
    pub(super) commands: &'static [Command],
    pub(super) status: Option<Report>,
}

/// One command. It displays as its usage.
#[derive(Debug)]
pub struct Command {
    /// Its words. The command that matches the most words of a line is run.
    pub(super) name: &'static str,
    pub(super) arguments: &'static str,
    pub(super) about: &'static str,
    /// It need not look for the end of its arguments, nor undo anything when it fails: an error
    /// comes out in the rehearsal.
    pub(super) run: fn(&mut Context<'_>, &mut Args<'_>) -> Result<(), Error>,
}

impl Command {
    /// Whether its name begins with the whole of `other`'s.
    pub fn extends(&self, other: &Self) -> bool {
        Args::new(self.name).accept(other.name)
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let space = if self.arguments.is_empty() { "" } else { " " };
        write!(f, "{}{space}{}", self.name, self.arguments)
    }
}
