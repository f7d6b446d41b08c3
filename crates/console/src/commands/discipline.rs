//! Mills' loop, the pulse per second and the external clock.

use syncclock::system::PpsSource;
use syncclock::timecode::Sentences;
use syncclock::{ExternalState, LoopModel, Rate, Span, Status, Timekeeper};

use super::{Command, Context, Topic};
use crate::show::{bits, name_of, on_off};
use crate::syntax::Args;
use crate::{Error, Request};

pub const LOOP: Topic = Topic {
    title: "Phase- and frequency-lock loop",
    commands: &[
        Command { name: "loop", arguments: "pll|fll|off", about: "Run the loop", run: mode },
        Command {
            name: "loop model",
            arguments: "linux|mills",
            about: "Choose its gains and limits",
            run: |cx, args| {
                set(cx, args, |args, clock| {
                    clock.set_loop_model(args.choice("linux or mills", MODELS)?);
                    Ok(())
                })
            },
        },
        Command {
            name: "loop constant",
            arguments: "N",
            about: "Set its time constant",
            run: |cx, args| set(cx, args, constant),
        },
        Command {
            name: "loop offset",
            arguments: "OFFSET",
            about: "Tell it how far the clock is behind",
            run: |cx, args| set(cx, args, offset),
        },
        Command {
            name: "loop frequency",
            arguments: "PPM",
            about: "Set or restore its frequency",
            run: |cx, args| set(cx, args, frequency),
        },
        Command {
            name: "loop hold",
            arguments: "on|off",
            about: "Keep offsets from changing its frequency",
            run: |cx, args| {
                set(cx, args, |args, clock| {
                    let held = if args.switch()? { Status::FREQHOLD } else { Status::empty() };
                    replace_bits(clock, Status::FREQHOLD, held);
                    Ok(())
                })
            },
        },
    ],
    status: Some(loop_status),
};

pub const SOURCES: Topic = Topic {
    title: "Pulse per second and external clock",
    commands: &[
        Command {
            name: "pps",
            arguments: "rtc|dcd|off",
            about: "Lock to the RTC's pulse, or to DCD on COM2",
            run: pps,
        },
        Command {
            name: "pps steer",
            arguments: "time|frequency|both|none",
            about: "Choose what the pulses steer",
            run: pps_steer,
        },
        Command {
            name: "external",
            arguments: "on|off",
            about: "Follow NMEA timecodes on COM2",
            run: external,
        },
        Command {
            name: "external delay",
            arguments: "DELAY [ACCURACY]",
            about: "Say how late the receiver's sentences start",
            run: external_delay,
        },
        Command {
            name: "external sentence",
            arguments: "auto|rmc|zda",
            about: "Choose which sentence gives the time",
            run: external_sentence,
        },
    ],
    status: Some(|cx, clock| {
        pps_status(cx, clock);
        external_status(cx, clock);
    }),
};

const MODES: &[(&str, Status)] =
    &[("pll|on", Status::PLL), ("fll", Status::PLL.union(Status::FLL)), ("off", Status::empty())];
const MODELS: &[(&str, LoopModel)] = &[("linux", LoopModel::Linux), ("mills", LoopModel::Mills)];
const PULSES: &[(&str, PpsSource)] =
    &[("rtc", PpsSource::Rtc), ("dcd", PpsSource::Dcd), ("off|none", PpsSource::None)];
const SENTENCES: &[(&str, Sentences)] =
    &[("auto", Sentences::Auto), ("rmc", Sentences::Rmc), ("zda", Sentences::Zda)];
/// How well a stated delay is taken to be known.
const DELAY_ACCURACY: Span = Span::from_millis(100);
const PPS_BITS: Status = Status::PPSTIME.union(Status::PPSFREQ);
const STEERING: &[(&str, Status)] = &[
    ("time", Status::PPSTIME),
    ("frequency", Status::PPSFREQ),
    ("both", PPS_BITS),
    ("none", Status::empty()),
];

fn replace_bits(clock: &mut Timekeeper, mask: Status, bits: Status) {
    clock.set_status((clock.status() - mask) | bits);
}

