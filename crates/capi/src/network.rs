//! Network time.

use core::cell::UnsafeCell;
use core::ffi::{c_int, c_void};
use core::net::{IpAddr, Ipv4Addr, SocketAddr};
use core::{ptr, slice};

use syncclock::{Span, Stamp};
use syncclock_timesync::{Action, Drift, Mode, ServerType, Settings, TimeSync};

use crate::constants::{SYNCCLOCK_EAGAIN, SYNCCLOCK_ENODEV};
use crate::machine::{CLOCK, control};
use crate::values::{INVALID, Text, bytes, checked, nanos};

/// There is nothing to do.
pub const SYNCCLOCK_ACTION_NONE: c_int = 0;
/// Send the action's bytes to its address by UDP, from the port on which you receive.
pub const SYNCCLOCK_ACTION_SEND: c_int = 1;
/// Broadcast them on the local network, from and to that port.
pub const SYNCCLOCK_ACTION_BROADCAST: c_int = 2;
/// Show them to the operator. They are one line of text, with a NUL after it.
pub const SYNCCLOCK_ACTION_NOTICE: c_int = 3;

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

/// Something for the kernel to do.
#[repr(C)]
pub struct CAction {
    /// Where to send.
    pub to: CAddress,
    /// How many of the bytes count.
    pub length: usize,
    /// A UDP payload, or text.
    pub bytes: [u8; 160],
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

impl CAction {
    fn fill(&mut self, to: Option<&SocketAddr>, payload: &[u8]) {
        self.to = CAddress { port: to.map_or(0, SocketAddr::port), ..CAddress::default() };
        match to.map(SocketAddr::ip) {
            Some(IpAddr::V4(ip)) => self.to.ip[..4].copy_from_slice(&ip.octets()),
            Some(IpAddr::V6(ip)) => (self.to.ip, self.to.is_ipv6) = (ip.octets(), true),
            None => {}
        }
        self.bytes[..payload.len()].copy_from_slice(payload);
        self.length = payload.len();
    }
}

/// The server, and whether it has been started.
struct Server(UnsafeCell<(TimeSync, bool)>);

// SAFETY: the caller of `syncclock_network_start` promises that no two uses overlap.
unsafe impl Sync for Server {}

static SERVER: Server = Server(UnsafeCell::new((TimeSync::new([0; 16]), false)));

/// Each function calls this, or `server`, once.
fn state() -> &'static mut (TimeSync, bool) {
    // SAFETY: no two uses overlap.
    unsafe { &mut *SERVER.0.get() }
}

fn server() -> Option<&'static mut TimeSync> {
    let (server, has_started) = state();
    has_started.then_some(server)
}

/// Starts network time, or changes its settings. Returns 0 or `-EINVAL`.
///
/// # Safety
///
/// The servers are there to be copied. From now on no two `syncclock_network_*` calls overlap.
///
/// No lock. Stack: 2048 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_network_start(config: Option<&CNetworkConfig>) -> c_int {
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
        let (server, has_started) = state();
        server.configure(settings).ok()?;
        server.set_secret(config.random);
        *has_started = true;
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

/// Stops network time, and lets go of the clock.
///
/// Locks. Stack: 2048 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_network_stop() {
    let (server, has_started) = state();
    server.stop(&mut CLOCK.lock());
    *has_started = false;
}

/// Does what is due, and returns one of `SYNCCLOCK_ACTION_*`. Call it until it returns
/// `SYNCCLOCK_ACTION_NONE`: after each packet, and when `syncclock_network_wait` says. It returns
/// `-ENODEV` if network time has not been started.
///
/// Locks. Stack: 2048 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_network_poll(action: Option<&mut CAction>) -> c_int {
    let Some(server) = server() else { return -SYNCCLOCK_ENODEV };
    let Some(out) = action else { return INVALID };
    loop {
        let Some(action) = &server.poll(&mut CLOCK.lock()) else { return SYNCCLOCK_ACTION_NONE };
        if let Some(kind) = pass_on(action, out) {
            return kind;
        }
    }
}

