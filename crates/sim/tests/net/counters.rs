//! Clocks whose counters are coarse, or finer than a read is quick.

use std::cell::Cell;

use syncclock::system::{Board, Config, SystemClock};
use syncclock::{Counter, CounterSpec, Frequency, Instant, Span};
use syncclock_sim::net::{Mailbox, address};
use syncclock_timesync::TimeSync;

use crate::*;

/// A perfect counter, a read of which takes `read_nanos`.
struct Crystal {
    hertz: u64,
    read_nanos: u64,
    nanos: Cell<u64>,
}

impl Counter for Crystal {
    fn read(&self, _: u8) -> u64 {
        let nanos = self.nanos.replace(self.nanos.get() + self.read_nanos);
        (u128::from(nanos) * u128::from(self.hertz) / 1_000_000_000) as u64
    }
}

struct Machine {
    clock: SystemClock<Board<Crystal>>,
    timesync: TimeSync,
    mailbox: Mailbox,
}

impl Machine {
    fn new(hertz: u64, read_nanos: u64, settings: Settings) -> Self {
        let crystal = Crystal { hertz, read_nanos, nanos: Cell::new(0) };
        let clock = SystemClock::new(Board::new(crystal, ()));
        let mut config = Config::new(CounterSpec::new(Frequency::from_hz(hertz)));
        config.time = Some(START);
        clock.init(config).unwrap();
        let mut timesync = TimeSync::new([1; 16]);
        timesync.configure(settings).unwrap();
        Self { clock, timesync, mailbox: Mailbox::default() }
    }

    /// Lets time pass, and returns true time.
    fn wait(&self, micros: u64) -> Instant {
        let nanos = &self.clock.platform().counter().nanos;
        nanos.set(nanos.get() + micros * 1000);
        self.clock.tick();
        START + Span::from_nanos(nanos.get() as i64)
    }

    /// Runs the server, and returns the last packet that it sends.
    fn run(&mut self, incoming: Option<[u8; 48]>) -> Option<[u8; 48]> {
        self.mailbox.incoming.extend(incoming.map(|payload| (address(0), payload.to_vec())));
        self.timesync.run(&self.clock, &mut self.mailbox);
        self.mailbox.sent.drain(..).next_back()?.1.try_into().ok()
    }
}

#[test]
fn the_interval_holds_true_time_between_the_cycles_of_a_slow_counter() {
    for (mode, hertz) in MODES.into_iter().flat_map(|mode| [(mode, 1000), (mode, 32_768)]) {
        let (mut machine, mut checked) = (Machine::new(hertz, 0, mode(&[0])), 0);
        machine.clock.lock(|it| it.set_tolerance(Rate::from_ppm(1)));
        for _ in 0..5000 {
            let truth = machine.wait(100_337);
            if let Some(interval) = machine.clock.interval() {
                assert!((interval.earliest..=interval.latest).contains(&truth), "{hertz} Hz");
                checked += 1;
            }
            if let Some(request) = machine.run(None) {
                let reply = plain(0.0).reply(&request, machine.wait(25));
                machine.wait(25);
                machine.run(Some(reply));
            }
        }
        assert!(checked > 4000);
    }
}

#[test]
fn the_precision_is_the_longer_of_a_cycle_and_a_read_and_never_below_minus_30() {
    // 2⁻²⁵ s is 29.8 ns, 2⁻¹⁹ s is 1.9 µs, and 2⁻⁹ s is 1.95 ms.
    for (hertz, read_nanos, precision) in
        [(3_000_000_000, 0, -30), (3_000_000_000, 20, -25), (14_318_180, 1200, -19), (1000, 20, -9)]
    {
        let mut settings = settings(ServerType::Single, &[]);
        settings.ntp_server = true;
        let (mut machine, mut request) = (Machine::new(hertz, read_nanos, settings), [0; 48]);
        machine.run(None);
        request[0] = 0o43;
        assert_eq!(machine.run(Some(request)).unwrap()[3] as i8, precision, "{hertz} Hz");
    }
}
