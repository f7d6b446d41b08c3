//! Networks of machines that run the real TIMESYNC.

pub mod accuracy;
mod campus;
pub mod cases;
pub mod experiments;
mod host;
mod mailbox;
mod network;
mod scenarios;
mod trip;

pub use accuracy::precise;
pub use campus::Campus;
pub use host::{Node, PlainServer, Recorder};
pub use mailbox::Mailbox;
pub use network::{Delay, Network, START, address, settings};
pub(crate) use scenarios::SCENARIOS;
pub use trip::Trip;
