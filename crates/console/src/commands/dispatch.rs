//! From a line to its command.

use super::table::all;
use super::{Action, Context, local, timesync};
use crate::syntax::Args;
use crate::{Error, Failure};

impl Context<'_> {
    /// Runs a line from the console.
    pub fn run(mut self, line: &str) -> Result<Action, Failure> {
        (self.booting, self.in_file) = (false, false);
        self.dispatch(line).map(|()| self.action)
    }

    /// Runs a line of a file.
    pub fn run_at_boot(&mut self, line: &str) -> Result<(), Failure> {
        self.dispatch(line)?;
        match self.action {
            Action::Done => Ok(()),
            _ => Err(Error::Refused("sleep, watch and exit work only at the console").into()),
        }
    }

    /// Ends a file.
    pub fn finish(mut self) {
        if self.booting {
            local::warn_of_surprises(&mut self);
        }
    }

    fn dispatch(&mut self, line: &str) -> Result<(), Failure> {
        let mut args = Args::new(line);
        if args.is_empty() {
            return Ok(());
        }
        let matches = all().filter(|command| { args }.accept(command.name));
        let bare = timesync::is_bare_setting(args).then_some(timesync::SET);
        let command = bare.or(matches.max_by_key(|command| command.name.len()));
        let command = command.ok_or_else(|| Error::Unknown(args.peek().into()))?;
        args.accept(command.name);
        args.begin_value();
        let done = (command.run)(self, &mut args).and_then(|()| args.end());
        done.map_err(|cause| Failure { line: None, cause, command: Some(command) })
    }
}
