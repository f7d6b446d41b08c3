//! Four guests with different RTCs and crystals, which agree on the time over a private network.

mod hub;

use crate::{Guest, Machine};
use anyhow::{Context, Result, ensure};
use hub::Hub;
use std::{fmt, time::SystemTime};
use syncclock::{DateTime, Instant, Span};

/// How close to the Reference a guest must be seen to count as converged. The host reads the clocks through serial ports.
const CLOSE: Span = Span::from_millis(50);

/// One guest of the cluster. Its address is 10.0.0.1 for the first, and so on.
struct Member {
    name: &'static str,
    /// The seconds by which its RTC is ahead of the host's clock.
    rtc_ahead: i64,
    settings: &'static str,
}

const COMMON: &str = "Short Interval = 1\nPolling Interval = 4\n";
const MEMBERS: [Member; 4] = [
    Member { name: "Reference", rtc_ahead: 0, settings: "Type = Reference" },
    Member { name: "Primary", rtc_ahead: 754, settings: "Type = Primary\ndetune 40" },
    Member {
        name: "Secondary A",
        rtc_ahead: -3 * 3600,
        settings: "Time Source = 10.0.0.2, 10.0.0.1\nConfigured Sources = On\ndetune -90",
    },
    Member { name: "Secondary B", rtc_ahead: 400 * 86_400, settings: "detune 120" },
];

/// A Reference, a Primary, a Secondary with a list of both, and one that listens for their advertisements.
pub struct Cluster {
    guests: Vec<Option<Guest>>,
    _hub: Hub,
}

/// A guest at one moment.
#[derive(Clone, Debug)]
pub struct Row {
    /// Its clock.
    pub utc: DateTime,
    /// How far it is ahead of the host's clock, give or take `blur`.
    pub ahead: Span,
    /// Half the time that it took to read.
    pub blur: Span,
    /// Its network-synchronized flag.
    pub synchronized: bool,
    /// The sources that counted in its last poll.
    pub sources: Vec<String>,
}

/// A row for each guest that is running.
#[derive(Clone, Debug)]
pub struct Table(pub Vec<Option<Row>>);

impl Cluster {
    /// Boots four copies of `machine`, with TIMESYNC unloaded until [`join`](Self::join).
    pub fn start(machine: &Machine) -> Result<Self> {
        let hub = Hub::new(MEMBERS.len() as u8)?;
        let guests = (0..).zip(MEMBERS).map(|(port, member)| {
            let rtc = DateTime::from_instant(host_time()? + Span::from_secs(member.rtc_ahead))?;
            let config = format!(
                "UNLOAD TIMESYNC\nnetwork 10.0.0.{}/24\n{COMMON}{}",
                port + 1,
                member.settings
            );
            let machine =
                machine.clone().rtc(format!("{rtc:.0}").trim_end_matches('Z')).config(config);
            hub.plug(machine, port)?.start().map(Some)
        });
        Ok(Self { guests: guests.collect::<Result<_>>()?, _hub: hub })
    }

    /// Has each guest load TIMESYNC.
    pub fn join(&mut self) -> Result<()> {
        (0..MEMBERS.len()).try_for_each(|member| self.command(member, "LOAD TIMESYNC").map(drop))
    }

    /// Runs a console command on a guest, and returns its output.
    pub fn command(&mut self, member: usize, line: &str) -> Result<String> {
        let name = MEMBERS[member].name;
        let output = self.guests[member]
            .as_mut()
            .with_context(|| format!("{name} is off"))?
            .command(line)?;
        let failed = output.status.is_some() || output.stderr.contains("error:");
        ensure!(!failed, "{name} failed at `{line}`:\n{}", output.stderr);
        Ok(output.stdout)
    }

    /// Switches a guest off, if there is one of that number.
    pub fn stop(&mut self, member: usize) {
        self.guests.get_mut(member).map(Option::take);
    }

    /// Reads every guest.
    pub fn table(&mut self) -> Result<Table> {
        let rows = (0..MEMBERS.len())
            .map(|member| self.guests[member].is_some().then(|| self.row(member)).transpose());
        rows.collect::<Result<_>>().map(Table)
    }

    fn row(&mut self, member: usize) -> Result<Row> {
        let report = self.command(member, "timesync")?;
        let lines = || report.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
        let synchronized = lines().any(|words| words == ["synchronized", "yes"]);
        let sources = lines()
            .filter(|words| words.contains(&"used"))
            .map(|words| words[0].replace(":123", ""))
            .collect();

        // Of a few readings, the quickest is the truest.
        let readings = (0..3).map(|_| {
            let (before, time, after) = (host_time()?, self.command(member, "time")?, host_time()?);
            let utc: DateTime =
                time.split_whitespace().nth(1).context("`time` printed nothing")?.parse()?;
            Ok((utc, before, (after - before) / 2))
        });
        let readings = readings.collect::<Result<Vec<_>>>()?;
        let (utc, before, blur) =
            readings.into_iter().min_by_key(|&(.., blur)| blur).context("no reading")?;
        Ok(Row { utc, ahead: utc.to_instant() - (before + blur), blur, synchronized, sources })
    }
}

/// The host's clock.
pub fn host_time() -> Result<Instant> {
    Ok(Instant::after_epoch(SystemTime::UNIX_EPOCH.elapsed()?.try_into()?))
}

impl Table {
    /// Whether every running guest is within 50 ms of the first, even at the worst that the reading allows.
    pub fn agrees(&self) -> bool {
        let mut rows = self.0.iter().flatten();
        rows.next().is_some_and(|first| {
            rows.all(|row| (row.ahead - first.ahead).abs() + row.blur + first.blur < CLOSE)
        })
    }

    /// Whether they [agree](Self::agrees), and all say that they are synchronized.
    pub fn has_converged(&self) -> bool {
        self.agrees() && self.0.iter().flatten().all(|row| row.synchronized)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "   Server       UTC                           Offset, s  Synced  Follows")?;
        let first = self.0.iter().flatten().next().map_or(Span::ZERO, |row| row.ahead);
        for ((number, member), row) in (1..).zip(MEMBERS).zip(&self.0) {
            write!(f, "{number}  {:11}  ", member.name)?;
            let Some(Row { utc, ahead, synchronized, sources, .. }) = row else {
                writeln!(f, "off")?;
                continue;
            };
            let (offset, synchronized) = (
                (*ahead - first).as_micros() as f64 / 1e6,
                if *synchronized { "yes" } else { "no" },
            );
            writeln!(f, "{utc:.3}  {offset:+13.3}  {synchronized:6}  {}", sources.join(" "))?;
        }
        Ok(())
    }
}
