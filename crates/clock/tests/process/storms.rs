//! The interrupts that the shortest periods cause.

use std::sync::atomic::Ordering::SeqCst;

use syncclock::process::Name;

use crate::kernel::*;

fn interrupts_in(system: &System, nanos: i64) -> u64 {
    system.kernel().interrupts.store(0, SeqCst);
    system.pass(nanos);
    system.kernel().interrupts.load(SeqCst)
}

#[test]
fn a_period_that_nobody_consumes_interrupts_once_and_counts_the_rest() {
    let system = System::new();
    let mut user = system.user(1, 1);
    user.timer(MONOTONIC, 1, 1);
    let descriptor = user.call(Name::TimerfdCreate, [MONOTONIC, 0, 0, 0]);
    user.set(Name::TimerfdSettime, descriptor, 0, 1, 1);
    assert!(interrupts_in(&system, SECOND / 2) <= 3);
    assert_near(user.take().unwrap().into(), SECOND / 2);
    assert_eq!(system.read_file(&mut user, 0, (OUT as u64, 8), false), Ok(8));
    assert_near(user.get(OUT), SECOND / 2);
}

#[test]
fn a_process_runs_between_its_handlers_and_loses_no_period() {
    for (clock, gap) in [(MONOTONIC, 10_000), (THREAD, 250_000)] {
        let system = System::new();
        let mut user = system.user(1, 1);
        system.switch(None, Some(&user.thread));
        user.timer(clock, 100, 100);
        let mut periods = 0;
        for nth in 0..100 {
            let before = system.kernel().now();
            system.pass_until(SECOND, || system.pending_signals(&user.thread) != 0);
            assert!(nth == 0 || system.kernel().now() - before >= gap);
            periods += i64::from(user.take().unwrap()) + 1;
        }
        assert_near(periods, system.kernel().now() / 100);
    }
}

#[test]
fn all_the_ignored_timers_of_a_process_interrupt_a_thousand_times_a_second() {
    for (clock, count) in [(MONOTONIC, 1), (MONOTONIC, 500), (PROCESS, 32)] {
        let system = System::new();
        let mut user = system.user(1, 1);
        system.switch(None, Some(&user.thread));
        system.kernel().ignores.store(true, SeqCst);
        user.limit = count;
        (0..count).for_each(|_| _ = user.timer(clock, 1, 1));
        system.pass(MS / 2);
        system.told();
        assert!(interrupts_in(&system, SECOND) <= 1010);
        assert!((900..=1010).contains(&system.told().len()));
    }
}

#[test]
fn one_interrupt_fires_64_timers_and_asks_for_another() {
    let system = System::new();
    let mut user = system.user(1, 1);
    user.limit = 1000;
    (0..1000).for_each(|_| _ = user.timer(MONOTONIC, MS, 0));
    system.pass_until(SECOND, || system.pending_signals(&user.thread) != 0);
    assert_eq!(system.told().len(), 64);
    system.pass(1000);
    assert_eq!(system.told().len(), 936);
    let ids = std::iter::from_fn(|| system.take_signal(&user.thread, SIGUSR1).map(|it| it.timer));
    assert!(ids.eq(0..1000), "they come in the order in which they were set");
}
