//! The settings of a server, and their limits.

use core::fmt;
use core::net::SocketAddr;
use core::ops::RangeInclusive;

use syncclock::Span;

/// The most sources that a server knows at once, configured and advertised together.
pub const MAX_SOURCES: usize = 8;

/// The short interval, unless the operator chooses another.
const SHORT_INTERVAL: Span = Span::from_secs(10);

/// The longest polling interval that precision mode chooses by itself.
const LONGEST_INTERVAL: Span = Span::from_secs(1024);

/// A server's role. Every type but Secondary is a *time source*. The values are NetWare's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ServerType {
    /// Takes its time from other servers, and corrects all of its error at each poll.
    Secondary = 2,
    /// Votes with weight 1, and corrects half of its error.
    Primary = 3,
    /// Votes with weight 16, and corrects nothing. A plain NTP server counts as one.
    Reference = 4,
    /// A Reference that is the only source, and so is always synchronized.
    Single = 5,
}

impl ServerType {
    /// Every type.
    pub const ALL: [Self; 4] = [Self::Secondary, Self::Primary, Self::Reference, Self::Single];

    pub(crate) fn is_source(self) -> bool {
        self != Self::Secondary
    }

    pub(crate) fn is_reference(self) -> bool {
        self >= Self::Reference
    }

    pub(crate) fn weight(self) -> u8 {
        if self.is_reference() { 16 } else { 1 }
    }

    /// The part of an error that this type corrects.
    pub(crate) fn share(self, error: Span) -> Span {
        match self {
            Self::Secondary => error,
            Self::Primary => error / 2,
            Self::Reference | Self::Single => Span::ZERO,
        }
    }
}

impl fmt::Display for ServerType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Secondary => "Secondary",
            Self::Primary => "Primary",
            Self::Reference => "Reference",
            Self::Single => "Single",
        })
    }
}

/// How a Secondary follows its sources. The other types always use `Classic`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// NetWare's algorithm: corrects the phase towards the first source that answers.
    Classic,
    /// Estimates phase and frequency from all sources, and rejects falsetickers.
    Precision,
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Classic => "Classic",
            Self::Precision => "Precision",
        })
    }
}

/// Why settings were refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SettingsError {
    /// See [`Settings::polling_count`].
    #[error("the polling count must be 1 to 16")]
    PollingCount,
    /// See [`Settings::polling_interval`] and [`Settings::short_interval`].
    #[error("an interval must be 1 to 2678400 seconds (31 days)")]
    Interval,
    /// See [`Settings::correction_floor`].
    #[error("the correction floor must be at least 0, and less than the synchronization radius")]
    Floor,
    /// There are [`MAX_SOURCES`] already.
    #[error("at most {MAX_SOURCES} time sources can be configured")]
    TooManySources,
    /// The address cannot answer a request.
    #[error("a time source needs the address of one host, and a port of 1 to 65535")]
    Address,
    /// The settings name a key that the server does not hold.
    #[error("no AES key with the ID {0} is loaded")]
    UnknownKey(u32),
}

/// The `SET TIMESYNC` parameters. The default is NetWare's: a Secondary that finds its source
/// by listening.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// This server's role.
    pub server_type: ServerType,
    /// The algorithm that a Secondary uses.
    pub mode: Mode,
    /// Exchanges with each source in a poll, 1 to 16; the one with the shortest round trip
    /// counts. `None` means 1, but 3 with a TIMESYNC server in classic mode.
    pub polling_count: Option<u8>,
    /// The time between polls once synchronized, 1 s to 31 days. `None` means 600 s, or in
    /// precision mode from 64 to 1024 s, as accuracy allows.
    pub polling_interval: Option<Span>,
    /// The time between polls until synchronized, and between advertisements.
    pub short_interval: Span,
    /// The synchronization radius: the largest error that counts as synchronized.
    pub radius: Span,
    /// Classic mode ignores an error smaller than this. It must be less than the radius.
    pub correction_floor: Span,
    /// Whether a time source announces itself by broadcast.
    pub service_advertising: bool,
    /// Whether advertisements are ignored, so that only configured sources are used.
    pub configured_sources: bool,
    /// Whether each poll reads the hardware clock (a Reference) or writes it (the other types).
    pub hardware_clock: bool,
    /// Whether plain NTP clients are answered. TIMESYNC servers always are.
    pub ntp_server: bool,
    /// The debug messages wanted: 1 for polls, 2 for adjustments, 4 for ignored adjustments.
    pub debug: u8,
    /// The identifier of the network's key. It signs advertisements, and the exchanges with every
    /// source that has no key of its own. While it is set, no unsigned packet is taken or answered.
    pub key: Option<u32>,
    sources: heapless::Vec<SocketAddr, MAX_SOURCES>,
    /// The key identifier of each entry in `sources`.
    source_keys: heapless::Vec<Option<u32>, MAX_SOURCES>,
}

impl Default for Settings {
    fn default() -> Self {
        Self::new()
    }
}

