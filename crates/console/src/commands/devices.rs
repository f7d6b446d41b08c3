//! The RTC and the counters.

use core::fmt;

use syncclock::rtc::RtcScale;
use syncclock::system::CounterKind;
use syncclock::{Rate, Span, Timekeeper};

use super::{Command, Context, Topic};
use crate::show::{Or, name_of, on_off};
use crate::syntax::Args;
use crate::{Error, Request};

pub const RTC: Topic = Topic {
    title: "Real-time clock",
    commands: &[
        Command {
            name: "rtc",
            arguments: "utc|local [write]",
            about: "Say what the RTC holds; reread or rewrite it",
            run: scale,
        },
        Command {
            name: "rtc load",
            arguments: "",
            about: "Set the clock from the RTC",
            run: |cx, _| load(cx),
        },
        Command {
            name: "rtc write",
            arguments: "",
            about: "Set the RTC from the clock",
            run: |cx, _| change(cx, Some(Request::WriteRtc), rtc_status),
        },
        Command {
            name: "rtc sync",
            arguments: "on|off|INTERVAL",
            about: "Follow the RTC, every 30 s if just on",
            run: |cx, args| change(cx, args.optional(sync)?, rtc_status),
        },
        Command {
            name: "rtc writeback",
            arguments: "on|off",
            about: "Write the RTC every 11 min while synchronized",
            run: |cx, args| {
                change(cx, args.optional(Args::switch)?.map(Request::RtcWriteBack), rtc_status)
            },
        },
    ],
    status: Some(rtc_status),
};

pub const COUNTERS: Topic = Topic {
    title: "Counter",
    commands: &[
        Command {
            name: "counter",
            arguments: "pit|tsc|hpet|pm",
            about: "Switch counters, without a jump",
            run: |cx, args| change(cx, args.optional(counter)?, counter_status),
        },
        Command {
            name: "detune",
            arguments: "PPM",
            about: "Speed the oscillator up, for a demonstration",
            run: |cx, args| change(cx, args.optional(detuning)?, counter_status),
        },
    ],
    status: Some(|cx, clock| {
        counter_status(cx, clock);
        interrupt_status(cx);
    }),
};

const SCALES: &[(&str, RtcScale)] = &[("utc", RtcScale::Utc), ("local", RtcScale::Local)];

fn change(
    cx: &mut Context<'_>,
    request: Option<Request>,
    report: super::Report,
) -> Result<(), Error> {
    request.map(|request| cx.machine.request(request)).transpose()?;
    cx.report(report)
}

fn scale(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if args.is_empty() {
        return cx.report(rtc_status);
    }
    let scale = args.choice("utc, local or a setting", SCALES)?;
    let changes = scale != cx.machine.devices().rtc_scale;
    cx.machine.request(Request::RtcScale(scale))?;
    if args.accept("write") {
        cx.machine.request(Request::WriteRtc)?;
    } else if changes && let Err(why) = reinterpret_rtc(cx) {
        say!(cx, "The clock is unchanged: {why}.");
    }
    let holds = if scale == RtcScale::Local { "local time" } else { "UTC" };
    let now = cx.steer(|clock| clock.now());
    say!(cx, "The RTC holds {holds}. It is {now:.0}.");
    Ok(())
}

/// Sets the clock from an RTC whose meaning has changed.
///
/// The driver takes a repeated local time to be the occurrence nearer to the clock. Here the clock
/// was wrong and tells nothing, so the first occurrence is meant.
pub fn reinterpret_rtc(cx: &mut Context<'_>) -> Result<(), Error> {
    // Only `rtc load` gives an RTC that is not trusted another chance.
    cx.machine.rtc_time()?;
    cx.machine.request(Request::ReadRtc)?;
    let (zone, now) = cx.steer(|clock| (*clock.zone(), clock.now()));
    let first = zone.to_utc(zone.to_local(now));
    if first != now && cx.machine.devices().rtc_scale == RtcScale::Local {
        cx.steer(|clock| clock.restore(first))?;
        cx.machine.request(Request::ReadRtc)?;
    }
    Ok(())
}

/// Follows a change of the time by the operator. The change stands even if the RTC fails.
pub fn write_rtc(cx: &mut Context<'_>) {
    if let Err(why) = cx.machine.request(Request::WriteRtc) {
        say!(cx, "The RTC was not written: {why}.");
    }
}

