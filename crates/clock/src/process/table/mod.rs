//! Every process, thread and timer, as plain data under one lock. Nothing here calls the kernel.
//!
//! All of them live in [slots](slot), which [`store`] hands out, finds by key and links in rings.
//! [`timer`] arms and expires a slot's timer; [`cpu`], [`signals`] and [`files`] add what CPU clocks,
//! signals and timerfds need, and [`life`] makes and ends threads and POSIX timers.

mod cpu;
mod files;
mod life;
mod signals;
mod slot;
mod store;
mod timer;

pub(super) use cpu::CPU_GRAIN;
pub(super) use life::Delivery;
pub use signals::Signal;
pub(super) use slot::{Base, Index};
pub use slot::{CpuTimes, Slot};
pub(super) use store::{Header, MOST_SLOTS, Table};
pub(super) use timer::{Event, Setting};
