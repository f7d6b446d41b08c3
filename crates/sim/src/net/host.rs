//! The machines of a simulated network: ours, and a plain NTP server.

use syncclock::{Clock, CounterSpec, Frequency, Instant, Span};
use syncclock_timesync::{Action, PACKET_LEN, Settings, TimeSync};

use crate::{Cycles, Noise, Oscillator, PIT_TICK, Sample, fraction, seconds};

const HERTZ: Frequency = Frequency::from_hz(1_000_000_000);

/// A machine that runs the real clock and the real TIMESYNC.
pub struct Node {
    /// Its clock, which is current as of the last [`run_to`](Self::run_to).
    pub clock: Clock<Cycles>,
    /// Its server.
    pub timesync: TimeSync,
    /// Its crystal.
    pub oscillator: Oscillator,
    /// What the server has asked for, other than packets.
    pub log: Vec<Action>,
    /// Each time that it has had written to its hardware clock.
    pub written: Vec<Instant>,
    /// How far its counter is behind its crystal. Adding to this stops the counter for so long.
    pub stalled: Span,
}

impl Node {
    /// A machine whose RTC has set its clock to `time` at true time zero.
    ///
    /// # Panics
    /// If the time or the settings are refused.
    pub fn new(
        time: Instant,
        settings: Settings,
        oscillator: Oscillator,
        noise: &mut Noise,
    ) -> Self {
        let clock = Clock::new(Cycles::default());
        clock.start(PIT_TICK, CounterSpec::new(HERTZ)).expect("the tick and the counter are valid");
        clock.lock().restore(time).expect("the time is in range");
        let mut timesync = TimeSync::new(std::array::from_fn(|_| (noise.uniform() * 256.0) as u8));
        timesync.configure(settings).expect("the settings are valid");
        Self {
            clock,
            timesync,
            oscillator,
            log: Vec::new(),
            written: Vec::new(),
            stalled: Span::ZERO,
        }
    }

    /// Runs on to a true time. The clock needs no tick in between, so idle time costs nothing.
    pub fn run_to(&mut self, true_time: Span) {
        let own = (self.oscillator.run_to(true_time) - self.stalled).max(Span::ZERO);
        let count = &self.clock.counter().0;
        count.set(count.get().max(HERTZ.cycles_in(own)));
        self.clock.hardclock();
    }

    /// The clock against true time, which began at `start`.
    pub fn sample(&self, start: Instant) -> Sample {
        let time = self.oscillator.true_time();
        Sample {
            time: seconds(time),
            offset: seconds(self.clock.now() - (start + time)),
            frequency: fraction(self.oscillator.error + self.clock.lock().rate()),
        }
    }
}

/// An NTP server that knows nothing of TIMESYNC, and shares no code with it.
#[derive(Clone, Copy, Debug, Default)]
pub struct PlainServer {
    /// How far it is ahead of true time.
    pub offset: Span,
    /// Its leap indicator: 1 warns of an insertion, 2 of a deletion, and 3 is "unsynchronized".
    pub leap: u8,
}

impl PlainServer {
    /// Its reply at stratum 1, which takes no time.
    pub fn reply(&self, request: &[u8; PACKET_LEN], true_time: Instant) -> [u8; PACKET_LEN] {
        let since_1900 = (true_time + self.offset).since_epoch() + Span::from_secs(2_208_988_800);
        let now = ((since_1900.to_bits() >> 32) as u64).to_be_bytes();
        let header = [self.leap << 6 | 0o44, 1, request[2], -30_i8 as u8];
        let fields: [&[u8]; 7] = [&header, &[0; 8], b"GPS\0", &now, &request[40..], &now, &now];
        fields.concat().try_into().expect("the fields make 48 bytes")
    }
}
