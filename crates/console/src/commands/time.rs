//! Reading and setting the time.

use core::fmt;

use syncclock::{Instant, Scale, Span, Status, Timekeeper};

use super::devices::write_rtc;
use super::{Action, Command, Context, Topic};
use crate::Error;
use crate::show::{Or, Wall, bits, on_off};
use crate::syntax::Args;

pub const TOPIC: Topic = Topic {
    title: "Time",
    commands: &[
        Command {
            name: "time",
            arguments: "",
            about: "Show the time",
            run: |cx, _| cx.report(time),
        },
        Command {
            name: "watch",
            arguments: "",
            about: "Show the time live, until a key is pressed",
            run: |cx, _| {
                cx.action = Action::Watch;
                Ok(())
            },
        },
        Command {
            name: "set time",
            arguments: "TIME [nortc]",
            about: "Set clock and RTC: 2016-12-31T23:59:50Z",
            run: set_time,
        },
        Command { name: "step", arguments: "OFFSET", about: "Move the clock at once", run: step },
        Command {
            name: "bounds",
            arguments: "MAXIMUM [ESTIMATE]|none",
            about: "State the error, and so count as synchronized",
            run: bounds,
        },
    ],
    status: Some(status),
};

/// Writes the line that `watch` redraws, without a line break.
pub fn watch_line(clock: &Timekeeper, out: &mut dyn fmt::Write) -> fmt::Result {
    let (now, zone) = (clock.reading(), clock.zone());
    let (utc, local) = (Or(now.date_time().ok(), "?"), Or(now.local().ok(), "?"));
    write!(out, "{utc:.3}  {local:.0} {}  {}", zone.name_at(now.utc()), now.leap_state().name())
}

fn utc_and_local(cx: &mut Context<'_>, clock: &Timekeeper) {
    let (now, zone) = (clock.reading(), clock.zone());
    say!(cx, "UTC    {}", Or(now.date_time().ok(), "out of range"));
    say!(cx, "Local  {} {}", Or(now.local().ok(), "out of range"), zone.name_at(now.utc()));
}

fn time(cx: &mut Context<'_>, clock: &Timekeeper) {
    utc_and_local(cx, clock);
    let (now, zone) = (clock.reading(), clock.zone());
    let daylight = on_off(zone.is_daylight_at(now.utc()));
    match zone.next_transition(now.utc()) {
        Some(next) => say!(cx, "Zone   {zone}, daylight saving {daylight} until {next:.0}"),
        None => say!(cx, "Zone   {zone}, daylight saving {daylight}"),
    }
    let state = now.leap_state().name();
    match now.interval().map(|ends| (now.utc() - ends.earliest).max(ends.latest - now.utc())) {
        None => say!(cx, "State  not synchronized, leap state {state}"),
        Some(error) => say!(cx, "State  {state}, within {error} s"),
    }
}

fn set_time(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if args.is_empty() {
        return cx.report(time);
    }
    let utc = moment(cx, args)?;
    let clock = cx.steer(|clock| clock.set_time(utc).map(|()| clock.clone()))?;
    cx.booting = false;
    utc_and_local(cx, &clock);
    if !args.accept("nortc") {
        write_rtc(cx);
    }
    Ok(())
}

/// Takes a time, and says what it is taken to mean if the local clock skips or repeats it.
pub fn moment(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<Instant, Error> {
    let (now, zone) = cx.steer(|clock| (clock.now(), *clock.zone()));
    let when = args.when(now, &zone)?;
    let (utc, wall) = (when.to_utc(&zone), Wall(when.wall));
    if when.offset.is_none() {
        if zone.to_local(utc) != when.wall {
            say!(cx, "Local time skips {wall}: taking {}.", Wall(zone.to_local(utc)));
        } else if zone.to_utc_near(when.wall, Instant::from_unix(i64::MAX)) != utc {
            say!(cx, "Local time repeats {wall}: taking the first. An offset can name the second.");
        }
    }
    Ok(utc)
}

fn step(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    let offset = args.span()?;
    cx.steer(|clock| clock.step(offset))?;
    cx.booting = false;
    say!(cx, "Stepped by {offset:+} s.");
    Ok(())
}

fn bounds(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if args.accept("none") {
        cx.steer(|clock| clock.set_status(clock.status() | Status::UNSYNC));
    } else if !args.is_empty() {
        let maximum = args.duration()?;
        let estimate = if args.is_empty() { maximum } else { args.duration()? };
        if maximum.max(estimate) > Span::from_secs(16) {
            return Err(Error::Refused("an error is at most 16 s; beyond that, say `bounds none`"));
        }
        cx.steer(|clock| {
            clock.set_max_error(maximum);
            clock.set_estimated_error(estimate);
            clock.set_status(clock.status() - Status::UNSYNC);
        });
    }
    cx.report(errors)
}

fn errors(cx: &mut Context<'_>, clock: &Timekeeper) {
    let now = clock.reading();
    row!(cx, "state", "{}", now.state().name());
    row!(cx, "maximum error", "{} s", clock.max_error());
    row!(cx, "estimated error", "{} s", clock.estimated_error());
    row!(cx, "earliest", "{}", Or(now.interval().map(|bounds| bounds.earliest), "unknown"));
    row!(cx, "latest", "{}", Or(now.interval().map(|bounds| bounds.latest), "unknown"));
}

fn status(cx: &mut Context<'_>, clock: &Timekeeper) {
    let (now, status) = (clock.reading(), clock.status());
    row!(cx, "UTC", "{}", Or(now.date_time().ok(), "out of range"));
    row!(cx, "local", "{}", Or(now.local().ok(), "out of range"));
    for (label, scale) in [
        ("Unix time", Scale::Utc),
        ("TAI", Scale::Tai),
        ("monotonic", Scale::Monotonic),
        ("raw", Scale::Raw),
        ("boot time", Scale::BootTime),
    ] {
        row!(cx, label, "{} s", now.get(scale));
    }
    row!(cx, "steps", "{}", clock.steps());
    row!(cx, "time rests on", "{}", clock.trust());
    match clock.owner() {
        Some(owner) => {
            let since = clock.raw() - owner.heard;
            row!(cx, "steered by", "{}, last heard {since:.3} s ago", owner.source);
        }
        None => row!(cx, "steered by", "no source"),
    }
    row!(cx, "status", "{:#06x}{}", status.bits(), bits(status.iter_names()));
    errors(cx, clock);
    row!(cx, "tolerance", "{} ppm", clock.tolerance());
}
