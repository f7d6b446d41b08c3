//! Timerfds and sleeps, when others move the clock meanwhile.

use syncclock::calls::Errno;
use syncclock::process::Name;
use syncclock::{Instant, Leap, ScheduledStep, Span};

use crate::kernel::*;

const ABSOLUTE: i64 = 1;
const CANCELS: i64 = 3;

/// Its number.
fn file(user: &mut User, clock: i64, flags: i64, first: i64, period: i64) -> u32 {
    let descriptor = user.call(Name::TimerfdCreate, [clock, 0, 0, 0]);
    assert_eq!(user.set(Name::TimerfdSettime, descriptor, flags, first, period), 0);
    descriptor as u32 - 3
}

fn read(user: &mut User, file: u32) -> Result<u64, Errno> {
    user.system.read_file(user, file, (OUT as u64, 8), true).map(|_| user.get(OUT))
}

#[test]
fn a_step_a_leap_and_a_resume_each_wake_a_reader_with_a_cancellation() {
    const MIDNIGHT: i64 = START / 86_400 * 86_400 + 86_400;
    let changes: [fn(&System); 4] = [
        |system| system.kernel().clock.set_time(Instant::from_unix(START)).unwrap(),
        |system| {
            let step = ScheduledStep { at: Instant::from_unix(MIDNIGHT), offset: Span::SECOND };
            system.kernel().clock.lock(|it| it.schedule_step(Some(step))).unwrap();
        },
        |system| system.kernel().clock.lock(|it| it.announce_leap(Some(Leap::Insert))),
        |system| {
            let clock = &system.kernel().clock;
            clock.suspend().and_then(|()| clock.resume(Some(Span::SECOND))).unwrap();
        },
    ];
    for (change, millis) in changes.into_iter().zip([0..1, 5000..5100, 5000..6100, 0..1]) {
        let system = System::new();
        system.kernel().clock.set_time(Instant::from_unix(MIDNIGHT - 5)).unwrap();
        let mut user = system.user(1, 1);
        let files =
            [(); 3].map(|()| file(&mut user, REALTIME, CANCELS, (MIDNIGHT + 100) * SECOND, 0));
        user.meanwhile = Some(Box::new(|| (change(&system), system.run()).0));
        assert_eq!(read(&mut user, files[1]), Err(Errno::Cancelled));
        assert!(millis.contains(&(system.kernel().now() / MS)), "{}", system.kernel().now());
        assert_eq!(
            system.told().iter().map(|it| it.0).collect::<Vec<_>>(),
            files.map(Told::Readable)
        );
        assert_eq!(files.map(|it| system.is_readable(it)), [true, false, true]);
    }
}

#[test]
fn of_two_readers_one_gets_the_expiry_and_the_other_the_next() {
    let system = System::new();
    let (mut first, mut second) = (system.user(1, 1), system.user(2, 2));
    let shared = file(&mut first, MONOTONIC, 0, 10 * MS, 10 * MS);
    first.meanwhile = Some(Box::new(move || assert_eq!(read(&mut second, shared), Ok(1))));
    assert_eq!(read(&mut first, shared), Ok(1));
    assert_near(system.kernel().now(), 20 * MS);
}

#[test]
fn a_file_outlives_its_maker_and_closing_it_ends_a_read() {
    let system = System::new();
    let (mut maker, mut heir) = (system.user(1, 1), system.user(2, 2));
    let inherited = file(&mut maker, MONOTONIC, 0, 10 * MS, 0);
    system.exit(&maker.thread);
    assert_eq!(read(&mut heir, inherited), Ok(1));
    heir.meanwhile = Some(Box::new(move || maker.system.close_file(inherited)));
    assert_eq!(read(&mut heir, inherited), Err(Errno::BadDescriptor));
}

#[test]
fn a_suspend_counts_on_boot_time_and_utc_and_not_for_a_length_of_utc() {
    let system = System::new();
    let (mut user, clock) = (system.user(1, 1), &system.kernel().clock);
    let files =
        [(BOOTTIME, 0, SECOND), (REALTIME, ABSOLUTE, (START + 1) * SECOND), (REALTIME, 0, SECOND)]
            .map(|(clock, flags, first)| file(&mut user, clock, flags, first, SECOND));
    clock.suspend().and_then(|()| clock.resume(Some(Span::from_millis(60_500)))).unwrap();
    system.run();
    assert_eq!(files.map(|it| read(&mut user, it)), [Ok(60), Ok(60), Ok(1)]);
}

#[test]
fn a_sleep_is_never_short_on_a_slow_counter_and_follows_a_slew() {
    for hertz in [1000, 32_768, 1_193_182] {
        let system = System::with(hertz, None);
        let mut user = system.user(1, 1);
        assert_eq!(user.sleep(MONOTONIC, 0, MS), 0);
        let cycle = SECOND / hertz as i64;
        assert!((MS + cycle - 1..=MS + 2 * cycle + 1).contains(&system.kernel().now()), "{hertz}");

        // `ADJ_TICK` makes the clock a tenth faster.
        let mut other = system.user(2, 2);
        other.put::<[i64; 12]>([0x4000, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 11_000]);
        let adjtimex = syncclock::calls::Name::Adjtimex;
        user.meanwhile =
            Some(Box::new(move || assert!(other.clock_call(adjtimex, [IN, 0, 0, 0]) >= 0)));
        assert_eq!(user.sleep(MONOTONIC, 0, 1100 * MS), 0);
        assert!((1001 * MS..1006 * MS).contains(&system.kernel().now()), "{hertz}");
    }
}
