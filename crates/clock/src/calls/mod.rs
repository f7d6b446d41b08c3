//! The time system calls: Linux's, Mills', BSD's, NetWare's and Guardian's.
//!
//! A kernel hands every system call to [`dispatch()`], and keeps those that come back as
//! [`Outcome::NotOurs`]. Numbers, structures and errors are those of x86_64 Linux, with the other
//! dialects in a [range of their own](number).

mod bsd;
mod call;
mod dispatch;
mod guardian;
mod host;
mod layout;
mod linux;
mod mills;
mod netware;
pub mod number;
mod timex;

pub use call::Outcome;
pub use dispatch::dispatch;
pub use host::{Board, Caller, Errno, Fault, Oscillator};
pub use layout::{NtpTimeval, NtpTimex, SyncClock, Timex};
pub use linux::scale_of;
