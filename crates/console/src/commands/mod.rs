//! The table of commands. Each module lists its own, and `help` and the errors read the lists.

/// Prints a line.
macro_rules! say {
    ($context:expr, $($format:tt)+) => { $context.say(format_args!($($format)+)) };
}

/// Prints a labelled value.
macro_rules! row {
    ($context:expr, $label:expr, $($format:tt)+) => {
        say!($context, "  {:24}{}", $label, format_args!($($format)+))
    };
}

mod devices;
mod discipline;
mod guardian;
mod leap;
mod local;
mod session;
mod steer;
mod time;
mod timesync;

use core::fmt;

use syncclock::{Span, Timekeeper};
pub use time::watch_line;

use crate::syntax::Args;
use crate::{Error, Failure, Machine};

/// Commands that `help` lists together, and their part of `status`.
struct Topic {
    title: &'static str,
    commands: &'static [Command],
    status: Option<Report>,
}

/// Prints the state of one part of the clock.
type Report = fn(&mut Context<'_>, &Timekeeper);

static TOPICS: &[Topic] = &[
    session::TOPIC,
    time::TOPIC,
    steer::TOPIC,
    leap::TOPIC,
    local::TOPIC,
    devices::RTC,
    devices::COUNTERS,
    discipline::LOOP,
    discipline::SOURCES,
    guardian::TOPIC,
    timesync::TOPIC,
];

/// One command. It displays as its usage.
#[derive(Debug)]
pub struct Command {
    /// Its words. The command that matches the most words of a line is run.
    name: &'static str,
    arguments: &'static str,
    about: &'static str,
    /// It need not look for the end of its arguments, nor undo anything when it fails: an error
    /// comes out in the rehearsal.
    run: fn(&mut Context<'_>, &mut Args<'_>) -> Result<(), Error>,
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

pub fn all() -> impl Iterator<Item = &'static Command> {
    TOPICS.iter().flat_map(|topic| topic.commands)
}

/// The words that can begin a command, each once.
pub fn first_words() -> impl Iterator<Item = &'static str> {
    let words = || all().map(|command| Args::new(command.name).word());
    let is_new = move |(index, word): &(usize, &str)| {
        !words().take(*index).any(|earlier| earlier.eq_ignore_ascii_case(word))
    };
    words().enumerate().filter(is_new).map(|(_, word)| word)
}

/// What a command leaves for the terminal to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Nothing.
    Done,
    /// Wait for so much monotonic time.
    Sleep(Span),
    /// Show [`watch_line`] until a key is pressed.
    Watch,
    /// Power off with this status.
    Exit(u8),
}

/// What a command works on.
pub struct Context<'a> {
    machine: &'a mut dyn Machine,
    out: &'a mut dyn fmt::Write,
    action: Action,
    /// Whether this is a file, and the time is still the one that the RTC gave at boot.
    booting: bool,
    in_file: bool,
}

impl<'a> Context<'a> {
    pub fn new(machine: &'a mut dyn Machine, out: &'a mut dyn fmt::Write) -> Self {
        Self { machine, out, action: Action::Done, booting: true, in_file: true }
    }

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

    /// Changes the clock, under its lock.
    fn steer<T>(&mut self, change: impl FnOnce(&mut Timekeeper) -> T) -> T {
        self.machine.with_clock(change)
    }

    /// A copy of the clock, so that nothing is printed under the lock.
    fn clock(&mut self) -> Timekeeper {
        self.steer(|clock| clock.clone())
    }

    fn report(&mut self, report: Report) -> Result<(), Error> {
        let clock = self.clock();
        report(self, &clock);
        Ok(())
    }

    /// A console that cannot print is no reason to leave a file half applied.
    fn say(&mut self, line: fmt::Arguments<'_>) {
        let _ = writeln!(self.out, "{line}");
    }
}
