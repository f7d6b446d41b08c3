//! The clock's rules, on virtual time.
#![cfg(not(loom))]

mod calls;
mod chaos;
mod discipline;
mod guardian;
mod leaps;
mod local;
mod machine;
mod netware;
mod process;
mod reads;
mod time;
