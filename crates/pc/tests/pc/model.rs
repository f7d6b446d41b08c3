//! A PC on virtual time, written from the data sheets: PIT, PIC, TSC, HPET and a 16550. Every port
//! access takes a microsecond.

use std::cell::{RefCell, RefMut};
use std::collections::VecDeque;
use std::ops::Deref;
use std::rc::Rc;

use syncclock::{DateTime, Instant, Span};
use syncclock_pc::{Boot, Config, CounterKind, Error, Hardware, PcClock, Warning};

use crate::rtc_model::Rtc;

pub const SECOND: u64 = 1_000_000_000;
pub const PIT_HZ: u64 = 1_193_182;
pub const HPET: usize = 0xfed0_0000;
pub const COM2: u16 = 0x2f8;

pub struct Pit {
    pub mode: u8,
    pub divisor: u64,
    pub loaded_at: u64,
    pub gated: bool,
    written: Vec<u8>,
    latched: Vec<u8>,
    /// Periods whose interrupt has been taken, or merged into one that was.
    served: u64,
}

impl Pit {
    fn cycles(&self, now: u64) -> u64 {
        let cycles = u128::from(now - self.loaded_at) * u128::from(PIT_HZ) / u128::from(SECOND);
        if self.gated { 0 } else { cycles as u64 }
    }

    fn pending(&self, now: u64) -> bool {
        self.cycles(now) / self.divisor > self.served
    }

    /// When the count is `cycles` past its loading.
    pub fn time_of(&self, cycles: u64) -> u64 {
        self.loaded_at + (u128::from(cycles) * u128::from(SECOND)).div_ceil(PIT_HZ.into()) as u64
    }
}

pub struct Chips {
    /// True nanoseconds.
    pub now: u64,
    pub pit: Pit,
    pub rtc: Rtc,
    /// The TSC as a function of true time.
    pub tsc: Box<dyn Fn(u64) -> u64>,
    /// The HPET's count as a function of true time, and whether it has 64 bits.
    pub hpet: Box<dyn Fn(u64) -> u64>,
    pub hpet_is_wide: bool,
    /// An SMI: at this time, this many nanoseconds vanish.
    pub smi: Option<(u64, u64)>,
    pub received: VecDeque<u8>,
    pub modem_status: u8,
    scratch: u8,
}

#[derive(Clone)]
pub struct Bus(Rc<RefCell<Chips>>);

impl Bus {
    fn access(&self) -> RefMut<'_, Chips> {
        let mut chips = self.0.borrow_mut();
        let now = chips.now;
        chips.now += 1000 + chips.smi.take_if(|smi| smi.0 <= now).map_or(0, |smi| smi.1);
        let now = chips.now;
        chips.rtc.run_to(now);
        chips
    }
}

impl Hardware for Bus {
    fn inb(&self, port: u16) -> u8 {
        let chips = &mut *self.access();
        match port {
            0x20 => chips.pit.pending(chips.now).into(),
            0x40 => chips.pit.latched.pop().expect("a read with no latch"),
            0x71 => chips.rtc.read(chips.now),
            0x2f8 => chips.received.pop_front().unwrap(),
            0x2fd => (!chips.received.is_empty()).into(),
            0x2fe => {
                let status = chips.modem_status;
                chips.modem_status &= 0xf0;
                status
            }
            0x2ff => chips.scratch,
            _ => 0xff,
        }
    }

    fn outb(&self, port: u16, value: u8) {
        let Chips { pit, rtc, now, scratch, .. } = &mut *self.access();
        match (port, value) {
            (0x43, 0) => {
                let step = if pit.mode == 3 { 2 } else { 1 };
                let count = pit.divisor - pit.cycles(*now) * step % pit.divisor;
                pit.latched = (count as u16).to_be_bytes().into();
            }
            (0x43, _) => pit.mode = value >> 1 & 7,
            (0x40, _) => {
                pit.written.push(value);
                if let [low, high] = pit.written[..] {
                    pit.divisor = u64::from(u16::from_le_bytes([low, high]).wrapping_sub(1)) + 1;
                    (pit.loaded_at, pit.served) = (*now, 0);
                    pit.written.clear();
                }
            }
            (0x70, _) => rtc.select(value),
            (0x71, _) => rtc.write(value, *now),
            (0x2ff, _) => *scratch = value,
            _ => {}
        }
    }

    fn tsc(&self) -> u64 {
        let chips = self.0.borrow();
        (chips.tsc)(chips.now)
    }

    fn without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T {
        work()
    }

