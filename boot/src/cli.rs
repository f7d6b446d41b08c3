//! The command line.

use crate::bench::Report;
use clap::{ArgGroup, Args, Parser, Subcommand};
use std::{ffi::OsString, net::SocketAddrV4, path::PathBuf, time::UNIX_EPOCH};
use syncclock::{DateTime, Instant};
use syncclock_boot::port::{Dist, Target};
use syncclock_boot::{Counter, Firmware, ntp_server, tzdata};

const EXAMPLES: &str = "\
When standard input is not a terminal, its lines are console commands and the run ends with them.
At a terminal, `help` lists the commands, `exit` ends the run, and Ctrl-\\ stops a guest that hangs.

Examples:
  ./qemu-run.sh
  printf 'leap insert\\nsleep 10\\ntime\\n' | ./qemu-run.sh --virtual-time --rtc 2016-12-31T23:59:50
  ./qemu-run.sh --machine q35,pit=off,pic=off
  ./qemu-run.sh --exec ./static-program argument";

/// Installs what is missing, builds the syncclock kernel, boots it in QEMU and opens its console.
#[derive(Parser)]
#[command(name = "qemu-run.sh", bin_name = "./qemu-run.sh", args_conflicts_with_subcommands = true)]
#[command(after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub task: Option<Task>,
    #[command(flatten)]
    pub boot: Boot,
}

/// What a plain `bench` leaves out.
#[derive(Subcommand)]
pub enum LongBench {
    /// Test the whole clock on fresh seeds, for as long as asked
    #[command(disable_help_flag = true)]
    Soak(Forwarded),
}

#[derive(Subcommand)]
pub enum Task {
    /// Run every test, on the host and in QEMU; arguments go to `cargo test`
    Test(Forwarded),
    /// Run the simulator, which needs no QEMU; without arguments, list its scenarios
    #[command(disable_help_flag = true)]
    Sim(Forwarded),
    /// Run the benchmarks
    #[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
    Bench {
        /// The reports to print [default: all]
        reports: Vec<Report>,
        #[command(subcommand)]
        long: Option<LongBench>,
    },
    /// Boot a Reference, a Primary and two Secondaries, and show them agree on the time
    Cluster {
        /// Run for this long [default: at a terminal until Enter, otherwise until they agree]
        #[arg(long)]
        seconds: Option<u32>,
    },
    /// Write a bootable disk image and print its path
    Image {
        #[command(flatten)]
        disk: Disk,
        /// Where to write it [default: target/syncclock-bios.img or target/syncclock-uefi.img]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Write the C library and its header into target/dist/TARGET, and print that path
    Dist(Dist),
    /// Build and boot the small example kernel of another processor
    Example {
        /// i686, riscv64, aarch64 or cortex-m0
        #[arg(value_parser = str::parse::<Target>)]
        target: Target,
        /// The RTC's time at power-on [default: the host's UTC]
        #[arg(long, value_name = "TIME", value_parser = rtc_time)]
        rtc: Option<String>,
        /// Count each instruction as a nanosecond and skip idle time
        #[arg(long)]
        virtual_time: bool,
    },
    /// Run cargo as it is set up to build for the bare machine
    #[command(disable_help_flag = true)]
    Cargo(Forwarded),
}

#[derive(Args)]
pub struct Forwarded {
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    pub arguments: Vec<OsString>,
}

/// The options that an image can hold.
#[derive(Args)]
pub struct Disk {
    /// Boot through UEFI instead of the BIOS
    #[arg(long)]
    uefi: bool,
    /// Tick from the local APIC's timer, only when needed, as on a machine without a PIT
    #[arg(long)]
    pub tickless: bool,
    /// Console commands to apply at boot
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
}

impl Disk {
    pub fn firmware(&self) -> Firmware {
        if self.uefi { Firmware::Uefi } else { Firmware::Bios }
    }
}

#[derive(Args)]
#[command(group(ArgGroup::new("network").args(["ntp", "serve_ntp"]).multiple(true)))]
pub struct Boot {
    /// The RTC's time at power-on, such as 2016-12-31T23:59:50 [default: the host's UTC]
    #[arg(long, value_name = "TIME", value_parser = rtc_time)]
    pub rtc: Option<String>,
    /// Count each instruction as a nanosecond and skip idle time, so that runs repeat
    #[arg(long)]
    pub virtual_time: bool,
    /// QEMU's machine and its properties, such as q35,pit=off,pic=off [default: pc]
    #[arg(long, value_name = "TYPE")]
    pub machine: Option<String>,
    /// The counter to use [default: the best that works]
    #[arg(long)]
    pub counter: Option<Counter>,
    #[command(flatten)]
    pub disk: Disk,
    /// Follow this NTP server in precision mode; repeat it for more servers
    #[arg(long, value_name = "HOST:PORT", conflicts_with = "virtual_time")]
    #[arg(value_parser = |text: &str| ntp_server(text).map_err(|error| format!("{error:#}")))]
    pub ntp: Vec<SocketAddrV4>,
    /// Answer NTP clients on this UDP port of 127.0.0.1
    #[arg(long, value_name = "PORT", conflicts_with = "virtual_time")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    pub serve_ntp: Option<u16>,
    /// Sign NTP packets, and take only signed ones, with an AES key from chrony's key file
    #[arg(long, value_name = "FILE", requires = "network")]
    pub ntp_keys: Option<PathBuf>,
    /// Which key of that file [default: its first AES key]
    #[arg(long, value_name = "ID", requires = "ntp_keys")]
    pub ntp_key: Option<u32>,
    /// Deny the program of --exec the right to set the clock
    #[arg(long, requires = "exec")]
    pub unprivileged: bool,
    /// Run a static Linux program in ring 3 and exit with its status; must be the last option
    #[arg(long, value_names = ["PROGRAM", "ARG"], num_args = 1.., allow_hyphen_values = true)]
    pub exec: Vec<OsString>,
}

/// The host's time, to the second.
pub fn host_time() -> Instant {
    Instant::from_unix(UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs() as i64))
}

/// Checks a time, which is UTC unless it has an offset or the abbreviation of the host's zone, and
/// puts it in QEMU's form, which would take February 30 without a word.
fn rtc_time(text: &str) -> Result<String, String> {
    let utc = match text.parse().or_else(|_| format!("{text}Z").parse::<DateTime>()) {
        Ok(given) => given.at_offset(0),
        Err(_) => {
            let pasted = syncclock_console::parse_utc(text, host_time(), &tzdata::host_zone());
            DateTime::from_instant(pasted.map_err(|error| error.to_string())?)
        }
    };
    let utc = utc.map_err(|error| error.to_string())?;
    let ((year, month, day), (hour, minute, second)) = (utc.date(), utc.time());
    if second == 60 || utc.nanosecond() != 0 || year < 1900 {
        return Err("the RTC holds whole seconds from 0 to 59, in the years from 1900".into());
    }
    // QEMU keeps the RTC's time as nanoseconds since 1970, in 64 bits with a sign.
    if year > 2261 {
        return Err("QEMU's RTC holds no year after 2261".into());
    }
    Ok(format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}"))
}
