//! Uses every public item that is new since 55e409e, on simulated hardware, and shares that
//! release's models. It touches neither the host's clock nor its network.

#[allow(dead_code)]
#[path = "../../../55e409e/rust/src/bench.rs"]
mod bench;
mod board;
mod calls;
#[allow(dead_code)]
#[path = "../../../55e409e/rust/src/chips.rs"]
mod chips;
mod clock;
mod drivers;
mod network;
mod pc;
mod timers;
mod types;

fn main() {
    types::run();
    clock::run();
    timers::run();
    board::run();
    drivers::run();
    calls::run();
    pc::run();
    network::run();
    println!("done");
}
