//! The commands that drive the clock, from a console or a configuration file.
//!
//! A kernel implements [`Machine`], and hands each typed line to [`execute`] and its file to
//! [`configure`]. Both rehearse on a copy of the machine first, so what fails changes nothing.
#![no_std]
#![forbid(unsafe_code)]

mod commands;
mod error;
mod failure;
mod machine;
mod nearest;
mod network;
mod show;
mod syntax;
mod tzdata;

use core::fmt;

use syncclock::Instant;
use syncclock::zone::Zone;
use syncclock_timesync::Keys;

pub use commands::{Action, watch_line};
pub use error::{Error, Excerpt};
pub use failure::Failure;
pub use machine::{Devices, Interrupts, Machine, Pc, Request};
pub use network::{Address, Network};
pub use tzdata::Tzdata;

use commands::Context;
use machine::Rehearsal;
use syntax::{Args, Lines};

/// Runs one line from the console, and returns what is left for the terminal to do.
pub fn execute(
    line: &[u8],
    machine: &mut dyn Machine,
    out: &mut dyn fmt::Write,
) -> Result<Action, Failure> {
    if line.contains(&0) {
        return Err(Error::Refused("the console takes UTF-8; only a file may be UTF-16").into());
    }
    let mut lines = Lines::new(line);
    let line = lines.next().transpose()?.unwrap_or_default();
    if lines.any(|more| more.as_deref() != Ok("")) {
        return Err(
            Error::Refused("at the console a line ends with LF or CR LF, not CR alone").into()
        );
    }
    Context::new(&mut Rehearsal::of(machine), &mut Silence).run(&line)?;
    Context::new(machine, out).run(&line)
}

/// Applies a configuration file at boot, or none of it.
pub fn configure(
    file: &[u8],
    machine: &mut dyn Machine,
    out: &mut dyn fmt::Write,
) -> Result<(), Failure> {
    run_file(file, Context::new(&mut Rehearsal::of(machine), &mut Silence))?;
    run_file(file, Context::new(machine, out))
}

/// Finds the first error that `file` would give on a fully equipped machine that boots at `now`.
pub fn check(file: &[u8], now: Instant, tzdata: Tzdata, keys: &Keys) -> Result<(), Failure> {
    let machine = &mut Rehearsal::booted(now, tzdata)?;
    machine.network().timesync.set_keys(keys).map_err(Error::from)?;
    run_file(file, Context::new(machine, &mut Silence))
}

/// Reads a time in any form that `set time` takes, but as UTC unless it has an offset or one of the
/// abbreviations of `zone`.
pub fn parse_utc(text: &str, now: Instant, zone: &Zone) -> Result<Instant, Error> {
    let line = Lines::new(text.as_bytes()).next().transpose()?.unwrap_or_default();
    let mut args = Args::new(&line);
    let utc = args.utc(now, zone)?;
    args.end().map(|()| utc)
}

fn run_file(file: &[u8], mut context: Context<'_>) -> Result<(), Failure> {
    for (line, number) in Lines::new(file).zip(1..) {
        let done = line.map_err(Failure::from).and_then(|line| context.run_at_boot(&line));
        done.map_err(|failure| Failure { line: Some(number), ..failure })?;
    }
    context.finish();
    Ok(())
}

struct Silence;

impl fmt::Write for Silence {
    fn write_str(&mut self, _: &str) -> fmt::Result {
        Ok(())
    }

    fn write_fmt(&mut self, _: fmt::Arguments<'_>) -> fmt::Result {
        Ok(())
    }
}
