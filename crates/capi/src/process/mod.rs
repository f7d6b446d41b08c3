//! A process's timers, CPU clocks and timed waits.

pub mod calls;
pub mod kernel;
pub mod threads;
