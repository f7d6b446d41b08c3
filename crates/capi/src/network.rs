//! Network time.

use core::ffi::{c_int, c_void};
use core::net::{IpAddr, Ipv4Addr, SocketAddr};
use core::{ptr, slice};

use syncclock::system::internal::Lock;
use syncclock::{Span, Stamp};
use syncclock_timesync::{Drift, Mode, ServerType, Settings, TimeSync};

use crate::constants::{SYNCCLOCK_EAGAIN, SYNCCLOCK_EBUSY, SYNCCLOCK_ENODEV};
use crate::machine::CLOCK;
use crate::values::{INVALID, bytes, checked};

/// The bytes of a saved frequency.
pub const SYNCCLOCK_DRIFT_SIZE: usize = 16;

/// A UDP address.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct CAddress {
    /// The bytes in the order that they are written. IPv4 has the first four.
    pub ip: [u8; 16],
    /// The port, as a number in this processor's byte order. NTP's is 123.
    pub port: u16,
    /// Whether `ip` is IPv6.
    pub is_ipv6: bool,
}

/// How to keep network time. With zeros in all but the first three, the clock follows the servers
/// in precision mode.
#[repr(C)]
pub struct CNetworkConfig {
    /// Secret and random bytes, which make the requests unpredictable.
    pub random: [u8; 16],
    /// The servers to ask.
    pub servers: *const CAddress,
    /// How many, at most 8.
    pub server_count: usize,
    /// Seconds between polls once synchronized, or 0 for the default.
    pub polling_interval: u32,
    /// TIMESYNC's number for this server: 0 or 2 Secondary, 3 Primary, 4 Reference, 5 Single.
    pub server_type: u8,
    /// Whether a Secondary follows by TIMESYNC's own algorithm, and not in precision mode.
    pub classic: bool,
    /// Whether TIMESYNC's advertisements are sent and heeded.
    pub advertising: bool,
    /// Whether plain NTP clients are answered.
    pub ntp_server: bool,
}

/// The moment at which a packet came or left.
#[repr(C, align(16))]
pub struct CStamp {
    opaque: [u64; 6],
}

/// How network time is doing.
#[repr(C)]
pub struct CNetworkReport {
    /// How far network time was ahead of the clock at the last poll that could tell, in nanoseconds.
    pub error: i64,
    /// Polls completed.
    pub polls: u64,
    /// Requests answered.
    pub answered: u64,
    /// Packets dropped as malformed, unasked for or over the rate limit.
    pub dropped: u64,
    /// The NTP stratum, or 0 while unsynchronized.
    pub stratum: u8,
}

const _: () = assert!(size_of::<Stamp>() == size_of::<CStamp>());

impl From<&CAddress> for SocketAddr {
    fn from(&CAddress { ip: ip @ [a, b, c, d, ..], port, is_ipv6 }: &CAddress) -> Self {
        Self::new(if is_ipv6 { ip.into() } else { Ipv4Addr::new(a, b, c, d).into() }, port)
    }
}

impl From<SocketAddr> for CAddress {
    fn from(address: SocketAddr) -> Self {
        let mut out = Self { port: address.port(), ..Self::default() };
        match address.ip() {
            IpAddr::V4(ip) => out.ip[..4].copy_from_slice(&ip.octets()),
            IpAddr::V6(ip) => (out.ip, out.is_ipv6) = (ip.octets(), true),
        }
        out
    }
}

struct Network {
    server: TimeSync,
    has_started: bool,
}

/// Its lock is only ever tried: the holder may be a task that was preempted, or the very call whose
/// socket is calling back.
static NETWORK: Lock<Network> =
    Lock::new(Network { server: TimeSync::new([0; 16]), has_started: false });

/// Runs `work` on the server; or returns `-EBUSY` if it is in use, or `-ENODEV` if it has not started.
#[inline(always)]
pub(crate) fn with_server<T: From<c_int>>(work: impl FnOnce(&mut TimeSync) -> T) -> T {
    match NETWORK.try_lock() {
        Some(mut network) if network.has_started => work(&mut network.server),
        Some(_) => (-SYNCCLOCK_ENODEV).into(),
        None => (-SYNCCLOCK_EBUSY).into(),
    }
}

