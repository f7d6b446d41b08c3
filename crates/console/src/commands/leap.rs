//! Leap seconds.

use syncclock::{Leap, LeapMode, State, Timekeeper};

use super::{Command, Context, Topic};
use crate::Error;
use crate::show::name_of;
use crate::syntax::Args;

pub const TOPIC: Topic = Topic {
    title: "Leap seconds",
    commands: &[
        Command {
            name: "leap",
            arguments: "insert|delete|none",
            about: "Announce a leap for the end of this UTC day",
            run: announce,
        },
        Command {
            name: "leap mode",
            arguments: "repeat|hold|smear",
            about: "Choose how UTC shows a leap",
            run: mode,
        },
        Command { name: "tai", arguments: "SECONDS", about: "Set TAI less UTC", run: tai },
    ],
    status: Some(status),
};

const LEAPS: &[(&str, Option<Leap>)] =
    &[("insert", Some(Leap::Insert)), ("delete", Some(Leap::Delete)), ("none", None)];
const MODES: &[(&str, LeapMode)] =
    &[("repeat", LeapMode::Repeat), ("hold", LeapMode::Hold), ("smear", LeapMode::Smear)];

fn announce(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if args.is_empty() {
        return cx.report(status);
    }
    let leap = args.choice("insert, delete or none", LEAPS)?;
    let clock = cx.steer(|clock| {
        // The last leap has to be withdrawn before the clock takes another.
        if clock.reading().leap_state() == State::Wait {
            clock.announce_leap(None);
        }
        clock.announce_leap(leap);
        clock.reading()
    });
    match clock.leap_state() {
        State::Insert => say!(cx, "A second will be inserted at the end of this UTC day."),
        State::Delete => say!(cx, "A second will be deleted at the end of this UTC day."),
        State::InProgress => say!(cx, "A leap second is in progress, and will run to its end."),
        _ => say!(cx, "No leap is announced."),
    }
    Ok(())
}

fn mode(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if !args.is_empty() {
        let mode = args.choice("repeat, hold or smear", MODES)?;
        cx.steer(|clock| clock.set_leap_mode(mode))?;
    }
    cx.report(status)
}

fn tai(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if !args.is_empty() {
        let seconds: u16 = args.integer("whole seconds from 0 to 65535")?;
        cx.steer(|clock| clock.set_tai_offset(seconds.into()));
    }
    cx.report(status)
}

fn status(cx: &mut Context<'_>, clock: &Timekeeper) {
    let now = clock.reading();
    row!(cx, "leap state", "{}", now.leap_state().name());
    row!(cx, "leap mode", "{}", name_of(MODES, clock.leap_mode()));
    row!(cx, "TAI offset", "{} s", now.tai_offset());
}
