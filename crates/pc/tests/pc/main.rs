//! The drivers against models of the chips.

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
mod apic;
mod counters;
mod cpus;
mod hypervisors;
mod lost_edges;
mod references;
mod released;
mod rtc;
mod rtc_data;
mod rtc_quirks;
mod rtc_sync;
mod sleep;
mod start;
mod tickless;
mod timecodes;
mod watchdog;

use syncclock::rtc::RtcScale;
use syncclock::system::CounterKind::{Hpet, Pit, Tsc};
use syncclock::{Span, Status};
use syncclock_chips::{Pc, pit_tick};

const NOON: &str = "2024-06-01T12:00:00Z";
const DENVER: &str = "MST7MDT,M3.2.0,M11.1.0";
const EVERY_30_S: Option<Span> = Some(Span::from_secs(30));

/// Runs `test` on each counter, at three tick rates, with IRQ 8 and without.
fn each_machine(time: &str, test: impl Fn(&Pc)) {
    for (counter, divisor, irq_8) in [(Tsc, 65_536, true), (Pit, 11_932, true), (Hpet, 1193, false)]
    {
        let mut pc = Pc::new(time);
        pc.config.hardware.counter = Some(counter);
        (pc.config.tick, pc.config.hardware.rtc_interrupt) = (pit_tick(divisor), irq_8);
        pc.boot().unwrap();
        pc.run(3.0);
        test(&pc);
    }
}

/// A machine whose RTC shows `face` in a zone.
fn local(face: &str, zone: &str) -> Pc {
    let pc = Pc::new(face);
    pc.boot().unwrap();
    pc.lock(|it| it.set_zone(zone.parse().unwrap()));
    pc.rtc(|rtc| rtc.set_scale(RtcScale::Local));
    pc.rtc(|rtc| rtc.inittodr(None)).unwrap();
    pc
}

/// The operator vouches for the clock.
fn synchronize(pc: &Pc) {
    let mut clock = pc.keeper();
    clock.set_status(Status::empty());
    clock.set_max_error(Span::ZERO);
}
