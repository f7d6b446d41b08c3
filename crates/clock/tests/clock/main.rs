//! The clock's rules, on virtual time.
#![cfg(not(loom))]

mod abis;
mod arithmetic;
mod board;
mod calls;
mod chaos;
mod discipline;
mod guardian;
mod leaps;
#[cfg(feature = "leap-table")]
mod listed;
mod local;
mod machine;
mod netware;
mod owners;
mod process;
mod promises;
mod reads;
mod receivers;
mod sleep;
mod system;
mod tickless;
mod time;
mod timers;
