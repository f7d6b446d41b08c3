//! Joins the launcher's standard streams to a guest's console.

use anyhow::Result;
use rustix::{
    event::{PollFd, PollFlags, Timespec, poll},
    termios::{self, LocalModes, OptionalActions, SpecialCodeIndex, Termios},
};
use std::{
    io::{self, IsTerminal, Write},
    thread,
};
use syncclock_boot::{Event, Guest, Input, Machine};

/// The most input that is handed over at boot. The rest follows through the serial port.
const TYPEAHEAD_LIMIT: usize = 1 << 20;
/// Ctrl-\ stops the guest, whatever state it is in.
const QUIT: u8 = 0x1c;

/// Runs `machine` with standard input as its console, and returns its exit status.
pub fn attach(machine: Machine) -> Result<u8> {
    if !io::stdin().is_terminal() {
        let (waiting, ended) = waiting_input()?;
        let guest =
            if ended { machine.script(waiting) } else { machine.typeahead(waiting) }.start()?;
        let input = guest.input();
        thread::spawn(move || forward(&input, |_| {}));
        return relay(guest);
    }
    let guest = machine.terminal().start()?;
    let (input, stop) = (guest.input(), guest.stopper());
    let _keyboard = RawKeyboard::new()?;
    thread::spawn(move || {
        forward(&input, |keys| keys.iter().filter(|&&key| key == QUIT).for_each(|_| stop()))
    });
    relay(guest)
}

/// Copies what `guest` writes to the standard streams until it ends, and returns its exit status.
pub fn relay(mut guest: Guest) -> Result<u8> {
    loop {
        let written = match guest.event()? {
            Event::Stdout(bytes) => {
                io::stdout().write_all(&bytes).and_then(|()| io::stdout().flush())
            }
            Event::Stderr(bytes) => io::stderr().write_all(&bytes),
            Event::Ready | Event::Done => Ok(()),
            Event::Exit(status) => return Ok(status),
        };
        match written {
            // The reader has had enough, as `head` does: end as if by SIGPIPE.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Ok(141),
            other => other?,
        }
    }
}

/// The input that can be read without waiting, and whether it is all there will be.
fn waiting_input() -> Result<(Vec<u8>, bool)> {
    let (stdin, mut waiting, mut buffer) = (io::stdin(), Vec::new(), [0; 4096]);
    let at_once = Timespec::default();
    while waiting.len() < TYPEAHEAD_LIMIT
        && poll(&mut [PollFd::new(&stdin, PollFlags::IN)], Some(&at_once))? > 0
    {
        match rustix::io::read(&stdin, &mut buffer)? {
            0 => return Ok((waiting, true)),
            length => waiting.extend(&buffer[..length]),
        }
    }
    Ok((waiting, false))
}

fn forward(input: &Input, inspect: impl Fn(&[u8])) {
    let mut buffer = [0; 4096];
    while let Ok(length @ 1..) =
        rustix::io::retry_on_intr(|| rustix::io::read(io::stdin(), &mut buffer))
    {
        inspect(&buffer[..length]);
        input.send(&buffer[..length]);
    }
    input.end();
}

/// While it exists, the terminal passes on each key as it is pressed and echoes nothing.
struct RawKeyboard {
    cooked: Termios,
}

impl RawKeyboard {
    fn new() -> Result<Self> {
        let cooked = termios::tcgetattr(io::stdin())?;
        let mut raw = cooked.clone();
        raw.local_modes -=
            LocalModes::ICANON | LocalModes::ECHO | LocalModes::ISIG | LocalModes::IEXTEN;
        raw.special_codes[SpecialCodeIndex::VMIN] = 1;
        termios::tcsetattr(io::stdin(), OptionalActions::Now, &raw)?;
        Ok(Self { cooked })
    }
}

impl Drop for RawKeyboard {
    fn drop(&mut self) {
        // This fails only if the terminal has gone.
        let _ = termios::tcsetattr(io::stdin(), OptionalActions::Now, &self.cooked);
    }
}
