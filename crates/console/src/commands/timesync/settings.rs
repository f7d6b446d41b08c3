//! `SET TIMESYNC`, whose arguments are also the lines of `TIMESYNC.CFG`.

use core::fmt;
use core::net::{Ipv4Addr, SocketAddr, SocketAddrV4};

use syncclock::{Rate, ScheduledStep, Span};
use syncclock_timesync::{Drift, Mode, PORT, ServerType, Settings};

use crate::Error;
use crate::commands::time::moment;
use crate::commands::{Context, steer};
use crate::network::Authority;
use crate::show::{Or, on_off};
use crate::syntax::Args;

const NAMES: &str = "a setting; `SET TIMESYNC` lists them";
const TYPES: &[(&str, ServerType)] = &[
    ("secondary", ServerType::Secondary),
    ("primary", ServerType::Primary),
    ("reference", ServerType::Reference),
    ("single reference", ServerType::Single),
    ("single", ServerType::Single),
];
const MODES: &[(&str, Mode)] = &[("classic", Mode::Classic), ("precision", Mode::Precision)];

/// A name that has a value.
struct Setting {
    name: &'static str,
    set: fn(&mut Settings, &mut Args<'_>) -> Result<(), Error>,
    show: fn(&Settings, &mut fmt::Formatter<'_>) -> fmt::Result,
}

macro_rules! switch {
    ($name:literal, $field:ident) => {
        Setting {
            name: $name,
            set: |s, args| args.switch().map(|on| s.$field = on),
            show: |s, f| f.write_str(on_off(s.$field)),
        }
    };
}

const TYPE: Setting = Setting {
    name: "Type",
    set: |s, args| {
        args.choice("Secondary, Primary, Reference or Single", TYPES).map(|t| s.server_type = t)
    },
    show: |s, f| write!(f, "{}", s.server_type),
};

const SOURCES: Setting = Setting { name: "Time Source", set: add_sources, show: show_sources };

static SETTINGS: &[Setting] = &[
    TYPE,
    Setting {
        name: "Mode",
        set: |s, args| args.choice("Classic or Precision", MODES).map(|mode| s.mode = mode),
        show: |s, f| write!(f, "{}", s.mode),
    },
    SOURCES,
    Setting {
        name: "Key",
        set: |s, args| {
            s.key = if args.accept("none") { None } else { Some(key_id(args)?) };
            Ok(())
        },
        show: |s, f| write!(f, "{}", Or(s.key, "none")),
    },
    switch!("Configured Sources", configured_sources),
    switch!("Service Advertising", service_advertising),
    switch!("Hardware Clock", hardware_clock),
    switch!("NTP Server", ntp_server),
    Setting {
        name: "Polling Count",
        set: |s, args| {
            const WANTED: &str = "a count from 1 to 16, or auto";
            s.polling_count = if args.accept("auto") { None } else { Some(args.integer(WANTED)?) };
            Ok(())
        },
        show: |s, f| write!(f, "{}", s.effective_count()),
    },
    Setting {
        name: "Polling Interval",
        set: |s, args| {
            s.polling_interval = if args.accept("auto") { None } else { Some(seconds(args)?) };
            Ok(())
        },
        show: |s, f| match [s.effective_interval(), s.longest_interval()].map(Span::round_secs) {
            [least, most] if least < most => write!(f, "auto, {least} to {most} s"),
            [fixed, _] => write!(f, "{fixed} s"),
        },
    },
    Setting {
        name: "Short Interval",
        set: |s, args| seconds(args).map(|interval| s.short_interval = interval),
        show: |s, f| write!(f, "{} s", s.short_interval.round_secs()),
    },
    Setting {
        name: "Synchronization Radius",
        set: |s, args| milliseconds(args).map(|radius| s.radius = radius),
        show: |s, f| write!(f, "{} ms", (s.radius * 1000).round_secs()),
    },
    Setting {
        name: "Correction Floor",
        set: |s, args| milliseconds(args).map(|floor| s.correction_floor = floor),
        show: |s, f| write!(f, "{} ms", (s.correction_floor * 1000).round_secs()),
    },
    Setting {
        name: "Debug",
        set: |s, args| {
            let bits = args.attempt(|args| args.integer("").ok().filter(|&bits| bits <= 7));
            bits.map(|bits| s.debug = bits).ok_or_else(|| args.expected("0 to 7"))
        },
        show: |s, f| write!(f, "{}", s.debug),
    },
];

type Run = fn(&mut Context<'_>, &mut Args<'_>) -> Result<(), Error>;

/// The names that do something instead.
static TRIGGERS: &[(&str, Run)] = &[
    ("Add Time Source", |cx, args| change(cx, args, &SOURCES)),
    ("Remove Time Source", |cx, args| change(cx, args, &Setting { set: remove_source, ..SOURCES })),
    ("Immediate Synchronization", |cx, args| {
        trigger(cx, args, |cx| cx.machine.network().timesync.synchronize_now())
    }),
    ("Restart Flag", |cx, args| trigger(cx, args, stop)),
    ("Reset", |cx, args| trigger(cx, args, reset)),
    ("Time Adjustment", time_adjustment),
    ("Drift", drift),
];

/// Whether a line is `NAME = VALUE` for one of these names.
pub fn is_bare_setting(line: Args<'_>) -> bool {
    let mut names = SETTINGS.iter().map(|setting| setting.name).chain(TRIGGERS.iter().map(|t| t.0));
    names.any(|name| {
        let mut args = line;
        args.accept(name) && args.accept("=")
    })
}

pub fn set(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if args.is_empty() {
        SETTINGS.iter().for_each(|setting| show(cx, setting));
        let names =
            fmt::from_fn(|f| TRIGGERS.iter().try_for_each(|(name, _)| write!(f, "\n  {name}")));
        say!(cx, "These act at once:{names}");
        return Ok(());
    }
    if let Some(run) = args.pick(TRIGGERS) {
        args.begin_value();
        return run(cx, args);
    }
    let setting = SETTINGS.iter().find(|setting| args.accept(setting.name));
    let setting = setting.ok_or_else(|| args.expected(NAMES))?;
    args.begin_value();
    if setting.name == TYPE.name {
        return server_type(
            cx,
            args,
            if cx.in_file { Authority::File } else { Authority::Operator },
        );
    }
    change(cx, args, setting)
}

/// Changes the type, unless a greater authority has chosen it.
pub fn server_type(cx: &mut Context<'_>, args: &mut Args<'_>, by: Authority) -> Result<(), Error> {
    let network = cx.machine.network();
    if !args.is_empty() && by < network.type_chosen_by {
        (TYPE.set)(&mut Settings::default(), args)?;
        say!(cx, "The type has been chosen by a setting that takes precedence.");
    } else if !args.is_empty() {
        network.type_chosen_by = by;
    }
    change(cx, args, &TYPE)
}

/// Takes the value, if there is one, and shows the setting.
fn change(cx: &mut Context<'_>, args: &mut Args<'_>, setting: &Setting) -> Result<(), Error> {
    if !args.is_empty() {
        let network = cx.machine.network();
        let mut settings = network.timesync.settings().clone();
        (setting.set)(&mut settings, args)?;
        network.timesync.configure(settings)?;
        network.loaded.get_or_insert(true);
    }
    show(cx, setting);
    Ok(())
}

fn show(cx: &mut Context<'_>, setting: &Setting) {
    let settings = cx.machine.network().timesync.settings().clone();
    row!(cx, setting.name, "{}", fmt::from_fn(|f| (setting.show)(&settings, f)));
}

/// Has the server let go of the clock. If it stays loaded, it starts afresh.
pub fn stop(cx: &mut Context<'_>) {
    let mut timesync = cx.machine.network().timesync.clone();
    cx.steer(|clock| timesync.stop(clock));
    cx.machine.network().timesync = timesync;
}

fn trigger(
    cx: &mut Context<'_>,
    args: &mut Args<'_>,
    act: fn(&mut Context<'_>),
) -> Result<(), Error> {
    args.switch().map(|on| {
        if on {
            act(cx)
        }
    })
}

fn reset(cx: &mut Context<'_>) {
    let network = cx.machine.network();
    network.timesync.configure(Settings::default()).expect("the defaults are valid");
    network.type_chosen_by = Authority::Default;
}

fn seconds(args: &mut Args<'_>) -> Result<Span, Error> {
    let seconds: u32 = args.integer("whole seconds")?;
    args.accept("s");
    Ok(Span::from_secs(seconds.into()))
}

fn milliseconds(args: &mut Args<'_>) -> Result<Span, Error> {
    let millis: u32 = args.integer("whole milliseconds")?;
    args.accept("ms");
    Ok(Span::from_millis(millis.into()))
}

fn source(args: &mut Args<'_>) -> Result<SocketAddr, Error> {
    let address = args.attempt(|args| {
        let word = args.word().trim_end_matches(',');
        let bare = word.parse().map(|ip: Ipv4Addr| SocketAddrV4::new(ip, PORT));
        bare.or_else(|_| word.parse()).ok()
    });
    address
        .map(SocketAddr::V4)
        .ok_or_else(|| args.expected("an IPv4 address such as 10.0.0.1 or 10.0.0.1:123, or none"))
}

fn add_sources(settings: &mut Settings, args: &mut Args<'_>) -> Result<(), Error> {
    if args.accept("none") {
        while let Some(&first) = settings.sources().first() {
            settings.remove_source(first);
        }
    }
    while !args.is_empty() {
        let address = source(args)?;
        if args.accept("key") {
            settings.add_source_with_key(address, key_id(args)?)?;
        } else {
            settings.add_source(address)?;
        }
    }
    Ok(())
}

fn show_sources(settings: &Settings, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    if settings.sources().is_empty() {
        return f.write_str("none");
    }
    settings.sources().iter().enumerate().try_for_each(|(place, &address)| {
        write!(f, "{}{address}", if place == 0 { "" } else { ", " })?;
        settings.source_key(address).map_or(Ok(()), |key| write!(f, " key {key}"))
    })
}

/// The error quotes nothing, since the word may be the key itself.
fn key_id(args: &mut Args<'_>) -> Result<u32, Error> {
    let id = args.word().trim_end_matches(',').parse();
    id.map_err(|_| Error::Refused("expected a key's ID in the key file, from 1 to 4294967295"))
}

fn remove_source(settings: &mut Settings, args: &mut Args<'_>) -> Result<(), Error> {
    let removed = settings.remove_source(source(args)?);
    removed.then_some(()).ok_or(Error::Refused("that is not a configured time source"))
}

/// A frequency without an uncertainty is taken to be good to 1 ppm.
fn drift(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if !args.is_empty() {
        let (typed, frequency) = (*args, args.rate()?);
        let uncertainty = if args.accept("within") { args.rate()? } else { Rate::from_ppm(1) };
        let drift = Drift::new(frequency, uncertainty).map_err(|_| {
            typed.expected("PPM or PPM within PPM, each up to 500 and the second not negative")
        })?;
        let network = cx.machine.network();
        network.timesync.set_drift(drift);
        network.loaded.get_or_insert(true);
    }
    show_drift(cx, "Drift");
    Ok(())
}

/// In the form that `SET TIMESYNC Drift` takes.
pub fn show_drift(cx: &mut Context<'_>, label: &str) {
    match cx.machine.network().timesync.drift() {
        Some(it) => row!(cx, label, "{} ppm within {} ppm", it.frequency(), it.uncertainty()),
        None => row!(cx, label, "unknown"),
    }
}

/// Without a time, the step comes in an hour or six polling intervals, whichever is longer.
fn time_adjustment(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    if args.accept("cancel|none") {
        cx.steer(|clock| clock.schedule_step(None))?;
    } else if !args.is_empty() {
        let offset = args.span()?;
        let settings = cx.machine.network().timesync.settings();
        if settings.server_type == ServerType::Secondary {
            return Err(Error::Refused(
                "a Secondary would undo a time adjustment: schedule it on the time sources",
            ));
        }
        let wait = (settings.effective_interval() * 6).max(Span::from_secs(3600));
        let at = if args.accept("at") {
            moment(cx, args)?
        } else {
            cx.steer(|clock| clock.now()) + wait
        };
        cx.steer(|clock| clock.schedule_step(Some(ScheduledStep { at, offset })))?;
    }
    cx.report(steer::scheduled)
}
