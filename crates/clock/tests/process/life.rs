//! Forks, execs and exits, limits, and a table that grows.

use syncclock::calls::Errno;
use syncclock::process::{Name, Slot, Thread};

use crate::kernel::*;

#[test]
fn a_child_inherits_no_timer_and_each_process_counts_its_own_ids() {
    let system = System::new();
    let mut parent = system.user(1, 1);
    assert_eq!([parent.timer(MONOTONIC, 5 * MS, 0), parent.create(REALTIME, None)], [0, 1]);
    parent.set_itimer(0, 7 * MS);

    let mut child = system.user(2, 2);
    assert_eq!(child.call(Name::TimerDelete, [0; 4]), EINVAL);
    assert_eq!(child.call(Name::Alarm, [0; 4]), 0);
    assert_eq!(child.timer(MONOTONIC, 6 * MS, 0), 0);
    system.pass(SECOND);
    let signals = [(1, SIGUSR1, 5000), (2, SIGUSR1, 6000), (1, SIGALRM, 7000)];
    assert_eq!(system.told(), signals.map(|(to, number, at)| (Told::Signal(to, None, number), at)));
    assert_eq!(system.pending_signals(&parent.thread), 1 << 9 | 1 << 13);
    assert_eq!(system.pending_signals(&child.thread), 1 << 9);
}

#[test]
fn exec_deletes_posix_timers_and_their_signals_and_keeps_the_itimers() {
    let system = System::new();
    let mut user = system.user(1, 1);
    let (fired, _running) = (user.timer(MONOTONIC, MS, MS), user.timer(MONOTONIC, 50 * MS, 0));
    user.set_itimer(0, 60 * MS);
    system.pass(10 * MS);
    system.told();
    system.exec(&user.thread);
    assert_eq!((system.pending_signals(&user.thread), user.take()), (0, None));
    assert_eq!(user.call(Name::TimerGetoverrun, [fired, 0, 0, 0]), EINVAL);
    system.pass(SECOND);
    assert_eq!(system.told(), [(Told::Signal(1, None, SIGALRM), 60_000)]);
}

#[test]
fn a_signal_for_one_thread_is_pending_for_it_alone_and_ends_with_it() {
    let system = System::new();
    let (mut main, other, _stranger) = (system.user(1, 1), system.user(1, 2), system.user(3, 3));
    assert_eq!(main.create(MONOTONIC, Some(3)), EINVAL);
    let id = main.create(MONOTONIC, Some(2));
    main.set(Name::TimerSettime, id, 0, MS, MS);
    system.pass(MS);
    system.pass(2 * MS + MS / 2);
    assert_eq!(system.told(), [(Told::Signal(1, Some(2), SIGUSR1), 1000)]);
    assert_eq!((main.take(), other.take()), (None, Some(2)));

    assert_eq!(system.exit(&other.thread), None);
    let namesake = system.user(1, 2);
    system.pass(SECOND);
    assert_eq!((system.told(), namesake.take()), (vec![], None));
}

#[test]
fn exit_gives_back_every_slot_whatever_state_the_timers_are_in() {
    let system = System::with(SECOND as u64, Some(12));
    for round in 0..100 {
        let (mut main, other) = (system.user(round, 1), system.user(round, 2));
        let to_other = main.create(MONOTONIC, Some(2));
        main.set(Name::TimerSettime, to_other, 0, MS, 0);
        let ids =
            [(MONOTONIC, MS), (MONOTONIC, MS), (REALTIME, SECOND), (PROCESS, MS), (THREAD, MS)]
                .map(|(clock, first)| main.timer(clock, first, MS));
        assert_eq!(main.create(MONOTONIC, None), EAGAIN, "1 + 5 + 6 slots are all");
        (0..3).for_each(|which| main.set_itimer(which, MS));
        system.pass(2 * MS);
        main.call(Name::TimerDelete, [ids[0], 0, 0, 0]);
        let [first, last] = if round % 2 == 0 { [&main, &other] } else { [&other, &main] };
        assert!(system.exit(&first.thread).is_none() && system.exit(&last.thread).is_some());
        system.told();
        system.pass(2 * SECOND);
        assert_eq!(system.told(), []);
    }
}

