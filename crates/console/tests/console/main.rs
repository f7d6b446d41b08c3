//! The commands, on the real clock at 100 Hz. What needs the drivers is tested in QEMU.

mod dates;
mod grammar;
mod leap_table;
mod local_time;
mod named_zones;
mod rtc;
mod steering;
mod timesync;

use std::cell::Cell;

use syncclock::rtc::RtcScale;
use syncclock::system::{Board, Config, SystemClock};
use syncclock::{Counter, CounterSpec, DateTime, Error, Frequency, Instant, Timekeeper};
use syncclock_console::{Action, Devices, Failure, Machine, Network, Request, Tzdata};

/// What the RTC's face shows, and the clock at first.
const NOON: &str = "2024-07-01T12:00:00Z";
const TICK_NANOS: u64 = 10_000_000;

struct Nanos(Cell<u64>);

impl Counter for Nanos {
    fn read(&self, _: u8) -> u64 {
        self.0.get()
    }
}

/// A machine whose time passes only in `sleep`.
struct Desk {
    clock: SystemClock<Board<Nanos>>,
    devices: Devices,
    network: Network,
    tzdata: Tzdata,
}

fn noon() -> Instant {
    NOON.parse::<DateTime>().unwrap().to_instant()
}

fn host_file(name: &str) -> Vec<u8> {
    std::fs::read(format!("/usr/share/zoneinfo/{name}")).expect("the tests need tzdata")
}

impl Machine for Desk {
    fn lock(&mut self, change: &mut dyn FnMut(&mut Timekeeper)) {
        self.clock.lock(|clock| change(clock));
    }

    fn network(&mut self) -> &mut Network {
        &mut self.network
    }

    fn tzdata(&mut self) -> Option<&mut Tzdata> {
        Some(&mut self.tzdata)
    }

    fn devices(&self) -> Devices {
        self.devices
    }

    fn rtc_time(&self) -> Result<Instant, Error> {
        let is_local = self.devices.rtc_scale == RtcScale::Local;
        Ok(if is_local { self.clock.lock(|clock| clock.zone().to_utc(noon())) } else { noon() })
    }

    fn request(&mut self, request: Request) -> Result<(), Error> {
        match request {
            Request::ReadRtc => {
                let time = self.rtc_time()?;
                self.clock.set_time(time)?;
            }
            Request::RtcScale(scale) => self.devices.rtc_scale = scale,
            Request::Detune(error) => self.devices.detuning = error,
            Request::Sentences(sentences) => self.devices.sentences = sentences,
            _ => {}
        }
        Ok(())
    }
}

impl Desk {
    fn new() -> Self {
        let clock = SystemClock::new(Board::new(Nanos(Cell::new(0)), ()));
        let mut config = Config::new(CounterSpec::new(Frequency::from_hz(1_000_000_000)));
        config.time = Some(noon());
        clock.init(config).unwrap();
        Self {
            clock,
            devices: Devices::default(),
            network: Network::new([0; 16]),
            tzdata: Tzdata::default(),
        }
    }

    /// A machine with these files, each under one name or several.
    fn with(files: &[(&str, Vec<u8>)]) -> Self {
        let mut archive = Vec::new();
        Tzdata::pack(files.iter().map(|(names, file)| (*names, &file[..])), &mut archive);
        Self { tzdata: Tzdata::split(archive.leak()).0, ..Self::new() }
    }

    /// A machine with these of the host's files.
    fn with_host(names: &[&str]) -> Self {
        Self::with(&names.iter().map(|&name| (name, host_file(name))).collect::<Vec<_>>())
    }

    fn try_run(&mut self, line: impl AsRef<[u8]>) -> Result<Action, Failure> {
        syncclock_console::execute(line.as_ref(), self, &mut String::new())
    }

    fn configure(&mut self, file: &[u8]) -> Result<(), Failure> {
        syncclock_console::configure(file, self, &mut String::new())
    }

    /// Runs lines that must succeed, and returns what they print.
    #[track_caller]
    fn run(&mut self, script: &str) -> String {
        let mut out = String::new();
        for line in script.lines() {
            match syncclock_console::execute(line.as_bytes(), self, &mut out) {
                Ok(Action::Sleep(span)) => self.sleep(span.as_nanos() as u64),
                Ok(_) => {}
                Err(failure) => panic!("{line}: {failure}"),
            }
        }
        out
    }

    fn sleep(&self, nanos: u64) {
        let counter = &self.clock.platform().counter().0;
        let end = counter.get() + nanos;
        for tick in counter.get() / TICK_NANOS + 1..=end / TICK_NANOS {
            counter.set(tick * TICK_NANOS);
            self.clock.tick();
        }
        counter.set(end);
    }

    /// Runs a line that must fail, print nothing and change nothing. Returns the error.
    #[track_caller]
    fn refuse(&mut self, line: &str) -> String {
        let (before, mut out) = (self.run("status"), String::new());
        let failure = syncclock_console::execute(line.as_bytes(), self, &mut out).expect_err(line);
        assert_eq!((out, self.run("status")), (String::new(), before), "{line}");
        failure.to_string()
    }

    /// One value of `status`.
    #[track_caller]
    fn field(&mut self, label: &str) -> String {
        let (status, label) = (self.run("status"), format!("  {label}  "));
        status.lines().find_map(|line| line.strip_prefix(&label)).expect(&label).trim().into()
    }

    /// Checks the first two lines of `time`, to the second.
    #[track_caller]
    fn shows(&mut self, utc: &str, local: &str, zone: &str) {
        let time = self.run("time");
        let lines: Vec<_> = time.lines().collect();
        assert!(lines[0].starts_with(&format!("UTC    {utc}.")), "{time}");
        assert!(
            lines[1].starts_with(&format!("Local  {local}.")) && lines[1].ends_with(zone),
            "{time}"
        );
    }
}

/// The name of each command in `help`: its words up to the first that stands for a value.
fn command_names() -> Vec<String> {
    let help = Desk::new().run("help");
    let usages = help.lines().filter_map(|line| line.strip_prefix("  ")?.split("  ").next());
    let is_name = |word: &&str| {
        *word == "SET" || word.chars().all(char::is_alphabetic) && word.contains(char::is_lowercase)
    };
    let names =
        usages.map(|usage| usage.split(' ').take_while(is_name).collect::<Vec<_>>().join(" "));
    names.filter(|name| !name.is_empty()).collect()
}
