//! Standard output, standard error, input and the exit status, all through COM1.
//!
//! `syncclock_protocol` describes how the launcher tells them apart. Without a launcher, COM1 is a
//! plain terminal.

use crate::{
    machine::{fw_cfg, serial},
    screen::{self, Ink},
};
use core::{
    fmt, mem, slice,
    sync::atomic::{AtomicU8, Ordering::Relaxed},
};
use spin::Once;
use syncclock_protocol::{ESCAPE, EXIT_FAILURE, EXIT_PORT, EXIT_SUCCESS, PIPED, file, mark};
use x86_64::instructions::{hlt, interrupts, port::Port};

/// Whether input is piped. Unset without a launcher.
static LAUNCHER: Once<bool> = Once::new();

/// Writes a line to standard output.
#[macro_export]
macro_rules! println {
    ($($format:tt)*) => { $crate::console::Stream::Stdout.print(format_args!("{}\n", format_args!($($format)*))) };
}

/// Writes a line to standard error.
#[macro_export]
macro_rules! eprintln {
    ($($format:tt)*) => { $crate::console::Stream::Stderr.print(format_args!("{}\n", format_args!($($format)*))) };
}

/// Writes a warning to standard error and to the screen.
#[macro_export]
macro_rules! warn {
    ($($format:tt)*) => { $crate::console::alert($crate::screen::Ink::Warning, format_args!("warning: {}", format_args!($($format)*))) };
}

/// Writes a line to standard error and to the screen.
pub fn alert(ink: Ink, message: fmt::Arguments) {
    eprintln!("{message}");
    screen::post(ink, message);
}

pub(crate) fn init() {
    if let Some(kind) = fw_cfg::read(file::CONSOLE) {
        LAUNCHER.call_once(|| kind == PIPED);
        tell_launcher(&[mark::READY]);
    }
}

/// Whether the launcher started this machine.
pub(crate) fn has_launcher() -> bool {
    LAUNCHER.is_completed()
}

/// Whether input comes from a script, and output goes to a program.
pub fn is_piped() -> bool {
    LAUNCHER.get() == Some(&true)
}

/// Tells the launcher that a piped line has been carried out.
pub fn line_done() {
    tell_launcher(&[mark::DONE]);
}

/// Ends the run. A machine without QEMU's exit device halts.
pub fn exit(status: u8) -> ! {
    interrupts::disable();
    tell_launcher(&[mark::STATUS, status]);
    serial::flush();
    // SAFETY: the port is QEMU's exit device, or nothing's.
    unsafe { Port::new(EXIT_PORT).write(if status == 0 { EXIT_SUCCESS } else { EXIT_FAILURE }) };
    eprintln!("Halted.");
    loop {
        hlt();
    }
}

fn tell_launcher(message: &[u8]) {
    if has_launcher() {
        [ESCAPE].iter().chain(message).copied().for_each(serial::send);
    }
}

/// Where output goes. Interrupt handlers must not write, since they could split a mark.
#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub enum Stream {
    /// Results.
    Stdout = mark::STDOUT,
    /// Errors and remarks.
    Stderr = mark::STDERR,
}

impl Stream {
    /// Writes bytes. A terminal gets CR LF for LF.
    pub fn write(self, bytes: &[u8]) {
        static CURRENT: AtomicU8 = AtomicU8::new(Stream::Stdout as u8);
        if CURRENT.swap(self as u8, Relaxed) != self as u8 {
            tell_launcher(&[self as u8]);
        }
        for &byte in bytes {
            match byte {
                ESCAPE => tell_launcher(&[]),
                b'\n' if !is_piped() => serial::send(b'\r'),
                _ => {}
            }
            serial::send(byte);
        }
    }

    /// Writes formatted text.
    pub fn print(mut self, text: fmt::Arguments) {
        // The port cannot fail, and a value that cannot be formatted is not worth a panic.
        let _ = fmt::write(&mut self, text);
    }
}

impl fmt::Write for Stream {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.write(text.as_bytes());
        Ok(())
    }
}

/// One item of input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Typed {
    /// A byte. CR, LF and CR LF all come as one LF.
    Byte(u8),
    /// There will be no more.
    End,
}

/// The console's input: first what the launcher handed over at boot, then COM1.
#[derive(Debug)]
pub struct Input {
    typeahead: slice::Iter<'static, u8>,
    next: Option<Typed>,
    after_escape: bool,
    after_return: bool,
}

impl Input {
    /// Opens the input, of which there should be one.
    pub fn open() -> Self {
        let typeahead = fw_cfg::read(file::TYPEAHEAD).unwrap_or_default().iter();
        Self { typeahead, next: None, after_escape: false, after_return: false }
    }

    /// What is next, if anything has arrived.
    pub fn peek(&mut self) -> Option<Typed> {
        while self.next.is_none() {
            let byte = self.typeahead.next().copied().or_else(serial::receive)?;
            self.next = self.decode(byte);
        }
        self.next
    }

    /// Takes what is next, if anything has arrived. The end is never used up.
    pub fn take(&mut self) -> Option<Typed> {
        let typed = self.peek();
        self.next.take_if(|next| *next != Typed::End);
        typed
    }

    fn decode(&mut self, byte: u8) -> Option<Typed> {
        let escaped = mem::take(&mut self.after_escape);
        if byte == ESCAPE && !escaped && has_launcher() {
            self.after_escape = true;
            return None;
        }
        match (byte, mem::replace(&mut self.after_return, byte == b'\r')) {
            (mark::END, _) if escaped => Some(Typed::End),
            (b'\n', true) => None,
            (b'\r', _) => Some(Typed::Byte(b'\n')),
            _ => Some(Typed::Byte(byte)),
        }
    }
}
