//! The machines of a simulated network: ours, and a plain NTP server.

use std::cell::{Cell, RefCell};
use std::mem;
use std::net::SocketAddr;

use syncclock::rtc::{Chip, RtcError, Second};
use syncclock::system::{Board, Config, SystemClock};
use syncclock::{CounterSpec, Frequency, Instant, Span};
use syncclock_timesync::{PACKET_LEN, Settings, TimeSync};

use super::Mailbox;
use crate::{Cycles, Noise, Oscillator, PIT_TICK, Sample, fraction, seconds};

const HERTZ: Frequency = Frequency::from_hz(1_000_000_000);

/// An RTC that gives the time at boot, and then only records what is written to it. A Reference
/// therefore keeps its crystal's time.
#[derive(Debug)]
pub struct Recorder {
    at_boot: Cell<Option<Instant>>,
    written: RefCell<Vec<Instant>>,
}

impl Chip for Recorder {
    fn read(&self) -> Result<Instant, RtcError> {
        self.at_boot.get().ok_or(RtcError::Stopped)
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        self.written.borrow_mut().push(time);
        Ok(())
    }

    fn second(&self) -> Second {
        Second::Shown
    }
}

/// A machine that runs the real clock and the real TIMESYNC.
pub struct Node {
    /// Its clock, which is current as of the last [`run_to`](Self::run_to).
    pub clock: SystemClock<Board<Cycles, Recorder>>,
    /// Its server.
    pub timesync: TimeSync,
    /// Its crystal.
    pub oscillator: Oscillator,
    /// Its socket.
    pub mailbox: Mailbox,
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
        let rtc = Recorder { at_boot: Cell::new(Some(time)), written: RefCell::default() };
        let clock = SystemClock::new(Board::new(Cycles::default(), rtc));
        let mut config = Config::new(CounterSpec::new(HERTZ));
        config.tick = Some(PIT_TICK);
        let boot = clock.init(config).expect("the tick and the counter are valid");
        assert_eq!(boot.rtc_error, None, "the time is in range");
        clock.platform().rtc().at_boot.set(None);
        clock.rtc(|rtc| {
            rtc.set_write_back(false);
            rtc.inittodr(None).expect_err("it has stopped, so nothing waits for its edge");
        });
        let mut timesync = TimeSync::new(std::array::from_fn(|_| (noise.uniform() * 256.0) as u8));
        timesync.configure(settings).expect("the settings are valid");
        Self { clock, timesync, oscillator, mailbox: Mailbox::default(), stalled: Span::ZERO }
    }

    /// Runs on to a true time. The clock needs no tick in between, so idle time costs nothing.
    pub fn run_to(&mut self, true_time: Span) {
        let own = (self.oscillator.run_to(true_time) - self.stalled).max(Span::ZERO);
        let count = &self.clock.platform().counter().0;
        count.set(count.get().max(HERTZ.cycles_in(own)));
        self.clock.tick();
    }

    /// Runs its server, and returns what that has sent.
    pub fn serve(&mut self) -> Vec<(Option<SocketAddr>, Vec<u8>)> {
        self.timesync.run(&self.clock, &mut self.mailbox);
        mem::take(&mut self.mailbox.sent)
    }

    /// Each time that its server has had written to the RTC, up to the last tick.
    pub fn written(&self) -> Vec<Instant> {
        self.clock.platform().rtc().written.borrow().clone()
    }

    /// The clock against true time, which began at `start`.
    pub fn sample(&self, start: Instant) -> Sample {
        let time = self.oscillator.true_time();
        Sample {
            time: seconds(time),
            offset: seconds(self.clock.now() - (start + time)),
            frequency: fraction(self.oscillator.error + self.clock.lock(|it| it.rate())),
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
