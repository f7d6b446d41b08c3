//! The time system calls: Linux's, Mills', BSD's, NetWare's and Guardian's.
//!
//! A kernel hands every system call to its clock's `syscall`, and keeps those that come back as
//! [`Outcome::NotOurs`]. [`Abi::decode`] turns a processor's Linux number into a [`Syscall`]. Errors
//! are Linux's, and the other dialects have a [range of numbers](number) of their own. A kernel with
//! its own numbers writes the `Syscall` itself:
//!
//! ```
//! use syncclock::calls::{Abi, Name, Syscall, Width};
//!
//! let gettime = Syscall { name: Name::ClockGettime, width: Width::Time32 };
//! assert_eq!(Abi::I386.decode(265), Some(gettime));
//! // CLOCK.syscall(&mut process, gettime, args)
//! ```
//!
//! Without the feature `netware` or `guardian`, that dialect's calls come back as `NotOurs` too.

mod abi;
mod bsd;
mod call;
mod dispatch;
#[cfg(feature = "guardian")]
mod guardian;
mod host;
mod layout;
mod linux;
mod mills;
#[cfg(feature = "netware")]
mod netware;
pub mod number;
mod timex;
mod width;

pub use abi::{Abi, Name, Syscall};
pub use call::Outcome;
pub use host::{Caller, Errno, Fault};
pub use layout::{NtpTimeval, NtpTimex, SyncClock, Timex};
pub use width::Width;
#[doc(hidden)]
pub use {dispatch::dispatch, host::Board, host::Oscillator, linux::scale_of};
