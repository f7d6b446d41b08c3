//! The time system calls: Linux's, Mills', BSD's, NetWare's and Guardian's.
//!
//! A kernel that has x86_64 Linux's numbers hands every system call to [`dispatch()`], and keeps
//! those that come back as [`Outcome::NotOurs`]. Errors are Linux's, and the other dialects have a
//! [range of numbers](number) of their own.
//!
//! For another processor, [`Abi::decode`] turns a number into a [`Syscall`]. A kernel with numbers
//! of its own writes the `Syscall` itself:
//!
//! ```
//! use syncclock::calls::{Abi, Name, Syscall, Width};
//!
//! let gettime = Syscall { name: Name::ClockGettime, width: Width::Time32 };
//! assert_eq!(Abi::I386.decode(265), Some(gettime));
//! // gettime.run(&CLOCK, &board, &mut process, args)
//! ```

mod abi;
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
mod width;

pub use abi::{Abi, Name, Syscall};
pub use call::Outcome;
pub use dispatch::dispatch;
pub use host::{Board, Caller, Errno, Fault, Oscillator};
pub use layout::{NtpTimeval, NtpTimex, SyncClock, Timex};
pub use linux::scale_of;
pub use width::Width;
