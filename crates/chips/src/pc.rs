//! The drivers on the models, and the passing of time.

use std::cell::{Cell, RefCell, RefMut};
use std::ops::Deref;

use syncclock::rtc::RtcReport;
use syncclock::system::{Boot, Config, CounterKind, SystemClock, Warning};
use syncclock::{Clock, ClockGuard, Error, Instant, Span};

use crate::bus::{Bus, COM2, Chips, HPET};
use crate::pit::Pit;
use crate::units::{SECOND, nanos, seconds};

const UART_FIFO: usize = 16;

/// What calls `tick`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timer {
    /// IRQ 0.
    Pit,
    /// Another timer, at this many hertz.
    Periodic(u64),
    /// Another timer, when `next_tick` asks.
    OneShot,
}

/// A machine. It dereferences to its clock.
pub struct Pc {
    clock: SystemClock<syncclock_pc::Pc<Bus>>,
    bus: Bus,
    /// What [`boot`](Self::boot) claims, and passes to `init`.
    pub config: Config<syncclock_pc::Chips>,
    /// What calls `tick`.
    pub timer: Timer,
    /// How often it has.
    pub ticks: Cell<u64>,
    /// How often IRQ 8 has come.
    pub rtc_interrupts: Cell<u64>,
    /// When the timer last ticked, and when a one-shot timer will next.
    ticked: Cell<u64>,
    alarm: Cell<u64>,
    /// Every warning that a tick has given.
    pub warnings: RefCell<Vec<Warning>>,
    /// The events of every tick that told of a step or a leap.
    pub events: RefCell<Vec<syncclock::Events>>,
}

impl Deref for Pc {
    type Target = SystemClock<syncclock_pc::Pc<Bus>>;
    fn deref(&self) -> &Self::Target {
        &self.clock
    }
}

impl Pc {
    /// A machine that is switched on at `time`, which its RTC shows.
    pub fn new(time: &str) -> Self {
        let bus = Bus::new(time.parse().unwrap());
        let mut chips = syncclock_pc::Chips::new();
        (chips.hpet, chips.century_register) = (Some(HPET), Some(0x32));
        (chips.rtc_interrupt, chips.timecode_port) = (true, Some(COM2));
        let (warnings, events, ticks, ticked, alarm) = Default::default();
        let timer = Timer::Pit;
        Self {
            clock: SystemClock::new(syncclock_pc::Pc::with_hardware(bus.clone())),
            bus,
            config: Config::new(chips),
            timer,
            ticks,
            rtc_interrupts: Cell::new(0),
            ticked,
            alarm,
            warnings,
            events,
        }
    }

    /// The same, booted on a counter, and with the RTC's edge found.
    pub fn running(time: &str, counter: CounterKind) -> Self {
        let mut pc = Self::new(time);
        pc.config.hardware.counter = Some(counter);
        assert_eq!(pc.boot().unwrap().counter, counter);
        pc.run(3.0);
        pc
    }

    /// Starts the clock.
    pub fn boot(&self) -> Result<Boot, Error> {
        let Config { hardware, tick, backstop, base_time, time, .. } = self.config;
        // SAFETY: the hardware is a model.
        let mut config = unsafe { hardware.claim() };
        (config.tick, config.backstop) = (tick, backstop);
        (config.base_time, config.time) = (base_time, time);
        self.init(config)
    }

    /// Locks the clock until the guard is dropped, for a test that a closure would make hard to read.
    pub fn keeper(&self) -> ClockGuard<'_> {
        Clock::lock(self)
    }

    /// The counter in use.
    pub fn counter_kind(&self) -> Option<CounterKind> {
        self.counter_reports().find(|it| it.in_use).map(|it| it.kind)
    }

    /// How the RTC is being used.
    pub fn rtc_report(&self) -> RtcReport {
        self.rtc(|rtc| rtc.report())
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

    /// A stall after which the PIT's period begins afresh, as under KVM or a debugger.
    pub fn pause(&self, seconds: f64) {
        self.stall(seconds);
        let chips = &mut *self.chips();
        chips.pit.restart(chips.now);
    }

    /// A [suspend](Self::suspend) after which the chips are as firmware leaves them, and
    /// every counter starts again from 0.
    pub fn cut_power(&self, seconds: f64) {
        self.suspend(seconds);
        let chips = &mut *self.chips();
        let woke = chips.now;
        for counter in [&mut chips.tsc, &mut chips.hpet, &mut chips.pm_timer] {
            let old = std::mem::replace(counter, Box::new(|_| 0));
            *counter = Box::new(move |now| old(now) - old(woke));
        }
        (chips.pit, chips.hpet_configuration) = (Pit::new(), 0);
        chips.pit.restart(woke);
        chips.rtc.registers[crate::rtc::B] &= !0x10;
        chips.uart = Default::default();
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
        self.arm();
        loop {
            let tick = self.next_timer_interrupt();
            let mut guard = self.chips();
            let chips = &mut *guard;
            chips.rtc.run_to(chips.now);
            let output = chips.next_output(heard);
            if output <= chips.now {
                heard = output;
                chips.receive(output);
                if chips.uart.interrupts() {
                    drop(guard);
                    self.receiver_interrupt();
                    self.arm();
                } else {
                    chips.received.truncate(UART_FIFO);
                }
            } else if tick <= chips.now {
                drop(guard);
                self.take_tick(|| ());
            } else if chips.hpet_configuration & 2 == 0 && chips.rtc.is_interrupting() {
                drop(guard);
                self.rtc_interrupts.set(self.rtc_interrupts.get() + 1);
                self.rtc_interrupt();
                self.arm();
            } else if chips.now >= end {
                return;
            } else {
                chips.now = tick.min(chips.rtc.next_update).min(output).min(end);
            }
        }
    }

    fn next_timer_interrupt(&self) -> u64 {
        match self.timer {
            Timer::Pit => {
                let chips = self.chips();
                let comes = chips.has_pit && chips.hpet_configuration & 2 == 0;
                if comes { chips.pit.next_interrupt() } else { u64::MAX }
            }
            Timer::Periodic(hertz) => (self.ticked.get() / (SECOND / hertz) + 1) * (SECOND / hertz),
            Timer::OneShot => self.alarm.get(),
        }
    }

    /// Brings the one-shot timer forward if the clock asks, as a kernel does after each interrupt and call.
    fn arm(&self) {
        if self.timer == Timer::OneShot {
            let wait = self.next_tick().as_nanos() as u64;
            self.alarm.set(self.alarm.get().min(self.chips().now + wait + 1));
        }
    }

    /// Takes the timer's interrupt now. The handler runs `first` before it calls `tick`.
    pub fn take_tick(&self, first: impl FnOnce()) {
        let now = self.chips().now;
        if self.timer == Timer::Pit {
            let mut chips = self.chips();
            chips.pit.acknowledge(now);
            chips.in_service = true;
        }
        self.ticked.set(now);
        self.ticks.set(self.ticks.get() + 1);
        first();
        let events = self.tick();
        self.chips().in_service = false;
        self.alarm.set(u64::MAX);
        self.arm();
        self.warnings.borrow_mut().extend(events.warning);
        if events.stepped.is_some() || events.leap.is_some() {
            self.events.borrow_mut().push(events);
        }
    }

    /// Receives bytes on COM2, and takes their interrupt.
    pub fn send(&self, bytes: &[u8]) {
        self.chips().received.extend(bytes);
        self.receiver_interrupt();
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