/// Starts network time, or changes its settings. Returns 0 or `-EINVAL`. Then call
/// `syncclock_network_run`.
///
/// Any `syncclock_network_*` call that overlaps another does nothing, and returns `-EBUSY`.
///
/// # Safety
///
/// The servers are there to be copied.
///
/// No lock. Stack: 2048 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_network_start(config: Option<&CNetworkConfig>) -> c_int {
    let Some(mut network) = NETWORK.try_lock() else { return -SYNCCLOCK_EBUSY };
    checked(|| {
        let config = config?;
        let servers = match config.server_count {
            0 => &[],
            _ if config.servers.is_null() => return None,
            // SAFETY: the caller vouches for them.
            count => unsafe { slice::from_raw_parts(config.servers, count) },
        };
        let mut settings = Settings::default();
        choose(&mut settings, config, servers)?;
        network.server.configure(settings).ok()?;
        network.server.set_secret(config.random);
        network.has_started = true;
        Some(())
    })
}

#[inline(never)]
fn choose(settings: &mut Settings, config: &CNetworkConfig, servers: &[CAddress]) -> Option<()> {
    servers.iter().try_for_each(|server| settings.add_source(server.into())).ok()?;
    if config.server_type != 0 {
        settings.server_type =
            ServerType::ALL.into_iter().find(|&it| it as u8 == config.server_type)?;
    }
    settings.mode = if config.classic { Mode::Classic } else { Mode::Precision };
    settings.polling_interval =
        (config.polling_interval != 0).then(|| Span::from_secs(config.polling_interval.into()));
    settings.service_advertising = config.advertising;
    settings.configured_sources = !config.advertising;
    settings.ntp_server = config.ntp_server;
    Some(())
}

/// Stops network time, and lets go of the clock. Returns 0 or `-EBUSY`.
///
/// Locks. Stack: 2048 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_network_stop() -> c_int {
    let Some(mut network) = NETWORK.try_lock() else { return -SYNCCLOCK_EBUSY };
    CLOCK.lock(|keeper| network.server.stop(keeper));
    network.has_started = false;
    0
}

/// Marks the present. Call it in the interrupt in which a packet comes or leaves.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_take_stamp(stamp: Option<&mut CStamp>) {
    if let Some(stamp) = stamp {
        // SAFETY: the two have one size.
        unsafe { ptr::from_mut(stamp).cast::<Stamp>().write_unaligned(CLOCK.stamp()) };
    }
}

#[inline(never)]
pub(crate) fn stamp_or_now(stamp: Option<&CStamp>) -> Stamp {
    // SAFETY: the two have one size, and any bits are a `Stamp`.
    let read = |stamp| unsafe { ptr::from_ref::<CStamp>(stamp).cast::<Stamp>().read_unaligned() };
    stamp.map_or_else(|| CLOCK.stamp(), read)
}

/// Says how network time is doing. Returns 0, `-EINVAL` or `-ENODEV`.
///
/// No lock. Stack: 512 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_network_status(report: Option<&mut CNetworkReport>) -> c_int {
    with_server(|server| {
        let now = server.report();
        checked(|| {
            *report? = CNetworkReport {
                error: now.error.unwrap_or_default().as_nanos(),
                polls: now.polls,
                answered: now.answered,
                dropped: now.dropped,
                stratum: now.stratum.unwrap_or(0),
            };
            Some(())
        })
    })
}

/// Gives the frequency that precision mode has found, to save for the next boot. Returns 0,
/// `-EAGAIN` if it has found none yet, `-EINVAL` or `-ENODEV`.
///
/// # Safety
///
/// `saved` has room for `SYNCCLOCK_DRIFT_SIZE` bytes.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_network_save_drift(saved: *mut c_void) -> c_int {
    with_server(|server| {
        let Some(drift) = server.drift() else { return -SYNCCLOCK_EAGAIN };
        // SAFETY: the caller vouches for the room.
        let saved = unsafe { saved.cast::<[u8; SYNCCLOCK_DRIFT_SIZE]>().as_mut() };
        saved.map_or(INVALID, |saved| {
            *saved = drift.to_bytes();
            0
        })
    })
}

/// Has precision mode start from a saved frequency. Returns 0, `-EINVAL` if the bytes are damaged, or
/// `-ENODEV`.
///
/// # Safety
///
/// `saved` points to `length` bytes.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_network_load_drift(
    saved: *const c_void,
    length: usize,
) -> c_int {
    // SAFETY: the caller vouches for the bytes.
    let saved = unsafe { bytes(saved, length) };
    with_server(|server| {
        checked(|| Drift::from_bytes(saved?).ok().map(|drift| server.set_drift(drift)))
    })
}
