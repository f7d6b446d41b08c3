//! The launcher's end of COM1. `syncclock_protocol` describes the encoding.

use std::{mem, sync::mpsc::SyncSender};
use syncclock_protocol::{ESCAPE, mark};

/// Something that a guest did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// The kernel has taken over the serial port.
    Ready,
    /// It wrote results.
    Stdout(Vec<u8>),
    /// It wrote errors or remarks.
    Stderr(Vec<u8>),
    /// It has carried out one piped line.
    Done,
    /// It ended with this status.
    Exit(u8),
}

/// The way into a guest's console. Nothing is sent before the kernel is ready for it, and nothing
/// is lost.
#[derive(Clone, Debug)]
pub struct Input(pub(crate) SyncSender<Vec<u8>>);

impl Input {
    /// Types `bytes`, and waits if the guest is far behind. A guest that has ended ignores them.
    pub fn send(&self, bytes: impl AsRef<[u8]>) {
        let _ = self.0.send(encode(bytes.as_ref()));
    }

    /// Ends the input, and with it the run.
    pub fn end(&self) {
        let _ = self.0.send(END.to_vec());
    }
}

pub(crate) const END: [u8; 2] = [ESCAPE, mark::END];

pub(crate) fn encode(data: &[u8]) -> Vec<u8> {
    data.iter()
        .flat_map(|&byte| std::iter::repeat_n(byte, if byte == ESCAPE { 2 } else { 1 }))
        .collect()
}

/// Turns what a guest writes into events.
#[derive(Default)]
pub(crate) struct Decoder {
    state: State,
    ready: bool,
    to_stderr: bool,
    data: Vec<u8>,
}

#[derive(Default)]
enum State {
    #[default]
    Data,
    Mark,
    Status,
}

impl Decoder {
    pub(crate) fn decode(&mut self, bytes: &[u8]) -> Vec<Event> {
        let mut events = Vec::new();
        for &byte in bytes {
            match (mem::take(&mut self.state), byte) {
                (State::Status, _) => events.push(Event::Exit(byte)),
                (State::Data, ESCAPE) => self.state = State::Mark,
                (State::Data, _) | (State::Mark, ESCAPE) => self.data.push(byte),
                (State::Mark, mark::READY) => {
                    self.data.clear();
                    self.ready = true;
                    events.push(Event::Ready);
                }
                (State::Mark, _) if !self.ready => {}
                (State::Mark, _) => {
                    events.extend(self.flush());
                    match byte {
                        mark::STDOUT | mark::STDERR => self.to_stderr = byte == mark::STDERR,
                        mark::DONE => events.push(Event::Done),
                        mark::STATUS => self.state = State::Status,
                        _ => {}
                    }
                }
            }
        }
        if self.ready {
            events.extend(self.flush());
        }
        events
    }

    /// The data not yet reported. At the end of a run, that is all the output of a kernel that uses
    /// no marks.
    pub(crate) fn flush(&mut self) -> Option<Event> {
        let stream = if self.to_stderr { Event::Stderr } else { Event::Stdout };
        (!self.data.is_empty()).then(|| stream(mem::take(&mut self.data)))
    }
}

#[cfg(test)]
mod tests {
    use super::{Decoder, Event::*};

    #[test]
    fn the_firmwares_output_is_dropped_and_the_kernels_is_sorted() {
        let events = Decoder::default().decode(b"BdsDxe\x10Ra\x10\x10\x10Eb\x10D\x10S\x10");
        assert_eq!(events, [Ready, Stdout(b"a\x10".into()), Stderr(b"b".into()), Done, Exit(0x10)]);
    }

    #[test]
    fn a_mark_may_be_split_between_reads() {
        let mut decoder = Decoder::default();
        let events: Vec<_> =
            b"\x10R\x10S\xff".chunks(1).flat_map(|byte| decoder.decode(byte)).collect();
        assert_eq!(events, [Ready, Exit(255)]);
    }

    #[test]
    fn a_kernel_without_marks_is_heard_at_the_end() {
        let mut decoder = Decoder::default();
        assert_eq!(decoder.decode(b"hello"), []);
        assert_eq!(decoder.flush(), Some(Stdout(b"hello".into())));
    }
}
