//! Zones and daylight saving: `tz`, and NetWare's `SET` parameters.

use syncclock::rtc::RtcScale;
use syncclock::zone::{Zone, ZoneError};
use syncclock::{Instant, Span, Timekeeper};

use super::devices::reinterpret_rtc;
use super::{Command, Context, Topic};
use crate::show::{Hms, Or, on_off, zone_title};
use crate::syntax::{Args, ShowRule};
use crate::{Error, Tzdata};

pub const TOPIC: Topic = Topic {
    title: "Local time",
    commands: &[
        Command {
            name: "tz",
            arguments: "ZONE",
            about: "Set the zone: Europe/Paris, or a rule: JST-9",
            run: |cx, args| choose(cx, args, Hold::Utc, |_, new| new),
        },
        Command {
            name: "SET",
            arguments: "",
            about: "Show these parameters; unlike tz they move UTC",
            run: |cx, args| match args.is_empty() {
                true => cx.report(status),
                false => Err(args.expected("`time` or the name of a parameter")),
            },
        },
        Command {
            name: "SET Time Zone",
            arguments: "= ZONE",
            about: "The names and the hours west of UTC: MST7MDT",
            run: |cx, args| choose(cx, args, Hold::Local, Zone::with_time_zone),
        },
        Command {
            name: "SET Daylight Savings Time Offset",
            arguments: "= OFFSET",
            about: "What daylight saving adds: +1:00:00",
            run: |cx, args| change(cx, args, Hold::Local, daylight_offset),
        },
        Command {
            name: "SET Start Of Daylight Savings Time",
            arguments: "= DATE",
            about: "Once, or yearly: (March Sunday Second 2:00 am)",
            run: |cx, args| {
                change(cx, args, Hold::Local, |args, zone, _| {
                    Ok(zone.with_daylight_start(args.daylight_rule(&zone)?)?)
                })
            },
        },
        Command {
            name: "SET End Of Daylight Savings Time",
            arguments: "= DATE",
            about: "Yearly, or once: October 31 1993 2:00:00 am",
            run: |cx, args| {
                change(cx, args, Hold::Local, |args, zone, _| {
                    Ok(zone.with_daylight_end(args.daylight_rule(&zone)?)?)
                })
            },
        },
        Command {
            name: "SET Daylight Savings Time Status",
            arguments: "= on|off",
            about: "Override the dates until the next of them",
            run: |cx, args| change(cx, args, Hold::Local, daylight_status),
        },
        Command {
            name: "SET New Time With Daylight Savings Time Status",
            arguments: "= on|off",
            about: "The same, but holding UTC",
            run: |cx, args| change(cx, args, Hold::Utc, daylight_status),
        },
    ],
    status: Some(status),
};

/// Which time stays put when the zone changes.
#[derive(Clone, Copy)]
enum Hold {
    Utc,
    Local,
}

