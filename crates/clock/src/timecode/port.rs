//! What a receiver needs from hardware.

/// What a GPS receiver sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    /// The edge that starts a second, as on DCD or a pin of its own.
    Pulse,
    /// A byte of a sentence.
    Byte(u8),
}

/// The serial port of a GPS receiver. It should interrupt on the first byte that comes, so that the
/// start of a sentence is stamped promptly, and hold at most 255 bytes while nobody reads it.
pub trait Port {
    /// The next input, a pulse first. The interrupt is cleared once this returns `None`.
    fn poll(&self) -> Option<Input>;

    /// Sets the port up, at boot and after a sleep, and says whether it is there.
    fn open(&self) -> bool {
        true
    }
}

/// A port that may be absent.
impl<P: Port> Port for Option<P> {
    fn poll(&self) -> Option<Input> {
        self.as_ref()?.poll()
    }

    fn open(&self) -> bool {
        self.as_ref().is_some_and(P::open)
    }
}
