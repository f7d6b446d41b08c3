//! CPU time, with several threads and CPUs.

use syncclock::calls::{self, Errno};
use syncclock::process::{CpuTimes, Name};
use syncclock::{Rate, Span};

use crate::kernel::*;

const SIGVTALRM: u8 = 26;
const SIGPROF: u8 = 27;

/// The ids that libc makes for `clock_getcpuclockid` and `pthread_getcpuclockid`.
fn process_clock(number: i64) -> i64 {
    !number << 3 | 2
}

fn thread_clock(number: i64) -> i64 {
    process_clock(number) | 4
}

/// Runs a thread in user mode and then in the kernel, a tenth of a millisecond at a time.
fn work(user: &User, in_user_mode: i64, in_kernel: i64) {
    for _ in 0..in_user_mode * 10 / MS {
        user.system.leave_kernel(&user.thread);
        user.system.pass(MS / 10);
        user.system.enter_kernel(&user.thread);
    }
    user.system.pass(in_kernel);
}

/// The user and system time of `getrusage`, to the nearest 10 µs.
fn usage(user: &mut User, who: i64) -> [i64; 2] {
    assert_eq!(user.call(Name::Getrusage, [who, OUT, 0, 0]), 0);
    user.get::<[[i64; 2]; 2]>(OUT)
        .map(|[seconds, micros]| (seconds * 1_000_000 + micros + 5) / 10 * 10)
}

#[test]
fn a_process_has_the_time_of_all_its_threads_even_those_that_run_now_or_have_ended() {
    let system = System::new();
    let (mut one, two, mut stranger) = (system.user(1, 1), system.user(1, 2), system.user(3, 3));
    system.switch(None, Some(&one.thread));
    system.pass(10 * MS);
    system.switch(None, Some(&two.thread));
    system.pass(20 * MS);
    system.switch(Some(&one.thread), Some(&stranger.thread));
    system.pass(40 * MS);
    for (clock, millis) in
        [(THREAD, 30), (thread_clock(2), 60), (PROCESS, 90), (process_clock(3), 40)]
    {
        assert_near(one.read_clock(clock), millis * MS);
    }
    assert_eq!(
        stranger.clock_call(calls::Name::ClockGettime, [thread_clock(2), OUT, 0, 0]),
        EINVAL
    );
    system.exit(&two.thread);
    system.pass(SECOND);
    assert_near(stranger.read_clock(process_clock(1)), 90 * MS);
}

#[test]
fn neither_steering_nor_a_step_nor_a_suspend_is_cpu_time() {
    let system = System::new();
    let (mut user, clock) = (system.user(1, 1), &system.kernel().clock);
    system.switch(None, Some(&user.thread));
    user.timer(THREAD, SECOND, 0);
    clock.lock(|it| it.set_frequency(Rate::from_ppm(150)));
    user.put([START + 500, 0]);
    assert_eq!(user.clock_call(calls::Name::ClockSettime, [REALTIME, IN, 0, 0]), 0);
    clock.suspend().and_then(|()| clock.resume(Some(Span::from_secs(60)))).unwrap();
    system.run();
    system.pass(2 * SECOND);
    assert_eq!(system.told(), [(Told::Signal(1, None, SIGUSR1), 1_000_000)]);
    assert_near(user.read_clock(THREAD), 2 * SECOND);
}

#[test]
fn a_timer_counts_every_running_thread_and_wakes_no_idle_cpu() {
    let system = System::new();
    let (one, two, mut watcher) = (system.user(1, 1), system.user(1, 2), system.user(3, 3));
    watcher.timer(process_clock(1), 100 * MS, 0);
    system.switch(None, Some(&one.thread));
    system.pass(40 * MS);
    system.switch(Some(&one.thread), None);
    system.pass(SECOND - 40 * MS);
    let interrupts = &system.kernel().interrupts;
    assert!(interrupts.load(std::sync::atomic::Ordering::SeqCst) <= 3, "{interrupts:?}");
    system.switch(None, Some(&one.thread));
    system.switch(None, Some(&two.thread));
    system.pass(SECOND);
    assert_eq!(system.told(), [(Told::Signal(3, None, SIGUSR1), 1_030_000)]);
}

