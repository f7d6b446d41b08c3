//! Guardian's `SYSTEMCLOCK_SET_`.

use syncclock::{Series, Timekeeper};

use super::devices::write_rtc;
use super::time::moment;
use super::{Command, Context, Topic, steer};
use crate::Error;
use crate::show::name_of;
use crate::syntax::Args;

pub const TOPIC: Topic = Topic {
    title: "Guardian",
    commands: &[
        Command {
            name: "guardian",
            arguments: "MODE [VALUE] [tuid N]",
            about: "Call SYSTEMCLOCK_SET_: guardian 6 2min",
            run: guardian,
        },
        Command {
            name: "guardian series",
            arguments: "h|j|g",
            about: "Choose whose slew rates it uses",
            run: series,
        },
    ],
    status: Some(status),
};

const SERIES: &[(&str, Series)] =
    &[("H or J", Series::HJ), ("h|j|hj", Series::HJ), ("G", Series::G)];

/// A bare integer is in the call's own unit: microseconds, or parts per trillion.
fn guardian(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if args.is_empty() {
        return cx.report(|cx, clock| {
            status(cx, clock);
            steer::slew(cx, clock);
        });
    }
    let mode = args.integer("a mode, 0 to 3 or 5 to 10")?;
    let is_absolute = matches!(mode, 0 | 1 | 7);
    let value = match mode {
        _ if args.is_bare_number() => args.integer("a whole number, or a number with a unit")?,
        _ if is_absolute => moment(cx, args)?.julian_timestamp(),
        2 | 3 | 5 | 6 => args.span()?.as_micros(),
        9 => args.rate()?.as_ppt(),
        _ => 0,
    };
    let tuid = args.accept("tuid").then(|| args.integer("a TUID")).transpose()?;
    let (steps, clock) = cx.steer(|clock| {
        let steps = clock.steps();
        clock.systemclock_set(mode, value, tuid).map(|()| (steps, clock.clone()))
    })?;
    match mode {
        _ if clock.steps() != steps => {
            cx.booting = false;
            say!(cx, "Stepped to {}; the TUID is now {}.", clock.now(), clock.steps());
            // A file runs at every boot, so its relative steps would add up in the RTC.
            if is_absolute || !cx.in_file {
                write_rtc(cx);
            }
        }
        8 => say!(cx, "The slew is stopped."),
        9 | 10 => say!(cx, "The rate is adjusted by {:+} ppm.", clock.guardian_rate()),
        _ => say!(cx, "Slewing by {:+} s.", clock.slew_remaining()),
    }
    Ok(())
}

fn series(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if !args.is_empty() {
        let series = args.choice("h, j or g", SERIES)?;
        cx.steer(|clock| clock.set_series(series));
    }
    cx.report(status)
}

fn status(cx: &mut Context<'_>, clock: &Timekeeper) {
    row!(cx, "Julian timestamp", "{} us", clock.now().julian_timestamp());
    row!(cx, "TUID", "{}", clock.steps());
    row!(cx, "guardian rate", "{:+} ppm", clock.guardian_rate());
    row!(cx, "guardian series", "{}", name_of(SERIES, clock.series()));
}