#[test]
fn a_full_table_refuses_timers_files_and_threads_and_never_a_sleep_or_an_itimer() {
    let system = System::with(SECOND as u64, Some(10));
    let (mut greedy, mut other) = (system.user(1, 1), system.user(2, 2));
    assert_eq!([greedy.create(MONOTONIC, None), greedy.create(MONOTONIC, None)], [0, EAGAIN]);
    assert_eq!(other.call(Name::TimerfdCreate, [MONOTONIC, 0, 0, 0]), -(Errno::NoMemory as i64));
    assert_eq!(system.try_user(2, 3).err(), Some(Errno::Again));
    other.set_itimer(0, 5 * MS);
    assert_eq!(other.sleep(MONOTONIC, 0, 9 * MS), 0);
    assert_eq!(system.told(), [(Told::Signal(2, None, SIGALRM), 5000)]);

    assert!(system.grow(vec![Slot::EMPTY; 10]).is_err());
    assert_eq!(system.grow(vec![Slot::EMPTY; 11]).map(|old| old.len()).ok(), Some(10));
    assert_eq!(greedy.create(MONOTONIC, None), 1);
}

#[test]
fn a_process_has_its_limit_of_timers_and_32_on_cpu_clocks() {
    let system = System::new();
    let mut user = system.user(1, 1);
    user.limit = 40;
    let mut made = |clock| (0..100).filter(|_| user.create(clock, None) != EAGAIN).count();
    assert_eq!([made(THREAD), made(MONOTONIC)], [32, 8]);
    assert_eq!(user.call(Name::TimerDelete, [3, 0, 0, 0]), 0);
    assert_eq!(user.create(PROCESS, None), 40);
    assert_eq!(system.user(2, 2).create(PROCESS, None), 0);
}

#[test]
fn a_timer_whose_id_or_descriptor_cannot_be_returned_is_not_left_behind() {
    let system = System::with(SECOND as u64, Some(6));
    let mut user = system.user(1, 1);
    assert_eq!(user.call(Name::TimerCreate, [MONOTONIC, 0, 1 << 20, 0]), -(Errno::Fault as i64));
    user.limit = 0;
    assert_eq!(user.call(Name::TimerfdCreate, [MONOTONIC, 0, 0, 0]), -(Errno::TooManyFiles as i64));
    user.limit = 1;
    assert!(user.create(MONOTONIC, None) >= 0);
}

#[test]
fn a_thread_that_is_spawned_twice_or_not_at_all_is_refused() {
    let system = System::new();
    let mut user = system.user(1, 1);
    assert_eq!(system.spawn(&user.thread, 2, 2), Err(Errno::Invalid));
    assert_eq!(system.spawn(&Thread::new(), 2, 1), Err(Errno::Invalid));
    assert!(system.exit(&user.thread).is_some() && system.exit(&user.thread).is_none());
    system.switch(None, Some(&user.thread));
    let no_process = -(Errno::NoProcess as i64);
    assert_eq!([user.create(MONOTONIC, None), user.sleep(MONOTONIC, 0, MS)], [no_process; 2]);
}

#[test]
fn a_table_grows_from_nothing_with_its_timers_running() {
    let system = System::new();
    let mut users: Vec<_> = (0..70).map(|id| system.user(id, id)).collect();
    for nth in 0..2100 {
        let turn = nth * 11 % 2100;
        users[turn as usize % 70].timer(
            [REALTIME, MONOTONIC, BOOTTIME][nth as usize % 3],
            (turn + 1) * MS,
            0,
        );
    }
    system.pass(3 * SECOND);
    let expected =
        (0..2100).map(|turn| (Told::Signal(turn % 70, None, SIGUSR1), i64::from(turn + 1) * 1000));
    assert_eq!(system.told(), expected.collect::<Vec<_>>());
    assert!(
        users
            .iter_mut()
            .all(|user| (0..30).all(|id| user.call(Name::TimerDelete, [id, 0, 0, 0]) == 0))
    );
}

#[test]
fn each_signal_comes_oldest_first_and_a_deleted_timers_keeps_its_turn() {
    let system = System::new();
    let mut user = system.user(1, 1);
    user.set_itimer(0, 4 * MS);
    [5, 1, 7, 3].into_iter().for_each(|millis| _ = user.timer(MONOTONIC, millis * MS, 0));
    user.call(Name::TimerCreate, [MONOTONIC, 0, OUT, 0]);
    user.set(Name::TimerSettime, 4, 0, 2 * MS, 0);
    system.pass(SECOND);
    assert_eq!(user.call(Name::TimerDelete, [0; 4]), 0);
    let take_all = |number| {
        let signals = std::iter::from_fn(|| system.take_signal(&user.thread, number));
        signals.map(|it| (it.code, it.timer)).collect::<Vec<_>>()
    };
    assert_eq!(take_all(SIGALRM), [(-2, 4), (128, 0)]);
    assert_eq!(system.pending_signals(&user.thread), 1 << 9);
    assert_eq!(take_all(SIGUSR1), [1, 3, 0, 2].map(|id| (-2, id)));
    assert_eq!(system.pending_signals(&user.thread), 0);
}