/// Makes a new zone from a command's value, the zone in force and the time.
type Edit = fn(&mut Args<'_>, Zone, Instant) -> Result<Zone, Error>;

fn change(cx: &mut Context<'_>, args: &mut Args<'_>, hold: Hold, edit: Edit) -> Result<(), Error> {
    if args.is_empty() {
        return cx.report(status);
    }
    let (old, now) = cx.steer(|clock| (*clock.zone(), clock.now()));
    let zone = edit(args, old, now)?;
    let mut name = cx.tzdata().zone_name;
    // A status set by hand passes, but a date or an offset makes this another zone.
    if old.has_listed_transitions() && !zone.has_listed_transitions() {
        say!(cx, "The zone now follows the rule of {zone} alone, and not its file's dates.");
        name = None;
    }
    apply(cx, zone, name, hold)
}

/// Sets a zone that is given by its name or as a rule. `merge` joins it to the zone in force.
fn choose(
    cx: &mut Context<'_>,
    args: &mut Args<'_>,
    hold: Hold,
    merge: fn(Zone, Zone) -> Zone,
) -> Result<(), Error> {
    if args.is_empty() {
        return cx.report(status);
    }
    let (new, name) = find_zone(args.rest(), cx.tzdata())?;
    let old = cx.steer(|clock| *clock.zone());
    apply(cx, merge(old, new), name, hold)
}

fn apply(
    cx: &mut Context<'_>,
    zone: Zone,
    name: Option<&'static str>,
    hold: Hold,
) -> Result<(), Error> {
    if let Some(tzdata) = cx.machine.tzdata() {
        tzdata.zone_name = name;
    }
    // What a local-time RTC showed at boot is local time, in whatever zone the file ends up naming.
    let follows_rtc = cx.booting && cx.machine.devices().rtc_scale == RtcScale::Local;
    let hold = if follows_rtc { Hold::Local } else { hold };
    let (moved, now) = cx.steer(|clock| {
        let moved = match hold {
            Hold::Local => Some(clock.set_zone_holding_local(zone)?),
            Hold::Utc => {
                clock.set_zone(zone);
                None
            }
        };
        Ok::<_, Error>((moved, clock.now()))
    })?;
    if follows_rtc {
        // This finds the edge of its second again. Without a good RTC, the step above stands.
        let _ = reinterpret_rtc(cx);
    }
    let (name, offset) = (zone.name_at(now), Hms(zone.offset_at(now)));
    match moved.map_or(0, Span::round_secs) {
        0 => say!(cx, "Local time is {name}, {offset:+} from UTC. UTC is unchanged."),
        by => say!(
            cx,
            "Local time is {name}, {offset:+} from UTC. UTC moved by {:+}.",
            Hms(by as i32)
        ),
    }
    if !cx.booting {
        warn_of_surprises(cx);
    }
    Ok(())
}

/// Points out the two ways in which a zone is often not what its author meant.
pub fn warn_of_surprises(cx: &mut Context<'_>) {
    let (zone, now) = cx.steer(|clock| (*clock.zone(), clock.now()));
    let (fields, (start, end)) = (zone.fields(now), zone.daylight_rules());
    if fields.daylight && (start.is_none() || end.is_none()) {
        say!(cx, "No daylight saving is scheduled until it has a start and an end.");
    }
    if fields.timezone_offset != 0
        && Args::new(zone.name_at(now)).accept("UTC|GMT")
        && !fields.daylight
    {
        say!(cx, "A zone's offset counts west: two hours east of Greenwich is UTC-2.");
    }
}

/// A zone, and its name if it has one. What is both a rule and a name, as `EST5EDT` is, means the
/// rule, unless it has a region or a path.
fn find_zone(text: &str, tzdata: Tzdata) -> Result<(Zone, Option<&'static str>), Error> {
    let name = text.rsplit_once("zoneinfo/").map_or(text, |(_, name)| name).trim_start_matches(':');
    let (has_region, rule) = (name.contains('/') && !name.contains(','), text.parse::<Zone>());
    if let Some((name, file)) = tzdata.zone(name).filter(|_| text.contains('/') || rule.is_err()) {
        return Ok((Zone::from_tzif(file)?, Some(name)));
    }
    let is_like_name = has_region || !name.contains(|c: char| c.is_ascii_digit() || c == '<');
    match rule {
        Err(_) if is_like_name && tzdata.has_zones() => {
            Err(Error::NoSuchZone { name: name.into(), nearest: tzdata.nearest_zones(name) })
        }
        Err(_) if has_region => Err(Error::Refused(
            "there is no zone database: install tzdata on the host, or give the rule, the last line of /usr/share/zoneinfo/NAME",
        )),
        _ => Ok((rule?, None)),
    }
}

/// A bare number is hours here, as in a zone string, unless only seconds make sense of it.
fn daylight_offset(args: &mut Args<'_>, zone: Zone, _: Instant) -> Result<Zone, Error> {
    let is_bare = args.is_bare_number();
    let offset = args.span()?;
    let offset =
        if is_bare && offset.abs() <= Span::from_secs(24) { offset * 3600 } else { offset };
    let seconds = offset.round_secs().try_into().map_err(|_| ZoneError::DaylightOffset)?;
    Ok(zone.with_daylight_offset(seconds)?)
}

fn daylight_status(args: &mut Args<'_>, zone: Zone, now: Instant) -> Result<Zone, Error> {
    Ok(zone.with_daylight_status(args.switch()?, now))
}

fn status(cx: &mut Context<'_>, clock: &Timekeeper) {
    let (zone, now) = (clock.zone(), clock.now());
    let (fields, (start, end)) = (zone.fields(now), zone.daylight_rules());
    let title = zone_title(zone, cx.tzdata().zone_name);
    row!(cx, "time zone", "{title}, now {}", zone.name_at(now));
    row!(cx, "time zone offset", "{} s west of UTC", fields.timezone_offset);
    row!(cx, "daylight offset", "{:+}", Hms(fields.daylight_offset));
    row!(cx, "daylight status", "{}", on_off(fields.daylight_on_off));
    for (label, rule) in [("daylight start", start), ("daylight end", end)] {
        match rule {
            None if zone.has_listed_transitions() => row!(cx, label, "as the zone's file lists"),
            _ => row!(cx, label, "{}", ShowRule(rule)),
        }
    }
    row!(cx, "next start", "{:.0}", Or(fields.start_ds_time, "none"));
    row!(cx, "next end", "{:.0}", Or(fields.stop_ds_time, "none"));
}
