//! Reading and setting the time.

use core::fmt;

use syncclock::zone::Zone;
use syncclock::{Instant, Rate, Scale, Span, State, Status, Timekeeper};

use super::devices::write_rtc;
use super::{Action, Command, Context, Topic};
use crate::Error;
use crate::show::{Hms, Or, Wall, bits, on_off, zone_title};
use crate::syntax::{Args, DateForm};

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
            name: "date",
            arguments: "[-u] [-R|-I|+%s|[-s] TIME]",
            about: "Show the date as Unix does, or set it",
            run: date,
        },
        Command {
            name: "uptime",
            arguments: "",
            about: "Show the time since boot",
            run: |cx, _| cx.report(uptime),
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
        Command {
            name: "tolerance",
            arguments: "PPM",
            about: "State how far off the oscillator can be",
            run: tolerance,
        },
    ],
    status: Some(status),
};

/// Writes the line that `watch` redraws, without a line break.
pub fn watch_line(clock: &Timekeeper, out: &mut dyn fmt::Write) -> fmt::Result {
    let (now, zone) = (clock.reading(), clock.zone());
    let (utc, local) = (Or(now.date_time().ok(), "?"), Or(now.local().ok(), "?"));
    write!(out, "{utc:.3}  {local:.0} {}  ", zone.name_at(now.utc()))?;
    // The whole line has to fit 80 columns.
    match (now.state(), now.leap_state()) {
        (State::Error, State::Ok) => out.write_str("not synchronized"),
        (State::Error, leap) => write!(out, "{}, unsynced", leap.name()),
        (state, _) => out.write_str(state.name()),
    }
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
    let (next, zone) = (zone.next_transition(now.utc()), zone_title(zone, cx.tzdata().zone_name));
    match next {
        Some(next) => say!(cx, "Zone   {zone}, daylight saving {daylight} until {next:.0}"),
        None => say!(cx, "Zone   {zone}, daylight saving {daylight}"),
    }
    let state = now.leap_state().name();
    match now.interval().map(|ends| (now.utc() - ends.earliest).max(ends.latest - now.utc())) {
        None => say!(cx, "State  not synchronized, leap state {state}"),
        Some(error) => say!(cx, "State  {state}, within {error} s"),
    }
}

fn date(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    let (mut in_utc, mut form) = (false, None);
    loop {
        if args.accept("-u|--utc") {
            in_utc = true;
        } else if let Some(asked) = args.pick(DateForm::OPTIONS) {
            form = Some(asked);
        } else {
            break;
        }
    }
    if form.is_none() && (args.accept("-s|--set") || !args.is_empty()) {
        args.begin_value();
        let (now, zone) = cx.steer(|clock| (clock.now(), *clock.zone()));
        let utc = if in_utc { args.utc(now, &zone)? } else { moment(cx, args)? };
        return set_clock_and_rtc(cx, args, utc);
    }
    let clock = cx.clock();
    let (now, zone) = (clock.reading(), if in_utc { &Zone::UTC } else { clock.zone() });
    let (time, name) =
        (now.date_time()?.at_offset(zone.offset_at(now.utc()))?, zone.name_at(now.utc()));
    say!(cx, "{}", form.unwrap_or(DateForm::Plain).show(time, name));
    Ok(())
}

/// Boot time counts a suspend, as Linux's `uptime` does, and no step moves it.
fn uptime(cx: &mut Context<'_>, clock: &Timekeeper) {
    let seconds = clock.boot_time().floor_secs();
    let rest = Hms((seconds % 86_400) as i32);
    match seconds / 86_400 {
        0 => say!(cx, "up {rest}"),
        1 => say!(cx, "up 1 day, {rest}"),
        days => say!(cx, "up {days} days, {rest}"),
    }
}

fn set_time(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if args.is_empty() {
        return cx.report(time);
    }
    let utc = moment(cx, args)?;
    set_clock_and_rtc(cx, args, utc)
}

fn set_clock_and_rtc(cx: &mut Context<'_>, args: &mut Args<'_>, utc: Instant) -> Result<(), Error> {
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
    if when.is_ambiguous {
        say!(cx, "Taking the month first: {wall}. Write the day first with full stops.");
    }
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

fn tolerance(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if !args.is_empty() {
        let (typed, tolerance) = (*args, args.rate()?);
        if !(Rate::ZERO..=Rate::from_ppm(100_000)).contains(&tolerance) {
            return Err(typed.expected("a tolerance of 0 to 100000 ppm"));
        }
        cx.steer(|clock| clock.set_tolerance(tolerance));
    }
    cx.report(|cx, clock| row!(cx, "tolerance", "{} ppm", clock.tolerance()))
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