fn load(cx: &mut Context<'_>) -> Result<(), Error> {
    cx.machine.request(Request::ReadRtc)?;
    let now = cx.steer(|clock| clock.now());
    say!(cx, "The clock is set from the RTC, to {now:.0}.");
    Ok(())
}

// The drivers' limits are checked here, so that a rehearsal finds them.

fn sync(args: &mut Args<'_>) -> Result<Request, Error> {
    let typed = *args;
    if let Some(interval) = args.pick(&[("on", Some(Span::from_secs(30))), ("off", None)]) {
        return Ok(Request::RtcSync(interval));
    }
    let limits = Span::from_secs(3)..=Span::from_secs(86_400);
    let interval = args.span().ok().filter(|interval| limits.contains(interval));
    let interval =
        interval.ok_or_else(|| typed.expected("on, off, or an interval of 3 s to 24 h"))?;
    Ok(Request::RtcSync(Some(interval)))
}

fn detuning(args: &mut Args<'_>) -> Result<Request, Error> {
    let (typed, error) = (*args, args.rate()?);
    if error.abs() > Rate::from_ppm(1000) {
        return Err(typed.expected("at most 1000 ppm either way"));
    }
    Ok(Request::Detune(error))
}

fn counter(args: &mut Args<'_>) -> Result<Request, Error> {
    let kinds = [
        ("pit", CounterKind::Pit),
        ("tsc", CounterKind::Tsc),
        ("hpet", CounterKind::Hpet),
        ("pm", CounterKind::PmTimer),
    ];
    args.choice("pit, tsc, hpet or pm", &kinds).map(Request::Counter)
}

fn rtc_status(cx: &mut Context<'_>, _: &Timekeeper) {
    let devices = cx.machine.devices();
    match cx.machine.rtc_time() {
        Ok(utc) => row!(cx, "rtc time", "{utc:.0}"),
        Err(why) => row!(cx, "rtc time", "not trusted: {why}"),
    }
    row!(cx, "rtc scale", "{}", name_of(SCALES, devices.rtc_scale));
    let Some(rtc) = devices.rtc else { return };
    match rtc.sync_interval {
        Some(interval) => row!(cx, "rtc sync", "every {} s", interval.round_secs()),
        None => row!(cx, "rtc sync", "off"),
    }
    match rtc.last_offset {
        _ if rtc.finding_edge => row!(cx, "rtc ahead by", "under a second; finding its edge"),
        Some(offset) => row!(cx, "rtc ahead by", "{offset:+} s at the last sync"),
        None => row!(cx, "rtc ahead by", "not measured"),
    }
    row!(cx, "rtc writeback", "{}", on_off(rtc.write_back));
    row!(
        cx,
        "rtc writes",
        "{}{}",
        rtc.writes,
        if rtc.write_pending { ", and one due" } else { "" }
    );
}

fn counter_status(cx: &mut Context<'_>, clock: &Timekeeper) {
    let devices = cx.machine.devices();
    let working = fmt::from_fn(|f| devices.counters().try_for_each(|kind| write!(f, " {kind}")));
    row!(cx, "counter", "{}, out of{working}", Or(devices.counter, "none"));
    row!(cx, "counter frequency", "{} Hz", clock.counter().frequency.as_hz());
    for report in devices.counter_reports.into_iter().flatten() {
        let state = fmt::from_fn(|f| match (report.fault, report.rate) {
            (Some(fault), _) => write!(f, "left, because {fault}"),
            _ if report.in_use => f.write_str("in use"),
            (None, Some(rate)) => write!(f, "gains {rate:+} ppm"),
            (None, None) => f.write_str("sound"),
        });
        let (kind, hertz) = (report.kind, report.frequency.as_hz());
        row!(cx, kind, "{hertz} Hz, {}; {state}", report.calibration);
    }
    row!(cx, "detune", "{:+} ppm", devices.detuning);
}

fn interrupt_status(cx: &mut Context<'_>) {
    let Some(it) = cx.machine.interrupts() else { return };
    row!(cx, "timer", "{}", it.tick);
    row!(cx, "timer interrupts", "{}", it.timer);
    row!(cx, "device interrupts", "{}, through the {}", it.devices, it.controller);
}
