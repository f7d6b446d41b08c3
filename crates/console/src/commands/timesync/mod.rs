//! The network's address, and loading and inspecting TIMESYNC.

mod settings;

use core::fmt::{self, Write};

pub use settings::is_bare_setting;
use syncclock::Timekeeper;
use syncclock_timesync::Mode;

use super::{Command, Context, Topic};
use crate::network::Authority;
use crate::show::Or;
use crate::syntax::Args;
use crate::{Address, Error};

/// `TIMESYNC.CFG` has this command's arguments alone.
pub const SET: &Command = &TOPIC.commands[0];

pub const TOPIC: Topic = Topic {
    title: "Network time",
    commands: &[
        Command {
            name: "SET TIMESYNC",
            arguments: "NAME = VALUE",
            about: "Change a setting; alone, list them all",
            run: settings::set,
        },
        Command {
            name: "SET Default Time Server Type",
            arguments: "= TYPE",
            about: "The type, if nothing else chooses one",
            run: |cx, args| settings::server_type(cx, args, Authority::Default),
        },
        Command {
            name: "LOAD TIMESYNC",
            arguments: "[TYPE]",
            about: "Start synchronizing",
            run: load,
        },
        Command {
            name: "UNLOAD TIMESYNC",
            arguments: "",
            about: "Stop, and let go of the clock",
            run: |cx, _| {
                settings::stop(cx);
                cx.machine.network().loaded = Some(false);
                cx.report(summary)
            },
        },
        Command {
            name: "timesync",
            arguments: "",
            about: "Show each source's reach, offset, delay and weight",
            run: |cx, _| cx.report(summary).and_then(|()| cx.report(sources)),
        },
        Command {
            name: "network",
            arguments: "dhcp|ADDRESS/PREFIX [via GATEWAY]",
            about: "Choose the address",
            run: network,
        },
    ],
    status: Some(summary),
};

fn load(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    cx.machine.network().loaded = Some(true);
    if args.accept("type") {
        args.begin_value();
    }
    settings::server_type(cx, args, Authority::Operator)
}

fn network(cx: &mut Context<'_>, args: &mut Args<'_>) -> Result<(), Error> {
    const WANTED: &str =
        "dhcp, or a host's address with a gateway on its network: 10.0.0.2/24 via 10.0.0.1";
    if args.accept("dhcp") {
        cx.machine.network().fixed = None;
    } else if !args.is_empty() {
        let address = args.attempt(|args| {
            let (ip, prefix) = args.word().split_once('/')?;
            let gateway = if args.accept("via") { Some(args.word().parse().ok()?) } else { None };
            Address::new(ip.parse().ok()?, prefix.parse().ok()?, gateway)
        });
        cx.machine.network().fixed = Some(address.ok_or_else(|| args.expected(WANTED))?);
    }
    address(cx);
    Ok(())
}

fn address(cx: &mut Context<'_>) {
    let network = cx.machine.network();
    match (network.has_card, network.fixed, network.address) {
        (false, ..) => row!(cx, "address", "none: there is no network card"),
        (_, Some(fixed), _) => row!(cx, "address", "{fixed}, static"),
        (_, None, leased) => row!(cx, "address", "{}, by DHCP", Or(leased, "none yet")),
    }
}

fn summary(cx: &mut Context<'_>, clock: &Timekeeper) {
    address(cx);
    let network = cx.machine.network();
    if !network.is_loaded() {
        return row!(cx, "TIMESYNC", "not loaded");
    }
    let (report, settings) = (network.timesync.report(), network.timesync.settings());
    let (server_type, mode) = (settings.server_type, settings.effective_mode());
    row!(cx, "TIMESYNC", "{server_type}, {mode} mode");
    row!(cx, "synchronized", "{}", if report.synchronized { "yes" } else { "no" });
    row!(cx, "stratum", "{}", Or(report.stratum, "none"));
    match report.error {
        Some(error) => row!(cx, "error at last poll", "{error:+} s"),
        None => row!(cx, "error at last poll", "unknown"),
    }
    if mode == Mode::Precision {
        settings::show_drift(cx, "drift");
    }
    let (wait, interval) =
        ((report.next_poll - clock.raw()).round_secs().max(0), report.interval.round_secs());
    row!(cx, "polls", "{}, every {interval} s, next in {wait} s", report.polls);
    row!(cx, "packets", "{} answered, {} dropped", report.answered, report.dropped);
    let keys = cx.machine.network().timesync.keys().ids().count();
    if keys > 0 {
        row!(cx, "keys", "{keys} loaded, {} packets rejected", report.rejected);
    }
}

fn sources(cx: &mut Context<'_>, _: &Timekeeper) {
    let sources: heapless::Vec<_, { syncclock_timesync::MAX_SOURCES }> =
        cx.machine.network().timesync.sources().collect();
    if sources.is_empty() {
        return row!(cx, "sources", "none");
    }
    say!(cx, "  Source                Type      Reach      Offset, s     Delay, s Weight  State");
    for source in sources {
        let (address, server_type) = (source.address, Or(source.server_type, "-"));
        let key = cx.machine.network().timesync.settings().key_for(address);
        let key = fmt::from_fn(|f| key.map_or(Ok(()), |key| write!(f, ", key {key}")));
        let heard = |span| Or(source.server_type.map(|_| span), "-");
        let (offset, delay) = (
            cell(format_args!("{:+}", heard(source.offset))),
            cell(format_args!("{}", heard(source.delay))),
        );
        say!(
            cx,
            "  {address:21} {:9} {:5o} {offset:>14} {delay:>12} {:6}  {}{}{key}",
            cell(format_args!("{server_type}")),
            source.reach,
            source.weight,
            source.condition,
            if source.configured { "" } else { " (advertised)" },
        );
    }
}

/// Text that can be padded. The longest span takes 27 bytes.
fn cell(value: fmt::Arguments<'_>) -> heapless::String<32> {
    let mut text = heapless::String::new();
    let _ = text.write_fmt(value);
    text
}
