//! A user's own drivers beside a plain `Clock`: an RTC's policy, a receiver and a watchdog.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use syncclock::rtc::{Policy, Rtc, RtcError};
use syncclock::timecode::{DelayError, Input, Port, Receiver, Report};
use syncclock::watchdog::{self, Bank, Fault, Finding, Watchdog};
use syncclock::{Clock, Counter, CounterSpec, ExternalState, Frequency, Rate, Source, Span};

use crate::bench::{Bench, GIGAHERTZ, NOON, TICK, all_print, ms, near, s, us};
use crate::board::{Battery, Wire};

pub fn run() {
    policy();
    receiver(true);
    receiver(false);
    watchdog();
}

fn policy() {
    let nanos = Cell::new(0);
    let (clock, mut policy) = (Clock::new(Wire(&nanos)), const { Policy::NEW });
    let mut chip = Battery::new(Wire(&nanos), NOON + ms(300));
    chip.has_interrupt = true;
    clock.start(TICK, GIGAHERTZ).unwrap();
    let error: Option<RtcError> = policy.start(&chip, &mut clock.lock(), None, Some(NOON));
    assert!(error.is_none() && policy.next_tick(&chip, &clock) <= s(3));

    // Gives the policy only the ticks that it wants, and counts the interrupts fit to be pulses.
    let run = |policy: &mut Policy, seconds: u32| {
        let mut pulses = 0;
        for milli in 0..seconds * 1000 {
            let second = chip.time().unix_seconds();
            clock.counter().pass(ms(1));
            if chip.listening.get() && chip.time().unix_seconds() != second {
                pulses += u32::from(policy.updated(&chip, &clock));
            }
            if milli % 10 == 0 {
                let events = clock.hardclock();
                if policy.heeds(&events) || policy.is_busy() {
                    policy.tick(&chip, &clock, &events);
                }
                assert_eq!(policy.take_fault(), None::<RtcError>);
            }
        }
        pulses
    };
    run(&mut policy, 10);
    near(clock.now(), chip.time(), ms(2));
    assert!(!chip.listening.get());

    let mut keeper = clock.lock();
    let mut rtc: Rtc<'_, Battery<'_>> = policy.with(&chip, &mut keeper);
    rtc.set_pulsing(true);
    drop(keeper);
    assert_eq!(run(&mut policy, 5), 5);
    chip.listening.set(false);
    policy.resume(&chip);
    assert_eq!(run(&mut policy, 5), 5);
}

#[derive(Default)]
struct Uart(RefCell<VecDeque<Input>>);

impl Port for Uart {
    fn poll(&self) -> Option<Input> {
        self.0.borrow_mut().pop_front().inspect(|(Input::Pulse | Input::Byte(_))| {})
    }
}

/// An RMC sentence for so many seconds past noon.
pub fn sentence(seconds: u64) -> String {
    let (minute, second) = (seconds / 60, seconds % 60);
    let body = format!("GPRMC,12{minute:02}{second:02}.00,A,4807.0,N,01131.0,E,0,0,010724,,");
    format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte))
}

/// The receiver is 5 s ahead. Each sentence starts 200 ms into the second that it names.
fn receiver(pulses: bool) {
    let (clock, uart, mut receiver) = (Bench::at(NOON), Uart::default(), const { Receiver::NEW });
    receiver.start(&clock.lock());
    receiver.take_pulses(pulses);
    assert_eq!(receiver.set_delay(s(2), ms(5)), Err(DelayError));
    receiver.set_delay(ms(200), ms(5)).unwrap();
    clock.lock().use_external_clock(true);
    for tick in 2..12_100 {
        let events = clock.tick();
        if receiver.heeds(&events) || receiver.is_busy() {
            receiver.tick(&uart, &clock);
        }
        let input = match tick % 100 {
            0 => vec![Input::Pulse],
            20 if tick > 100 => sentence(tick / 100 + 5).bytes().map(Input::Byte).collect(),
            _ => continue,
        };
        uart.0.borrow_mut().extend(input);
        receiver.interrupt(&uart, &clock);
    }
    near(clock.now(), NOON + s(5) + clock.raw(), ms(10));
    assert_eq!(clock.lock().external_state(), ExternalState::Working);
    assert!(clock.lock().owner().unwrap().source >= Source::Pulse);

    receiver.other_pulse(&clock.stamp());
    assert!(receiver.is_busy() && receiver.next_tick(&clock) <= s(1));
    receiver.tick(&None::<Uart>, &clock);
    let Report { pulses: taken, timecodes, bad_lines, delay, accuracy, .. } = receiver.report();
    assert_eq!((taken, timecodes, bad_lines), (if pulses { 121u32 } else { 1 }, 120u32, 0u32));
    assert_eq!((delay, accuracy), (ms(200), ms(5)));
}

