//! Uses every public item of `syncclock`, `syncclock-pc` and `syncclock-timesync`, on simulated
//! hardware. It touches neither the host's clock nor its network.

mod bench;
mod calls;
mod chips;
mod clock;
mod discipline;
mod network;
mod pc;
mod traits;
mod values;
mod zones;

fn main() {
    traits::run();
    values::run();
    zones::run();
    clock::run();
    discipline::run();
    calls::run();
    pc::run();
    network::run();
    println!("done");
}
