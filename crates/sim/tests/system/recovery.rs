//! The end of every story: with honest sources, the clock and the RTC come right unaided.

use anyhow::{Result, ensure};
use syncclock::rtc::RtcScale;
use syncclock::system::PpsSource;
use syncclock::{ExternalState, Source};
use syncclock_sim::fraction;
use syncclock_timesync::Mode;

use crate::story::{Conduct, Effect, Rescuer, Rtc, SERVERS, SINGLE, Story};
use crate::system::System;

/// Makes every source honest, and withdraws the operator's standing orders. Nothing sets the
/// clock, writes the RTC or restarts anything.
pub fn recover(system: &mut System, story: &Story) -> Result<()> {
    let sources = &mut system.sources;
    (sources.servers, sources.bad_reply) = ([Conduct::Honest; _], None);
    (sources.receiver, sources.pulses) = (Conduct::Honest, Conduct::Honest);
    sources.tune(&system.pc);
    let mut script = String::from("tick standard\nguardian 10\nevent none\nrtc writeback on\n");
    // At Mills' longest time constant the loop takes days.
    script += "loop model linux\nloop constant 2\n";
    let servers = match story.rescuer {
        Rescuer::Receiver => &[][..],
        Rescuer::Single if system.last.error().abs() < 1000.0 => &SERVERS[SINGLE..],
        Rescuer::Single => &SERVERS[..1],
        Rescuer::Servers(count) => &SERVERS[..count],
    };
    if servers.is_empty() {
        script += "external on\npps dcd\n";
    } else {
        if system.pc.reference_report().pps_source == PpsSource::Rtc {
            script += "pps off\n";
        }
        script += "LOAD TIMESYNC\nType = Secondary\nHardware Clock = on\nTime Source = none\n";
        script += &format!("Time Source = {}\n", servers.join(", "));
    }
    for line in script.lines() {
        ensure!(system.command(line, Effect::None)?, "the console takes its settings: {line}");
    }
    // Timecodes without pulses are as late as the receiver is.
    let loose = system.pc.reference_report().pps_source != PpsSource::Dcd
        && system.last.external != ExternalState::Off;
    let near = 0.02 + if loose { story.machine.gps_delay } else { 0.0 };
    let keeps = !matches!(story.machine.rtc, Rtc::Absent | Rtc::Forgets(_));
    let end = system.last.awake + 3.0 * 3600.0;
    loop {
        system.wait(60.0)?;
        let local = system.pc.rtc(|rtc| rtc.scale()) == RtcScale::Local;
        let east = if local {
            system.pc.lock(|it| *it.zone()).offset_at(system.pc.true_time())
        } else {
            0
        };
        let (clock, rtc) = (system.last.error(), system.pc.rtc_error(east.into()));
        // Classic mode leaves the frequency, and Mills' loop takes hours over it.
        let drift = fraction(system.pc.detuning() + system.pc.lock(|it| it.rate())).abs();
        let precise = system.network.timesync.settings().effective_mode() == Mode::Precision;
        let learns = precise && system.last.owner == Some(Source::Network);
        let near = near + if learns { 0.0 } else { drift * 1100.0 };
        if clock.abs() < near && (!keeps || rtc.abs() < near + 0.1) {
            return system.wait(100.0);
        }
        ensure!(
            system.last.awake < end,
            "all comes right: the clock is {clock} s out, the RTC {rtc}"
        );
    }
}