#[test]
fn a_timer_fires_for_a_thread_that_only_ever_runs_for_a_moment() {
    let system = System::new();
    let mut user = system.user(1, 1);
    user.timer(THREAD, MS, 0);
    let slices = (1..).find(|_| {
        system.switch(None, Some(&user.thread));
        system.pass(30_000);
        system.switch(Some(&user.thread), None);
        system.pass(MS);
        user.take().is_some()
    });
    assert_eq!(slices, Some(34));
}

#[test]
fn the_virtual_itimer_counts_user_time_and_the_profiling_one_all() {
    let system = System::new();
    let mut user = system.user(1, 1);
    system.switch(None, Some(&user.thread));
    user.set_itimer(1, 25 * MS);
    user.set_itimer(2, 25 * MS);
    (0..3).for_each(|_| work(&user, 10 * MS, 30 * MS));
    let [(prof, 25_000), (virt, 85_000..=85_500)] = system.told()[..] else { panic!() };
    assert_eq!([prof, virt], [SIGPROF, SIGVTALRM].map(|it| Told::Signal(1, None, it)));
}

#[test]
fn usage_is_split_by_mode_and_passes_to_the_parent_that_waits() {
    let system = System::new();
    let (mut parent, mut child, sibling) =
        (system.user(1, 1), system.user(2, 2), system.user(2, 3));
    system.switch(None, Some(&sibling.thread));
    work(&sibling, 100 * MS, 20 * MS);
    // It is preempted in user mode, by an interrupt that calls no hook.
    system.leave_kernel(&sibling.thread);
    system.pass(5 * MS);
    system.switch(Some(&sibling.thread), Some(&child.thread));
    work(&child, 30 * MS, 7 * MS);
    assert_eq!([usage(&mut child, 1), usage(&mut child, 0)], [[30_000, 7000], [135_000, 27_000]]);

    system.reap(&child.thread, CpuTimes { user: Span::SECOND, system: Span::ZERO });
    system.exit(&sibling.thread);
    system.reap(&parent.thread, system.exit(&child.thread).unwrap());
    assert_eq!([usage(&mut parent, 0), usage(&mut parent, -1)], [[0, 0], [1_135_000, 27_000]]);
    assert_eq!(parent.call(Name::Times, [OUT, 0, 0, 0]), 16);
    assert_eq!(parent.get::<[i64; 4]>(OUT), [0, 0, 113, 2]);
}

#[test]
fn a_timer_on_a_clock_whose_owner_has_ended_cannot_be_set() {
    let system = System::new();
    let (mut watcher, watched) = (system.user(1, 1), system.user(2, 2));
    let id = watcher.timer(process_clock(2), MS, 0);
    system.exit(&watched.thread);
    let namesake = system.user(2, 2);
    system.switch(None, Some(&namesake.thread));
    system.pass(SECOND);
    assert_eq!(watcher.set(Name::TimerSettime, id, 0, MS, 0), -(Errno::NoProcess as i64));
    assert_eq!(
        (watcher.call(Name::TimerGettime, [id, OUT, 0, 0]), watcher.nanos(OUT + 16)),
        (0, 0)
    );
    assert_eq!((watcher.call(Name::TimerDelete, [id, 0, 0, 0]), system.told()), (0, vec![]));
}

#[test]
fn a_thread_sleeps_until_another_has_worked() {
    let system = System::new();
    let (worker, mut sleeper) = (system.user(1, 2), system.user(1, 1));
    sleeper.meanwhile = Some(Box::new(|| {
        system.pass(50 * MS);
        system.switch(None, Some(&worker.thread));
    }));
    assert_eq!(sleeper.sleep(PROCESS, 0, 20 * MS), 0);
    assert_near(system.kernel().now(), 70 * MS);
    sleeper.signal_at = 75 * MS;
    assert_eq!(sleeper.sleep(thread_clock(2), 0, 20 * MS), EINTR);
    assert_near(sleeper.nanos(OUT), 15 * MS);
}
