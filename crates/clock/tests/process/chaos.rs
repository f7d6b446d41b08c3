//! Calls at random against a list of what should happen, and calls from several CPUs at once.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use syncclock::process::Name;

use crate::kernel::*;

/// A timer as POSIX describes it, in nanoseconds of its clock.
#[derive(Clone, Copy)]
struct Expected {
    clock: i64,
    at: Option<i64>,
    period: i64,
}

/// A process with one thread, and its timers.
struct Process<'a> {
    user: User<'a>,
    is_running: bool,
    cpu_time: i64,
    timers: BTreeMap<i64, Expected>,
}

impl Process<'_> {
    fn now(&self, clock: i64) -> i64 {
        if clock == THREAD { self.cpu_time } else { self.user.system.kernel().now() }
    }

    /// Takes every signal: one for each timer that is due, with its overruns.
    fn check(&mut self) {
        let mut taken = BTreeMap::new();
        while let Some(signal) = self.user.system.take_signal(&self.user.thread, SIGUSR1) {
            assert_eq!(taken.insert(i64::from(signal.timer), i64::from(signal.overrun)), None);
        }
        for (id, timer) in self.timers.clone() {
            let (now, period) = (self.now(timer.clock), timer.period);
            let due = timer.at.filter(|&at| at <= now);
            let overruns = due.map(|at| (now - at).checked_div(period).unwrap_or(0));
            assert_eq!(taken.remove(&id), overruns, "timer {id}");
            if let Some((at, overruns)) = due.zip(overruns) {
                let at = (period > 0).then_some(at + (overruns + 1) * period);
                self.timers.insert(id, Expected { at, ..timer });
            }
        }
        assert_eq!(taken, BTreeMap::new());
    }
}

proptest! {
    #![proptest_config(Config { cases: 150, rng_seed: RngSeed::Fixed(1994), failure_persistence: None, max_shrink_time: 5000, ..Config::default() })]

    /// Time passes in whole milliseconds, and timers are due between them.
    #[test]
    fn no_timer_is_early_late_or_lost(steps in prop::collection::vec((0..10, 0..4_usize, 0..40_i64, 0..9_i64), 300)) {
        let system = System::new();
        let spawn = |id: usize| Process { user: system.user(id as u32, id as u32), is_running: false, cpu_time: 0, timers: BTreeMap::new() };
        let mut processes = [0, 1, 2, 3].map(spawn);
        for (step, who, a, b) in steps {
            let process = &mut processes[who];
            process.check();
            let chosen = process.timers.keys().nth(a as usize % process.timers.len().max(1)).copied();
            match (step, chosen) {
                (0 | 1, _) if process.timers.len() < 32 => {
                    let clock = [REALTIME, MONOTONIC, BOOTTIME, THREAD][a as usize % 4];
                    let id = process.user.create(clock, None);
                    assert!(process.timers.insert(id, Expected { clock, at: None, period: 0 }).is_none());
                }
                (2..=4, Some(id)) => {
                    let (clock, first) = (process.timers[&id].clock, a * MS + MS / 2);
                    prop_assert_eq!(process.user.set(Name::TimerSettime, id, 0, first, b * MS), 0);
                    process.timers.insert(id, Expected { clock, at: Some(process.now(clock) + first), period: b * MS });
                }
                (5, Some(id)) => {
                    prop_assert_eq!(process.user.call(Name::TimerDelete, [id, 0, 0, 0]), 0);
                    process.timers.remove(&id);
                }
                (6, _) if b == 0 => {
                    system.exit(&process.user.thread);
                    *process = spawn(who);
                }
                (6, _) => {
                    process.is_running ^= true;
                    let thread = &process.user.thread;
                    system.switch((!process.is_running).then_some(thread), process.is_running.then_some(thread));
                }
                _ => {
                    system.pass(b * MS);
                    processes.iter_mut().filter(|it| it.is_running).for_each(|it| it.cpu_time += b * MS);
                }
            }
        }
    }
}

/// Each CPU takes interrupts too, and the table grows meanwhile.
#[test]
fn processes_on_several_cpus_each_get_every_signal_once() {
    let system = System::new();
    std::thread::scope(|scope| {
        for id in 0..4 {
            let system = &system;
            scope.spawn(move || {
                for _ in 0..100 {
                    let mut user = system.user(id, id);
                    system.switch(None, Some(&user.thread));
                    let ids: Vec<_> =
                        (0..20).map(|nth| user.timer(nth % 4, 1 + nth * 1000, 0)).collect();
                    let mut taken = Vec::new();
                    while taken.len() < ids.len() {
                        system.run();
                        system.pass(MS / 10);
                        taken.extend(
                            system.take_signal(&user.thread, SIGUSR1).map(|it| i64::from(it.timer)),
                        );
                    }
                    taken.sort();
                    assert_eq!((taken, user.take()), (ids, None));
                    system.exit(&user.thread).unwrap();
                }
            });
        }
    });
}