/// Counter 0 runs at 2 GHz until it stops, and its two witnesses at 10 MHz. A read takes 200 ns.
struct Three {
    nanos: Cell<u64>,
    stops_at: u64,
}

impl Bank for Three {
    fn read(&self, index: usize) -> u64 {
        let nanos = self.nanos.replace(self.nanos.get() + 200);
        [nanos.min(self.stops_at) * 2, nanos / 100, nanos / 100 % (1 << 24)][index]
    }

    fn range(&self, index: usize) -> u64 {
        [0, 0, 1 << 24][index]
    }
}

impl Counter for Three {
    fn read(&self, id: u8) -> u64 {
        Bank::read(self, usize::from(id.saturating_sub(1)))
    }
}

fn watchdog() {
    let clock = Clock::new(Three { nanos: Cell::new(0), stops_at: 30_000_000_000 });
    let (bank, mut dog) = (clock.counter(), const { Watchdog::<3>::new() });
    let ten_mhz = Frequency::from_hz(10_000_000);
    let spec = |dog: &Watchdog<3>, index: usize| {
        CounterSpec::new(dog.frequency(index).unwrap()).with_id(index as u8 + 1)
    };
    dog.start(bank, &[None, Some(ten_mhz), Some(ten_mhz)], true, TICK);
    assert_eq!((dog.choice(), dog.measured_against().is_some()), (Some(0), true));
    near(dog.frequency(0).unwrap().span_of(2_000_000_000), s(1), us(500));
    let (began, mut active) = (bank.nanos.get(), 0);
    clock.start(TICK, spec(&dog, 0)).unwrap();
    dog.restart(bank, Bank::read(bank, 0));

    for _ in 0..6000 {
        bank.nanos.set(bank.nanos.get() + 10_000_000);
        let count = Bank::read(bank, active);
        if dog.is_due(bank, count) {
            let Finding { lost, retuned, changed, .. } = dog.check(bank, count);
            let (choice, _): (usize, (i64, bool)) = (dog.choice().unwrap(), (lost, changed));
            if choice != active || lost != 0 || retuned {
                let (old, new) = (Bank::read(bank, active), Bank::read(bank, choice));
                let counted = old.wrapping_add_signed(lost);
                clock.lock().switch_counter(spec(&dog, choice), counted, new).unwrap();
                dog.follow(choice, old, new);
                active = choice;
            }
        }
        clock.hardclock();
    }
    near(clock.raw(), Span::from_nanos((bank.nanos.get() - began) as i64), ms(25));
    assert_eq!((active, dog.report(0).unwrap().fault), (1, Some(Fault::Stopped)));
    let watchdog::Report { frequency, fault, rate, .. } = dog.report(2).unwrap();
    assert!(frequency == ten_mhz && fault.is_none() && rate.unwrap().abs() < Rate::from_ppm(10));
    let count = Bank::read(bank, 1);
    assert!(dog.next_check(count) <= s(180) && dog.horizon() >= count);
    dog.hurry();
    assert!(dog.is_due(bank, count));

    dog.prefer(2);
    assert_eq!(dog.choice(), Some(2));
    dog.leave(2, Fault::Skewed);
    assert_eq!((dog.choice(), dog.frequency(2)), (Some(1), None));
    dog.remove(2);
    assert_eq!(dog.report(2), None);
    all_print(&[Fault::Erratic]);
}
