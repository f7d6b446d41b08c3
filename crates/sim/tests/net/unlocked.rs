//! A poll's result is worked out with the clock unlocked, so others may steer the clock meanwhile.
//! Each test has them do so after every one of the poll's holdings of the lock in turn.

use std::cell::Cell;
use std::rc::Rc;

use syncclock::system::{Board, Config, Exclusion, SystemClock};
use syncclock::{Counter, CounterSpec, Frequency, Leap, Request, Source, Span};
use syncclock_sim::net::Mailbox;
use syncclock_sim::seconds;
use syncclock_timesync::TimeSync;

use crate::*;

type Task = Box<dyn FnOnce()>;

thread_local! {
    static NANOS: Cell<u64> = const { Cell::new(0) };
    /// Another task, and how many holdings of the lock are to end before it runs.
    static TASK: Cell<Option<(u32, Task)>> = const { Cell::new(None) };
}

struct Perfect;

impl Counter for Perfect {
    fn read(&self, _: u8) -> u64 {
        NANOS.get()
    }
}

struct Scheduler;

impl Exclusion for Scheduler {
    fn without_preemption<T>(work: impl FnOnce() -> T) -> T {
        let result = work();
        match TASK.take() {
            Some((0, task)) => task(),
            waiting => TASK.set(waiting.map(|(turns, task)| (turns - 1, task))),
        }
        result
    }
}

type Clock = SystemClock<Board<Perfect, (), Scheduler>>;

/// The clocks start at 23:00.
fn true_time() -> syncclock::Instant {
    START - Span::from_secs(3600) + Span::from_nanos(NANOS.get() as i64)
}

fn pass(clock: &Clock, millis: u64) {
    NANOS.set(NANOS.get() + millis * 1_000_000);
    clock.tick();
}

struct Client {
    clock: Rc<Clock>,
    timesync: TimeSync,
    mailbox: Mailbox,
}

impl Client {
    /// It is 0.1 s out, and has had the replies to `polls` requests. It has yet to take the last.
    fn new(settings: Settings, polls: u64) -> Self {
        NANOS.set(0);
        let clock = Rc::new(Clock::new(Board::new(Perfect, ())));
        clock.init(Config::new(CounterSpec::new(Frequency::from_hz(1_000_000_000)))).unwrap();
        clock.lock(|it| it.set_time(true_time() - Span::from_millis(100))).unwrap();
        let mut timesync = TimeSync::new([1; 16]);
        timesync.configure(settings).unwrap();
        let mut client = Self { clock, timesync, mailbox: Mailbox::default() };
        for _ in 0..polls {
            client.run_until_answered();
        }
        client
    }

    fn run_until_answered(&mut self) {
        loop {
            self.timesync.run(&self.clock, &mut self.mailbox);
            if let Some((Some(to), request)) = self.mailbox.sent.pop() {
                let reply = PlainServer::default().reply(&request.try_into().unwrap(), true_time());
                return self.mailbox.incoming.push_back((to, reply.to_vec()));
            }
            pass(&self.clock, 100);
        }
    }

    #[track_caller]
    fn assert_honest(&self) {
        let interval = self.clock.interval();
        assert!(interval.is_none_or(|it| (it.earliest..=it.latest).contains(&true_time())));
    }

    fn ahead(&self) -> f64 {
        seconds(self.clock.now() - true_time())
    }
}

/// In each mode, runs `task` at each moment of a poll at which the clock has just been unlocked. The
/// first poll steps the clock, and the eighth corrects it. `check` is told whether the task came
/// before that.
fn interfere(poll: u64, task: fn(&Clock), check: impl Fn(&mut Client, bool)) {
    for mode in MODES {
        let mut early_turns = 0;
        for turns in 0.. {
            let mut client = Client::new(mode(&[0]), poll);
            let (clock, was_early) = (client.clock.clone(), Rc::new(Cell::new(false)));
            let (owner, early) = (clock.lock(|it| it.owner()), was_early.clone());
            let task = move || {
                early.set(clock.lock(|it| it.owner()) == owner);
                task(&clock);
            };
            TASK.set(Some((turns, Box::new(task))));
            client.timesync.run(&client.clock, &mut client.mailbox);
            if TASK.take().is_some() {
                break;
            }
            early_turns += u32::from(was_early.get());
            check(&mut client, was_early.get());
        }
        assert!(early_turns >= 3, "the clock is not unlocked between measuring and applying");
    }
}

#[test]
fn a_step_meanwhile_voids_the_result_and_begins_another_poll() {
    let step = |clock: &Clock| clock.lock(|it| it.step(Span::from_secs(50))).unwrap();
    interfere(8, step, |client, _| {
        client.timesync.run(&client.clock, &mut client.mailbox);
        assert_eq!(client.clock.interval(), None);
        assert!(!client.timesync.report().synchronized);
        let flags = client.clock.lock(|it| it.sync_flags());
        assert!(!flags.contains(SyncFlags::NETWORK_SYNCHRONIZED));
        assert!(client.timesync.report().next_poll <= client.clock.raw() + Span::from_secs(16));
    });
}

#[test]
fn a_clock_that_is_set_right_meanwhile_is_not_stepped_as_well() {
    let set = |clock: &Clock| clock.lock(|it| it.set_time(true_time())).unwrap();
    interfere(1, set, |client, _| {
        pass(&client.clock, 2000);
        assert!(client.ahead().abs() < 1e-6, "{}", client.ahead());
    });
}

#[test]
fn what_a_correction_delivers_meanwhile_is_allowed_for() {
    let adjust = |clock: &Clock| {
        clock.lock(|it| it.adjust(Span::from_millis(40), 10)).unwrap();
        pass(clock, 500);
    };
    for poll in [1, 8] {
        interfere(poll, adjust, |client, was_early| {
            client.assert_honest();
            pass(&client.clock, 600_000);
            assert!(!was_early || client.ahead().abs() < 1e-5, "{}", client.ahead());
        });
    }
}

#[test]
fn a_source_that_takes_the_clock_meanwhile_keeps_it() {
    let take = |clock: &Clock| {
        let slew = Request::Slew(Span::from_millis(5));
        clock.lock(|it| it.request(Source::Pulse, slew)).unwrap();
    };
    interfere(8, take, |client, _| {
        pass(&client.clock, 10_000);
        client.assert_honest();
        assert!((client.ahead() - 5e-3).abs() < 1e-5, "{}", client.ahead());
    });
}

#[test]
fn a_leap_meanwhile_is_not_corrected_away() {
    let leap = |clock: &Clock| {
        clock.lock(|it| it.announce_leap(Some(Leap::Insert)));
        pass(clock, 3_600_000);
    };
    interfere(8, leap, |client, _| {
        pass(&client.clock, 600_000);
        assert!((client.ahead() + 1.0).abs() < 1e-3, "{}", client.ahead());
    });
}
