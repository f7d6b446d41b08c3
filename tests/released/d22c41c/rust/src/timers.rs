//! Queues of timers, and busy delays.

use std::cell::Cell;
use std::sync::Mutex;

use syncclock::timer::{self, DelayError, Expired, Queue, Refused, Slot, Ticked, TimerId, Timers};
use syncclock::{Clock, Counter, Deadline, Scale, Span};

use crate::bench::{Bench, GIGAHERTZ, NOON, Nanos, TICK, ms, near, s, us};

/// A kernel whose drivers need a tick within 3 ms.
impl Ticked for Bench {
    type Counter = Nanos;

    fn clock(&self) -> &Clock<Nanos> {
        self
    }

    fn next_tick(&self) -> Span {
        ms(3)
    }
}

/// A counter that gains a microsecond with each read.
struct Restless(Cell<u64>);

impl Counter for Restless {
    fn read(&self, _: u8) -> u64 {
        self.0.replace(self.0.get() + 1000)
    }
}

pub fn run() {
    static TIMERS: Mutex<Queue<&str, [Slot<&str>; 2]>> = Mutex::new(Timers::new());
    let (clock, timers) = (Bench::at(NOON), &mut *TIMERS.lock().unwrap());
    assert!(timers.is_empty() && timers.next_timer(&clock).is_none());
    let (soon, at_one): (Deadline, _) =
        (timer::after(&clock, ms(25)), (NOON + s(3600)).since_epoch());
    assert_eq!(timers.set_periodic(soon, Span::ZERO, "never"), Err(Refused::Period("never")));
    let beat: TimerId = timers.set_periodic(soon, ms(100), "beat").unwrap();
    let alarm = timers.set(Deadline { scale: Scale::Utc, at: at_one }, "alarm").unwrap();
    assert_eq!(timers.set(soon, "third"), Err(Refused::Full("third")));
    assert_eq!((timers.len(), timers.capacity(), timers.deadline(beat)), (2, 2, Some(soon)));
    assert!((us(1)..ms(26)).contains(&timers.next_timer(&clock).unwrap()));
    assert!(timers.next_wake(&clock) <= ms(3) && timers.next_wake(clock.clock()) < ms(26));
    assert_eq!(timers.expire(&clock), None);

    clock.run(1);
    let Expired { id, value, deadline, overruns, .. } = timers.expire(&clock).unwrap();
    assert_eq!((id, value, deadline, overruns), (beat, "beat", soon, 9u64));
    clock.lock().step(s(3600)).unwrap();
    assert_eq!(timers.expire(&clock).map(|expired| expired.id), Some(alarm));
    let bits: (u32, u64) = beat.to_bits();
    assert_eq!([TimerId::from_bits(bits), alarm].map(|id| timers.cancel(id)), [Some("beat"), None]);
    const { assert!(TimerId::from_bits((1, 2)).to_bits().1 == 2) }

    let mut slots = [const { Slot::<String>::EMPTY }; 3];
    let mut lent: Queue<String, &mut [Slot<String>]> = Queue::with_slots(&mut slots[..]);
    lent.set(soon, "owned".into()).unwrap();
    assert_eq!(lent.expire(&clock).unwrap().value, "owned");
    assert_eq!(Queue::with_slots(vec![Slot::<u8>::EMPTY; 5]).capacity(), 5);
    assert_eq!(const { Queue::with_slots([Slot::<u8>::EMPTY; 4]) }.capacity(), 4);

    let clock = Clock::new(Restless(Cell::new(0)));
    assert_eq!(timer::delay(&clock, ms(1)), Err(DelayError::Stopped));
    clock.start(TICK, GIGAHERTZ).unwrap();
    assert_eq!(
        [ms(5), s(2)].map(|span| timer::delay(&clock, span)),
        [Ok(()), Err(DelayError::TooLong)]
    );
    near(clock.raw(), us(5500), us(500));
}
