//! The drivers on the models, and the passing of time.

use std::cell::{RefCell, RefMut};
use std::ops::Deref;

use syncclock::{Instant, Span};
use syncclock_pc::{Boot, Config, CounterKind, Error, PcClock, Warning};

use crate::bus::{Bus, COM2, Chips, HPET};
use crate::units::{nanos, seconds};

/// A machine. It dereferences to its clock.
pub struct Pc {
    clock: PcClock<Bus>,
    bus: Bus,
    /// What [`boot`](Self::boot) passes to `init`.
    pub config: Config,
    /// Every warning that a tick has given.
    pub warnings: RefCell<Vec<Warning>>,
    /// The events of every tick that told of a step or a leap.
    pub events: RefCell<Vec<syncclock::Events>>,
}

impl Deref for Pc {
    type Target = PcClock<Bus>;
    fn deref(&self) -> &PcClock<Bus> {
        &self.clock
    }
}

impl Pc {
    /// A machine that is switched on at `time`, which its RTC shows.
    pub fn new(time: &str) -> Self {
        let bus = Bus::new(time.parse().unwrap());
        let mut config = Config::new();
        (config.hpet, config.century_register) = (Some(HPET), Some(0x32));
        (config.rtc_interrupt, config.timecode_port) = (true, Some(COM2));
        let (warnings, events) = Default::default();
        Self { clock: PcClock::with_hardware(bus.clone()), bus, config, warnings, events }
    }

    /// The same, booted on a counter, and with the RTC's edge found.
    pub fn running(time: &str, counter: CounterKind) -> Self {
        let mut pc = Self::new(time);
        pc.config.counter = Some(counter);
        assert_eq!(pc.boot().unwrap().counter, counter);
        pc.run(3.0);
        pc
    }

    /// Starts the clock.
    pub fn boot(&self) -> Result<Boot, Error> {
        // SAFETY: the hardware is a model.
        unsafe { self.init(self.config) }
    }

    /// The hardware. Let go of it before using the clock.
    pub fn chips(&self) -> RefMut<'_, Chips> {
        self.bus.chips()
    }

    /// True seconds for which the machine has been awake.
    pub fn true_seconds(&self) -> f64 {
        self.chips().now as f64 / 1e9
    }

    /// True UTC.
    pub fn true_time(&self) -> Instant {
        let chips = self.chips();
        chips.true_time(chips.now)
    }

    /// Lets time pass with interrupts off, as in a pause. The receiver's output is lost.
    pub fn stall(&self, seconds: f64) {
        self.chips().now += nanos(seconds);
    }

    /// Lets time pass while the counters stand and the RTC runs.
    pub fn suspend(&self, seconds: f64) {
        let chips = &mut *self.chips();
        chips.rtc.run_to(chips.now + nanos(seconds));
        chips.rtc.next_update -= nanos(seconds);
        chips.origin += Span::from_nanos(nanos(seconds) as i64);
    }

    /// Lets time pass, and takes every interrupt as it comes.
    pub fn run(&self, seconds: f64) {
        let mut heard = self.chips().now;
        let end = heard + nanos(seconds);
        loop {
            let mut guard = self.chips();
            let chips = &mut *guard;
            chips.rtc.run_to(chips.now);
            let output = chips.next_output(heard);
            if output <= chips.now {
                heard = output;
                chips.receive(output);
                drop(guard);
                self.serial_interrupt();
            } else if chips.pit.is_interrupting(chips.now) {
                chips.pit.acknowledge(chips.now);
                drop(guard);
                self.take_tick();
            } else if chips.rtc.is_interrupting() {
                drop(guard);
                self.rtc_interrupt();
            } else if chips.now >= end {
                return;
            } else {
                let tick = chips.pit.next_interrupt();
                chips.now = tick.min(chips.rtc.next_update).min(output).min(end);
            }
        }
    }

    fn take_tick(&self) {
        let events = self.tick();
        self.warnings.borrow_mut().extend(events.warning);
        if events.clock.stepped.is_some() || events.clock.leap.is_some() {
            self.events.borrow_mut().push(events.clock);
        }
    }

    /// Receives bytes on COM2, and takes their interrupt.
    pub fn send(&self, bytes: &[u8]) {
        self.chips().received.extend(bytes);
        self.serial_interrupt();
    }

    /// Seconds by which UTC is ahead of true time.
    pub fn error(&self) -> f64 {
        seconds(self.now() - self.true_time())
    }

    /// Seconds by which monotonic time is ahead of the true time awake.
    pub fn lead(&self) -> f64 {
        seconds(self.monotonic()) - self.true_seconds()
    }

    /// What the RTC shows, with the fraction of a second that software cannot see.
    pub fn face(&self) -> Instant {
        let chips = &mut *self.chips();
        chips.rtc.run_to(chips.now);
        chips.rtc.time(chips.now)
    }

    /// Seconds by which the RTC, whose face is `east` seconds from UTC, is ahead of true time.
    pub fn rtc_error(&self, east: i64) -> f64 {
        seconds(self.face() - Span::from_secs(east) - self.true_time())
    }

    /// Seconds by which the clock is ahead of the RTC, whose face is `east` seconds from UTC.
    pub fn lead_on_rtc(&self, east: i64) -> f64 {
        seconds(self.now() + Span::from_secs(east) - self.face())
    }
}