    fn read_hpet(&self, address: usize) -> u32 {
        let chips = self.0.borrow();
        match address - HPET {
            0x00 => u32::from(chips.hpet_is_wide) << 13,
            0x04 => 10_000_000,
            0xf0 => (chips.hpet)(chips.now) as u32,
            0xf4 if chips.hpet_is_wide => ((chips.hpet)(chips.now) >> 32) as u32,
            _ => 0,
        }
    }
}

pub struct Pc {
    clock: PcClock<Bus>,
    bus: Bus,
    pub config: Config,
    pub warnings: RefCell<Vec<Warning>>,
}

impl Deref for Pc {
    type Target = PcClock<Bus>;
    fn deref(&self) -> &PcClock<Bus> {
        &self.clock
    }
}

pub fn tsc_at(now: u64) -> u64 {
    (u128::from(now) * 2_995_123_457 / u128::from(SECOND)) as u64
}

impl Pc {
    /// A machine that is switched on with its RTC at `time`. The firmware leaves the PIT in mode 3.
    pub fn new(time: &str) -> Self {
        let pit = Pit {
            mode: 3,
            divisor: 65_536,
            loaded_at: 0,
            gated: false,
            written: Vec::new(),
            latched: Vec::new(),
            served: 0,
        };
        let bus = Bus(Rc::new(RefCell::new(Chips {
            now: 0,
            pit,
            rtc: Rtc::new(time.parse().unwrap()),
            tsc: Box::new(tsc_at),
            hpet: Box::new(|now| 0xffff_0000 + now / 10),
            hpet_is_wide: true,
            smi: None,
            received: VecDeque::new(),
            modem_status: 0,
            scratch: 0,
        })));
        let mut config = Config::new();
        (config.hpet, config.century_register) = (Some(HPET), Some(0x32));
        (config.rtc_interrupt, config.timecode_port) = (true, Some(COM2));
        Self {
            clock: PcClock::with_hardware(bus.clone()),
            bus,
            config,
            warnings: RefCell::default(),
        }
    }

    /// The same, booted on a counter, and with the RTC's edge found.
    pub fn running(time: &str, counter: CounterKind) -> Self {
        let mut pc = Self::new(time);
        pc.config.counter = Some(counter);
        assert_eq!(pc.boot().unwrap().counter, counter);
        pc.run(3.0);
        pc
    }

    pub fn boot(&self) -> Result<Boot, Error> {
        // SAFETY: the hardware is a model.
        unsafe { self.init(self.config) }
    }

    pub fn chips(&self) -> RefMut<'_, Chips> {
        self.bus.0.borrow_mut()
    }

    pub fn true_seconds(&self) -> f64 {
        self.chips().now as f64 / 1e9
    }

    /// Lets time pass with interrupts off.
    pub fn stall(&self, seconds: f64) {
        self.chips().now += (seconds * 1e9) as u64;
    }

    /// Lets time pass, and takes every interrupt as it comes.
    pub fn run(&self, seconds: f64) {
        let end = self.chips().now + (seconds * 1e9) as u64;
        loop {
            let mut guard = self.chips();
            let chips = &mut *guard;
            chips.rtc.run_to(chips.now);
            if chips.pit.pending(chips.now) {
                chips.pit.served = chips.pit.cycles(chips.now) / chips.pit.divisor;
                drop(guard);
                self.warnings.borrow_mut().extend(self.tick().warning);
            } else if chips.rtc.is_interrupting() {
                drop(guard);
                self.rtc_interrupt();
            } else if chips.now >= end {
                return;
            } else {
                let tick = chips.pit.time_of((chips.pit.served + 1) * chips.pit.divisor);
                chips.now = tick.min(chips.rtc.next_update).min(end);
            }
        }
    }

    /// Seconds by which monotonic time is ahead of true time.
    pub fn lead(&self) -> f64 {
        seconds(self.monotonic()) - self.true_seconds()
    }

    /// Seconds by which the clock is ahead of the RTC, whose face is `east` seconds from UTC.
    pub fn lead_on_rtc(&self, east: i64) -> f64 {
        let now = self.now();
        let chips = &mut *self.chips();
        chips.rtc.run_to(chips.now);
        seconds(now + Span::from_secs(east) - chips.rtc.time(chips.now))
    }
}

pub fn utc(text: &str) -> Instant {
    text.parse::<DateTime>().unwrap().to_instant()
}

pub fn seconds(span: Span) -> f64 {
    span.to_bits() as f64 / 2f64.powi(64)
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected} ± {tolerance}");
}
