//! The table of commands, and the console's own: `help` and `status` read the table.

use core::fmt::Write;

use super::{Action, Command, Context, Topic};
use super::{devices, discipline, guardian, leap, local, steer, time, timesync};
use crate::Error;
use crate::syntax::Args;

static TOPICS: &[Topic] = &[
    CONSOLE,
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

const CONSOLE: Topic = Topic {
    title: "Console",
    commands: &[
        Command { name: "help", arguments: "[COMMAND]", about: "List the commands", run: help },
        Command { name: "status", arguments: "", about: "Show every field", run: status },
        Command {
            name: "sleep",
            arguments: "SECONDS",
            about: "Wait: 0.5, 20ms, 2min",
            run: |cx, args| args.duration().map(|span| cx.action = Action::Sleep(span)),
        },
        Command { name: "exit", arguments: "[STATUS]", about: "Power off", run: exit },
    ],
    status: None,
};

/// The width of the usage column.
const USAGE: usize = 32;

fn help(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if args.is_empty() {
        for topic in TOPICS {
            say!(cx, "{}", topic.title);
            topic.commands.iter().for_each(|command| describe(cx, command));
        }
        say!(cx, "Without its value, a command shows the setting. `help rtc` lists only those.");
        return Ok(());
    }
    let wanted = args.rest();
    let mut found = all().filter(|command| Args::new(command.name).accept(wanted)).peekable();
    found.peek().ok_or_else(|| Error::Unknown(wanted.into()))?;
    found.for_each(|command| describe(cx, command));
    Ok(())
}

fn describe(cx: &mut Context<'_>, command: &Command) {
    let mut usage = heapless::String::<USAGE>::new();
    if write!(usage, "{command}  ").is_err() {
        say!(cx, "  {command}");
        usage.clear();
    }
    say!(cx, "  {usage:USAGE$}{}", command.about);
}

fn status(cx: &mut Context<'_>, _: &mut Args<'_>) -> Result<(), Error> {
    let clock = cx.clock();
    for (title, report) in TOPICS.iter().filter_map(|topic| Some((topic.title, topic.status?))) {
        say!(cx, "{title}");
        report(cx, &clock);
    }
    Ok(())
}

fn exit(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    let status = if args.is_empty() { 0 } else { args.integer("a status from 0 to 255")? };
    cx.action = Action::Exit(status);
    Ok(())
}