/// Returns `None` for an action that the library has taken itself.
#[inline(never)]
fn pass_on(action: &Action, out: &mut CAction) -> Option<c_int> {
    match action {
        Action::Send(to, payload) => {
            out.fill(Some(to), payload);
            return Some(SYNCCLOCK_ACTION_SEND);
        }
        Action::Broadcast(payload) => {
            out.fill(None, payload);
            return Some(SYNCCLOCK_ACTION_BROADCAST);
        }
        Action::Notify(notice) => {
            Text::print(&mut out.bytes, format_args!("{notice}"));
            out.length = out.bytes.iter().take_while(|&&byte| byte != 0).count();
            return Some(SYNCCLOCK_ACTION_NOTICE);
        }
        // `syncclock_hardclock` tells of an RTC that fails.
        Action::ReadHardwareClock => _ = control::sync(),
        Action::WriteHardwareClock => _ = control::resettodr_in_phase(),
        _ => {}
    }
    None
}

/// Nanoseconds until `syncclock_network_poll` is next needed if no packet comes, at most a second; or
/// `-ENODEV`.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_network_wait() -> i64 {
    let Some(server) = server() else { return (-SYNCCLOCK_ENODEV).into() };
    nanos((server.deadline() - CLOCK.raw()).clamp(Span::ZERO, Span::SECOND))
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
fn stamp_or_now(stamp: Option<&CStamp>) -> Stamp {
    // SAFETY: the two have one size, and any bits are a `Stamp`.
    let read = |stamp| unsafe { ptr::from_ref::<CStamp>(stamp).cast::<Stamp>().read_unaligned() };
    stamp.map_or_else(|| CLOCK.stamp(), read)
}

/// Takes a UDP payload that `arrived` then, or if that is null now. Returns `SYNCCLOCK_ACTION_SEND`
/// if there is a `reply`, `SYNCCLOCK_ACTION_NONE`, `-EINVAL` or `-ENODEV`.
///
/// # Safety
///
/// `payload` points to `length` bytes, which are not those of `reply`.
///
/// Locks. Stack: 2048 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_network_receive(
    from: Option<&CAddress>,
    payload: *const c_void,
    length: usize,
    arrived: Option<&CStamp>,
    reply: Option<&mut CAction>,
) -> c_int {
    let Some(server) = server() else { return -SYNCCLOCK_ENODEV };
    // SAFETY: the caller vouches for the bytes.
    let payload = unsafe { bytes(payload, length) };
    let (Some(from), Some(payload), Some(reply)) = (from, payload, reply) else { return INVALID };
    let (from, arrived) = (from.into(), stamp_or_now(arrived));
    let Some(answer) = &server.receive(&CLOCK.lock(), from, payload, arrived) else {
        return SYNCCLOCK_ACTION_NONE;
    };
    reply.fill(Some(&from), answer);
    SYNCCLOCK_ACTION_SEND
}

/// Says that a packet which was held back, for address resolution say, `departed` then, or if that
/// is null now.
///
/// # Safety
///
/// `payload` points to `length` bytes.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_network_sent(
    payload: *const c_void,
    length: usize,
    departed: Option<&CStamp>,
) {
    // SAFETY: the caller vouches for the bytes.
    if let (Some(server), Some(payload)) = (server(), unsafe { bytes(payload, length) }) {
        server.sent(payload, stamp_or_now(departed));
    }
}

/// Says how network time is doing. Returns 0, `-EINVAL` or `-ENODEV`.
///
/// No lock. Stack: 512 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_network_status(report: Option<&mut CNetworkReport>) -> c_int {
    let Some(server) = server() else { return -SYNCCLOCK_ENODEV };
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
    let Some(server) = server() else { return -SYNCCLOCK_ENODEV };
    let Some(drift) = server.drift() else { return -SYNCCLOCK_EAGAIN };
    // SAFETY: the caller vouches for the room.
    let saved = unsafe { saved.cast::<[u8; SYNCCLOCK_DRIFT_SIZE]>().as_mut() };
    saved.map_or(INVALID, |saved| {
        *saved = drift.to_bytes();
        0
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
    let Some(server) = server() else { return -SYNCCLOCK_ENODEV };
    // SAFETY: the caller vouches for the bytes.
    let saved = unsafe { bytes(saved, length) };
    checked(|| Drift::from_bytes(saved?).ok().map(|drift| server.set_drift(drift)))
}