impl Settings {
    pub(crate) const fn new() -> Self {
        Self {
            server_type: ServerType::Secondary,
            mode: Mode::Classic,
            polling_count: None,
            polling_interval: None,
            short_interval: SHORT_INTERVAL,
            radius: Span::from_secs(2),
            correction_floor: const { Span::from_millis(1) },
            service_advertising: true,
            configured_sources: false,
            hardware_clock: true,
            ntp_server: false,
            debug: 0,
            key: None,
            sources: heapless::Vec::new(),
            source_keys: heapless::Vec::new(),
        }
    }

    /// The configured sources, in the order that a Secondary tries them.
    pub fn sources(&self) -> &[SocketAddr] {
        &self.sources
    }

    /// Adds a source at the end of the list, unless it is there already.
    pub fn add_source(&mut self, address: SocketAddr) -> Result<(), SettingsError> {
        if !is_unicast(address) {
            return Err(SettingsError::Address);
        }
        if self.sources.contains(&address) {
            return Ok(());
        }
        self.source_keys.push(None).map_err(|_| SettingsError::TooManySources)?;
        self.sources.push(address).map_err(|_| SettingsError::TooManySources)
    }

    /// Adds a source unless it is there already, and gives it the key with this identifier.
    pub fn add_source_with_key(
        &mut self,
        address: SocketAddr,
        key: u32,
    ) -> Result<(), SettingsError> {
        self.add_source(address)?;
        if let Some(index) = self.index(address) {
            self.source_keys[index] = Some(key);
        }
        Ok(())
    }

    /// The identifier of a source's own key, if it has one.
    pub fn source_key(&self, address: SocketAddr) -> Option<u32> {
        self.source_keys[self.index(address)?]
    }

    /// The key that a source must sign with: its own, or else the network's.
    pub fn key_for(&self, address: SocketAddr) -> Option<u32> {
        self.source_key(address).or(self.key)
    }

    /// Refuses settings that name a key which is not `held`.
    pub(crate) fn check_keys(&self, held: impl Fn(u32) -> bool) -> Result<(), SettingsError> {
        let missing = self.source_keys.iter().chain([&self.key]).flatten().find(|&&id| !held(id));
        missing.map_or(Ok(()), |&id| Err(SettingsError::UnknownKey(id)))
    }

    fn index(&self, address: SocketAddr) -> Option<usize> {
        self.sources.iter().position(|&source| source == address)
    }

    /// Takes a source off the list. Returns whether it was there.
    pub fn remove_source(&mut self, address: SocketAddr) -> bool {
        let index = self.index(address);
        let remove = |index| (self.sources.remove(index), self.source_keys.remove(index));
        index.map(remove).is_some()
    }

    /// The mode in effect, given the server type.
    pub fn effective_mode(&self) -> Mode {
        if self.server_type.is_source() { Mode::Classic } else { self.mode }
    }

    /// The polling count in effect with TIMESYNC servers.
    pub fn effective_count(&self) -> u8 {
        self.polling_count.unwrap_or(if self.is_precise() { 1 } else { 3 })
    }

    /// The polling interval in effect, or its minimum if precision mode adapts it.
    pub fn effective_interval(&self) -> Span {
        self.polling_interval.unwrap_or(Span::from_secs(if self.is_precise() { 64 } else { 600 }))
    }

    /// Checks every limit, as [`TimeSync::configure`](crate::TimeSync::configure) will. That also
    /// checks that the keys are held.
    pub fn check(&self) -> Result<(), SettingsError> {
        const INTERVALS: RangeInclusive<Span> = Span::SECOND..=Span::from_secs(31 * 86_400);
        let intervals = [self.short_interval, self.effective_interval()];
        if !(1..=16).contains(&self.effective_count()) {
            Err(SettingsError::PollingCount)
        } else if !intervals.iter().all(|interval| INTERVALS.contains(interval)) {
            Err(SettingsError::Interval)
        } else if !(Span::ZERO..self.radius).contains(&self.correction_floor) {
            Err(SettingsError::Floor)
        } else {
            Ok(())
        }
    }

    /// The longest that the polling interval can become.
    pub fn longest_interval(&self) -> Span {
        let adapts = self.is_precise() && self.polling_interval.is_none();
        if adapts { LONGEST_INTERVAL } else { self.effective_interval() }
    }

    /// The shortest interval that the operator has asked for.
    pub(crate) fn chosen_interval(&self) -> Option<Span> {
        let short = Some(self.short_interval).filter(|&short| short != SHORT_INTERVAL);
        short.into_iter().chain(self.polling_interval).min()
    }

    pub(crate) fn is_precise(&self) -> bool {
        self.effective_mode() == Mode::Precision
    }
}

/// Whether an address names one socket of one host.
pub(crate) fn is_unicast(address: SocketAddr) -> bool {
    let broadcast = matches!(address, SocketAddr::V4(v4) if v4.ip().is_broadcast());
    !(broadcast
        || address.ip().is_multicast()
        || address.ip().is_unspecified()
        || address.port() == 0)
}
