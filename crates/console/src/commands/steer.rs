//! The fields of NetWare's synchronized clock, and `adjtime`.

use syncclock::{Adjustment, ScheduledStep, Span, SyncFlags, Timekeeper};

use super::time::moment;
use super::{Command, Context, Topic};
use crate::Error;
use crate::show::bits;
use crate::syntax::Args;

pub const TOPIC: Topic = Topic {
    title: "Ticks and corrections",
    commands: &[
        Command {
            name: "adjust",
            arguments: "OFFSET [over TICKS]|none",
            about: "Correct gradually: adjust -250ms over 100",
            run: adjust,
        },
        Command { name: "adjtime", arguments: "OFFSET", about: "Slew at 500 ppm", run: adjtime },
        Command {
            name: "tick",
            arguments: "INCREMENT|standard",
            about: "Set what each tick adds: 54.93ms",
            run: tick,
        },
        Command {
            name: "event",
            arguments: "OFFSET at TIME|none",
            about: "Schedule a step",
            run: event,
        },
    ],
    status: Some(status),
};

/// An adjustment without a length takes this many times its own size.
const DEFAULT_STRETCH: i64 = 10;

fn adjust(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if args.accept("none") {
        cx.steer(|clock| clock.set_adjustment(Adjustment::NONE))?;
    } else if !args.is_empty() {
        let (error, tick) = (args.span()?, cx.steer(|clock| clock.std_tick_increment()));
        let ticks = match args.accept("over") || !args.is_empty() {
            true => ticks(args, tick)?,
            false => ticks_in(error.abs() * DEFAULT_STRETCH, tick)?.max(1),
        };
        cx.steer(|clock| clock.adjust(error, ticks))?;
        say!(cx, "Adjusting by {error:+} s over {ticks} ticks ({} s).", tick * i64::from(ticks));
        return Ok(());
    }
    cx.report(adjustment)
}

/// A bare number counts ticks, and one with a unit of time is rounded up to them.
fn ticks(args: &mut Args<'_>, tick: Span) -> Result<u32, Error> {
    const WHAT: &str = "a number of ticks up to 4294967295, or a time with its unit";
    if !args.is_bare_number() {
        return ticks_in(args.duration().map_err(|_| args.expected(WHAT))?, tick);
    }
    let ticks = args.integer(WHAT)?;
    args.accept("tick|ticks");
    Ok(ticks)
}

fn ticks_in(length: Span, tick: Span) -> Result<u32, Error> {
    let ticks = length.to_bits().unsigned_abs().div_ceil(tick.to_bits().unsigned_abs());
    ticks.try_into().map_err(|_| Error::Refused("an adjustment takes at most 4294967295 ticks"))
}

fn adjtime(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if args.is_empty() {
        return cx.report(slew);
    }
    let correction = args.span()?;
    let dropped = cx.steer(|clock| clock.adjtime(correction))?;
    say!(cx, "Slewing by {correction:+} s; {dropped:+} s remained of the last slew.");
    Ok(())
}

fn tick(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if !args.is_empty() {
        let increment = if args.accept("standard") { None } else { Some(args.duration()?) };
        cx.steer(|clock| {
            clock.set_tick_increment(increment.unwrap_or(clock.std_tick_increment()))
        })?;
    }
    cx.report(increments)
}

fn event(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if args.accept("none") {
        cx.steer(|clock| clock.schedule_step(None))?;
    } else if !args.is_empty() {
        let offset = args.span()?;
        args.choice("`at` and a time", &[("at", ())])?;
        let at = moment(cx, args)?;
        cx.steer(|clock| clock.schedule_step(Some(ScheduledStep { at, offset })))?;
    }
    cx.report(scheduled)
}

fn increments(cx: &mut Context<'_>, clock: &Timekeeper) {
    row!(cx, "tick increment", "{} s", clock.tick_increment());
    row!(cx, "standard increment", "{} s", clock.std_tick_increment());
    row!(cx, "rate", "{:+} ppm", clock.rate());
}

fn adjustment(cx: &mut Context<'_>, clock: &Timekeeper) {
    let adjustment = clock.adjustment();
    row!(cx, "adjustment count", "{} ticks", adjustment.count);
    row!(cx, "adjustment value", "{:+} s", adjustment.value);
    row!(cx, "gross correction", "{:+} s", adjustment.gross_correction);
    row!(cx, "adjustment left", "{:+} s", adjustment.total());
}

pub fn slew(cx: &mut Context<'_>, clock: &Timekeeper) {
    row!(cx, "slew left", "{:+} s", clock.slew_remaining());
}

pub fn scheduled(cx: &mut Context<'_>, clock: &Timekeeper) {
    match clock.scheduled_step() {
        Some(step) => row!(cx, "event", "{:+} s at {:.0}", step.offset, step.at),
        None => row!(cx, "event", "none"),
    }
}

fn status(cx: &mut Context<'_>, clock: &Timekeeper) {
    let flags = clock.sync_flags();
    row!(cx, "ticks", "{}", clock.ticks());
    row!(cx, "clock at last tick", "{}", clock.clock());
    increments(cx, clock);
    adjustment(cx, clock);
    slew(cx, clock);
    row!(cx, "pending in all", "{:+} s", clock.pending());
    scheduled(cx, clock);
    let named = flags - SyncFlags::SERVER_TYPE;
    row!(cx, "status flags", "{:#06x}{}", flags.bits(), bits(named.iter_names()));
}
