//! Leap seconds.

use syncclock::{Leap, LeapMode, LeapTable, ListedLeap, Span, State, Timekeeper};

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
        Command {
            name: "leap table",
            arguments: "on|off",
            about: "Take leaps and TAI from the host's list",
            run: table,
        },
        Command { name: "tai", arguments: "SECONDS", about: "Set TAI less UTC", run: tai },
    ],
    status: Some(status),
};

const LEAPS: &[(&str, Option<Leap>)] =
    &[("insert", Some(Leap::Insert)), ("delete", Some(Leap::Delete)), ("none", None)];
const MODES: &[(&str, LeapMode)] =
    &[("repeat", LeapMode::Repeat), ("hold", LeapMode::Hold), ("smear", LeapMode::Smear)];

const DAY: Span = Span::from_secs(86_400);

const NO_LEAP_TONIGHT: &str = "the leap table lists no leap for today; say `leap table off` first";
const LEAP_TONIGHT: &str = "the leap table has decided today's leap; say `leap table off` first";
const OTHER_TAI: &str = "the leap table gives another TAI offset; say `leap table off` first";
const NO_TABLE: &str =
    "there is no leap table: the host needs /usr/share/zoneinfo/leap-seconds.list, from tzdata";

fn valid_table(clock: &Timekeeper) -> Option<LeapTable> {
    clock.leap_table().filter(|table| clock.stamp().utc < table.expires())
}

fn announce(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if args.is_empty() {
        return cx.report(status);
    }
    let leap = args.choice("insert, delete or none", LEAPS)?;
    let (valid, now) = cx.steer(|clock| (valid_table(clock), clock.stamp().utc));
    let tonight = |table: LeapTable| {
        let next = table.next_leap(now).filter(|next| next.midnight - now <= DAY);
        next.map(|next| next.kind)
    };
    match valid.map(tonight) {
        Some(listed) if listed == leap => {}
        Some(None) => return Err(Error::Refused(NO_LEAP_TONIGHT)),
        Some(Some(_)) => return Err(Error::Refused(LEAP_TONIGHT)),
        None => {}
    }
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

fn table(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if let Some(on) = args.optional(Args::switch)? {
        let file = on.then(|| cx.tzdata().leap_table().ok_or(Error::Refused(NO_TABLE)));
        let table = file.transpose()?.map(LeapTable::parse).transpose()?;
        cx.steer(|clock| clock.set_leap_table(table));
    }
    cx.report(status)
}

fn tai(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if !args.is_empty() {
        let seconds: u16 = args.integer("whole seconds from 0 to 65535")?;
        let taken = cx.steer(|clock| {
            clock.set_tai_offset(seconds.into());
            clock.tai_offset() == seconds.into()
        });
        if !taken {
            return Err(Error::Refused(OTHER_TAI));
        }
    }
    cx.report(status)
}

fn status(cx: &mut Context<'_>, clock: &Timekeeper) {
    let now = clock.reading();
    row!(cx, "leap state", "{}", now.leap_state().name());
    row!(cx, "leap mode", "{}", name_of(MODES, clock.leap_mode()));
    row!(cx, "TAI offset", "{} s", now.tai_offset());
    let Some(table) = clock.leap_table() else { return row!(cx, "leap table", "off") };
    let expires = table.expires();
    if valid_table(clock).is_none() {
        return row!(cx, "leap table", "expired at {expires:.0}, so sources decide");
    }
    row!(cx, "leap table", "valid until {expires:.0}");
    match table.next_leap(now.stamp().utc) {
        Some(ListedLeap { kind, midnight, .. }) => {
            row!(cx, "next leap", "{} before {midnight:.0}", name_of(LEAPS, Some(kind)));
        }
        None => row!(cx, "next leap", "none listed"),
    }
}
