//! The loop of network time, on a kernel's UDP port.

use core::ffi::{c_char, c_void};
use core::net::{Ipv4Addr, SocketAddr};
use core::ptr;

use syncclock::Stamp;
use syncclock_timesync::{Datagram, Notice, PACKET_LEN, PORT, Socket};

use crate::machine::CLOCK;
use crate::network::{CAddress, CStamp, stamp_or_now, with_server};
use crate::values::{INVALID, Text, bytes, nanos};

/// A UDP payload that has come or left. The library hands it over as zeros, to be filled in. What it
/// points to must last until the library next calls the socket, or returns.
#[repr(C)]
pub struct CDatagram {
    /// Who sent it. It is not looked at for one that has left.
    pub from: CAddress,
    /// The payload.
    pub payload: *const c_void,
    /// Its length in bytes.
    pub length: usize,
    /// When it came or left, from `syncclock_take_stamp`. Null means now, and the time that it has
    /// waited then counts as the network's delay.
    pub stamp: *const CStamp,
}

/// One UDP port, which for a server is 123. Only `receive` and `send` are required. None of the
/// functions is called with the clock locked or inside the hooks, and none should wait.
#[repr(C)]
pub struct CSocket {
    /// Handed to the functions.
    pub context: *mut c_void,
    /// Gives the next datagram that has come, and returns whether there was one.
    pub receive:
        Option<unsafe extern "C" fn(context: *mut c_void, datagram: *mut CDatagram) -> bool>,
    /// Sends a payload at once, from this port. Like the network, it may lose it.
    pub send: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            to: *const CAddress,
            payload: *const c_void,
            length: usize,
        ),
    >,
    /// Sends an advertisement to the local network. Null means `send` to 255.255.255.255:123.
    pub broadcast:
        Option<unsafe extern "C" fn(context: *mut c_void, payload: *const c_void, length: usize)>,
    /// Gives a datagram that has left since this was last asked, and returns whether there was one.
    /// Its first 48 bytes are enough. A stack that can hold a packet back, for address resolution say,
    /// should stamp it in its driver.
    pub departed:
        Option<unsafe extern "C" fn(context: *mut c_void, datagram: *mut CDatagram) -> bool>,
    /// Shows the operator one line of text, which ends in a NUL and has no newline.
    pub notify: Option<unsafe extern "C" fn(context: *mut c_void, line: *const c_char)>,
}

/// Does all that is due: takes and answers datagrams, polls the servers, steers the clock, and reads
/// or writes the RTC. Call it again when a datagram comes, or after the nanoseconds that it returns,
/// which are at most a second. It may also return `-EINVAL`, `-EBUSY`, or `-ENODEV` if network time
/// has not been started.
///
/// # Safety
///
/// The socket's functions are safe to call, and give only pointers that are valid or null.
///
/// Locks. Stack: 2048 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_network_run(socket: Option<&CSocket>) -> i64 {
    let Some(socket) = socket.filter(|it| it.receive.is_some() && it.send.is_some()) else {
        return INVALID.into();
    };
    with_server(|server| nanos(server.run(&CLOCK, &mut Vouched(socket))))
}

/// A [`CSocket`] that the caller of `syncclock_network_run` has vouched for.
struct Vouched<'a>(&'a CSocket);

type Give = unsafe extern "C" fn(*mut c_void, *mut CDatagram) -> bool;

impl Vouched<'_> {
    /// Asks `receive` or `departed` for a datagram. A null payload is an empty one.
    #[inline(never)]
    fn take(&mut self, give: Option<Give>) -> Option<Datagram<'_>> {
        let mut given = CDatagram {
            from: CAddress::default(),
            payload: ptr::null(),
            length: 0,
            stamp: ptr::null(),
        };
        // SAFETY: the function has been vouched for, and so has what it points to until the next call.
        unsafe {
            give?(self.0.context, &raw mut given).then(|| Datagram {
                from: (&given.from).into(),
                payload: bytes(given.payload, given.length).unwrap_or_default(),
                arrived: Some(stamp_or_now(given.stamp.as_ref())),
            })
        }
    }
}

impl Socket for Vouched<'_> {
    fn receive(&mut self) -> Option<Datagram<'_>> {
        self.take(self.0.receive)
    }

    #[inline(never)]
    fn send(&mut self, to: SocketAddr, payload: &[u8]) {
        if let Some(send) = self.0.send {
            // SAFETY: the function has been vouched for.
            unsafe { send(self.0.context, &to.into(), payload.as_ptr().cast(), payload.len()) };
        }
    }

    fn broadcast(&mut self, payload: &[u8]) {
        match self.0.broadcast {
            // SAFETY: the function has been vouched for.
            Some(send) => unsafe { send(self.0.context, payload.as_ptr().cast(), payload.len()) },
            None => self.send((Ipv4Addr::BROADCAST, PORT).into(), payload),
        }
    }

    fn departed(&mut self) -> Option<([u8; PACKET_LEN], Stamp)> {
        let Datagram { payload, arrived, .. } = self.take(self.0.departed)?;
        // One that is too short matches no request, and must not hide those after it.
        Some((*payload.first_chunk().unwrap_or(&[0; PACKET_LEN]), arrived?))
    }

    fn notify(&mut self, notice: &Notice) {
        let Some(notify) = self.0.notify else { return };
        let mut line = [0; 160];
        Text::print(&mut line, format_args!("{notice}"));
        // SAFETY: the function has been vouched for, and the line ends in a NUL.
        unsafe { notify(self.0.context, line.as_ptr().cast()) };
    }
}