/// Changes a setting of the loop if a value is given, and shows the loop.
fn set(
    cx: &mut Context<'_>,
    args: &mut Args<'_>,
    change: fn(&mut Args<'_>, &mut Timekeeper) -> Result<(), Error>,
) -> Result<(), Error> {
    if !args.is_empty() {
        cx.steer(|clock| change(args, clock))?;
    }
    cx.report(loop_status)
}

fn mode(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    set(cx, args, |args, clock| {
        replace_bits(
            clock,
            Status::PLL | Status::FLL,
            args.choice("pll, fll, off or a setting", MODES)?,
        );
        Ok(())
    })
}

// The clock clamps these three, as the system calls require. A typing error is better refused.

fn constant(args: &mut Args<'_>, clock: &mut Timekeeper) -> Result<(), Error> {
    const RANGE: &str = "a time constant from 0 to 10, or to 6 in Mills' model";
    let (typed, constant) = (*args, args.integer(RANGE)?);
    clock.set_time_constant(constant);
    if clock.time_constant() == constant { Ok(()) } else { Err(typed.expected(RANGE)) }
}

fn offset(args: &mut Args<'_>, clock: &mut Timekeeper) -> Result<(), Error> {
    let (typed, offset) = (*args, args.span()?);
    let limit = if clock.loop_model() == LoopModel::Mills { 512 } else { 500 };
    if offset.abs() > Span::from_millis(limit) {
        return Err(typed.expected("an offset within 500 ms, or 512 ms in Mills' model"));
    }
    if !clock.status().contains(Status::PLL) {
        return Err(Error::Refused("the loop is off: start it with `loop pll` or `loop fll`"));
    }
    clock.hardupdate(offset);
    Ok(())
}

fn frequency(args: &mut Args<'_>, clock: &mut Timekeeper) -> Result<(), Error> {
    let (typed, frequency) = (*args, args.rate()?);
    let limit = if clock.loop_model() == LoopModel::Mills { 512 } else { 500 };
    if frequency.abs() > Rate::from_ppm(limit) {
        return Err(typed.expected("a frequency within 500 ppm, or 512 ppm in Mills' model"));
    }
    clock.set_frequency(frequency);
    Ok(())
}

fn loop_status(cx: &mut Context<'_>, clock: &Timekeeper) {
    let status = clock.status();
    let mode = if status.contains(Status::PLL) {
        status & (Status::PLL | Status::FLL)
    } else {
        Status::empty()
    };
    row!(cx, "loop", "{}", name_of(MODES, mode));
    row!(cx, "loop model", "{}", name_of(MODELS, clock.loop_model()));
    row!(cx, "loop constant", "{}", clock.time_constant());
    row!(cx, "loop offset", "{:+} s", clock.offset());
    row!(cx, "loop frequency", "{:+} ppm", clock.frequency());
    row!(cx, "loop hold", "{}", on_off(status.contains(Status::FREQHOLD)));
}

fn pps(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if !args.is_empty() {
        let source = args.choice("rtc, dcd, off or a setting", PULSES)?;
        cx.machine.request(Request::Pulse(source))?;
        cx.steer(|clock| match source != PpsSource::None {
            // A choice made with `pps steer` stands.
            true if clock.status().intersects(PPS_BITS) => {}
            true => replace_bits(clock, PPS_BITS, PPS_BITS),
            false => replace_bits(clock, PPS_BITS, Status::empty()),
        });
    }
    cx.report(pps_status)
}

fn pps_steer(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if !args.is_empty() {
        let bits = args.choice("time, frequency, both or none", STEERING)?;
        cx.steer(|clock| replace_bits(clock, PPS_BITS, bits));
    }
    cx.report(pps_status)
}

fn pps_status(cx: &mut Context<'_>, clock: &Timekeeper) {
    let (pps, status) = (clock.pps(), clock.status());
    let faults = status & (Status::PPSJITTER | Status::PPSWANDER | Status::PPSERROR);
    let signal = if status.contains(Status::PPSSIGNAL) { "present" } else { "absent" };
    if let Some(input) = cx.machine.devices().references {
        row!(cx, "pps", "{}, {} pulses", name_of(PULSES, input.pps_source), input.pulses);
    }
    row!(cx, "pps steer", "{}", name_of(STEERING, status & PPS_BITS));
    row!(cx, "pps signal", "{signal}{}", bits(faults.iter_names()));
    row!(cx, "pps offset", "{:+} s", pps.offset);
    row!(cx, "pps jitter", "{} s, {} times over the limit", pps.jitter, pps.jitter_count);
    row!(cx, "pps frequency", "{:+} ppm", pps.frequency);
    row!(cx, "pps stability", "{} ppm, {} times over the limit", pps.stability, pps.wander_count);
    let (interval, done, discarded) = (1 << pps.shift, pps.calibration_count, pps.error_count);
    row!(cx, "pps calibration", "every {interval} s, {done} done, {discarded} discarded");
}

fn external(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if !args.is_empty() {
        let on = args.switch()?;
        cx.steer(|clock| clock.use_external_clock(on));
    }
    cx.report(external_status)
}

/// The driver's limits are checked here, so that a rehearsal finds them.
fn external_delay(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    let span = |args: &mut Args<'_>| {
        let (typed, span) = (*args, args.span()?);
        let fits = (Span::ZERO..Span::from_secs(2)).contains(&span);
        if fits { Ok(span) } else { Err(typed.expected("0 or more, and under 2 s")) }
    };
    if let Some(delay) = args.optional(span)? {
        let accuracy = args.optional(span)?.unwrap_or(DELAY_ACCURACY);
        cx.machine.request(Request::TimecodeDelay(delay, accuracy))?;
    }
    cx.report(external_status)
}

fn external_sentence(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if !args.is_empty() {
        cx.machine.request(Request::Sentences(args.choice("auto, rmc or zda", SENTENCES)?))?;
    }
    cx.report(external_status)
}

fn external_status(cx: &mut Context<'_>, clock: &Timekeeper) {
    let state = match clock.external_state() {
        ExternalState::Off => "off",
        ExternalState::Waiting => "waiting for a timecode",
        ExternalState::Working => "working",
        ExternalState::Insane => "over 1000 s away; believed if that lasts 900 s",
        _ => "failed",
    };
    row!(cx, "external clock", "{state}");
    let devices = cx.machine.devices();
    row!(cx, "external sentence", "{}", name_of(SENTENCES, devices.sentences));
    if let Some(input) = devices.references {
        row!(cx, "external timecodes", "{}, and {} bad lines", input.timecodes, input.bad_lines);
        row!(cx, "external delay", "{} s, within {} s", input.delay, input.accuracy);
    }
    if clock.external_state() == ExternalState::Working {
        row!(cx, "external time", "{}", clock.reading().microtime());
    }
}
