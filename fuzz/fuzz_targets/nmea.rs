//! Bytes on COM2 of a modelled PC. Only a second sentence that gives a time may step the clock, and
//! never to before the backstop.
#![no_main]

use syncclock::system::{CounterKind, PpsSource};
use syncclock_chips::{Pc, utc};

const NOON: &str = "2024-06-01T12:00:00Z";

thread_local! {
    /// Booting takes a thousand times as long as a line, so all inputs share one machine.
    static PC: Pc = Pc::running(NOON, CounterKind::Tsc);
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| PC.with(|pc| run(pc, input)));

fn run(pc: &Pc, input: &[u8]) {
    pc.lock(|clock| {
        clock.use_external_clock(false);
        clock.set_time(utc(NOON)).unwrap();
        clock.use_external_clock(true);
    });
    pc.set_pps_source(PpsSource::Dcd).unwrap();
    let state = || (pc.monotonic(), pc.reference_report().timecodes, pc.lock(|it| it.steps()));
    let first = state();

    for line in input.split(|&byte| byte == b'\n').take(8) {
        // A fuzzer rarely finds a checksum, so each line goes as it is and then as a sentence.
        let checksum = format!("*{:02X}\r\n", line.iter().fold(0, |sum, byte| sum ^ byte));
        let before = state();
        pc.chips().modem_status = if line.len() % 2 == 0 { 0x88 } else { 0 };
        pc.chips().received.extend([line, b"\n$", line, checksum.as_bytes()].concat());
        pc.receiver_interrupt();
        pc.run(0.3);
        let after = state();
        assert!(after.0 > before.0 && (after.1 > before.1 || after.2 == before.2));
        assert!(after.1 - first.1 >= 2 || after.2 == first.2);
        assert!(pc.now() >= pc.config.backstop);
    }
}
