//! The structures of 32-bit callers, and the timeouts of the kernel's waits.

use syncclock::calls::{self, Errno, Width};
use syncclock::process::{Call, Name, Timeout};
use syncclock::{Scale, Span};

use crate::kernel::*;

const UNTOUCHED: i32 = -0x5555_5556;

fn narrow(system: &System, width: Width) -> User<'_> {
    let mut user = system.user(1, 1);
    (user.width, user.memory) = (width, [0xaa; 0x400]);
    user
}

#[test]
fn a_32_bit_caller_has_a_short_sigevent_and_an_itimerspec_of_its_time_t() {
    for width in [Width::Time32, Width::Time64] {
        let system = System::new();
        let mut user = narrow(&system, width);
        user.put([0xdead_beef_u32, 12, 4, 1]);
        // The high half of an argument does not count.
        assert_eq!(user.call(Name::TimerCreate, [MONOTONIC, IN | 1 << 40, OUT, 0]), 0);
        assert_eq!(user.get::<[i32; 2]>(OUT), [0, UNTOUCHED]);
        match width {
            Width::Time32 => user.put([2, 5, 1, 500_000_000]),
            _ => user.put([2, 0, 5, -1, 1, 0, 500_000_000, 77]),
        }
        assert_eq!(user.call(Name::TimerSettime, [0, 0, IN, 0]), 0);
        system.pass(250 * MS);
        assert_eq!(user.call(Name::TimerGettime, [0, OUT, 0, 0]), 0);
        match width {
            Width::Time32 => {
                assert_eq!(user.get::<[i32; 5]>(OUT), [2, 5, 1, 250_000_000, UNTOUCHED])
            }
            _ => assert_eq!(user.get::<[i64; 4]>(OUT), [2, 5, 1, 250_000_000]),
        }
        system.pass(2 * SECOND);
        assert_eq!(system.told(), [(Told::Signal(1, Some(1), 12), 1_500_000)]);
        assert_eq!(system.take_signal(&user.thread, 12).unwrap().value, 0xdead_beef);
    }
}

#[test]
fn itimers_and_usage_are_32_bit_longs_whatever_time_t_is() {
    for width in [Width::Time32, Width::Time64] {
        let system = System::new();
        let mut user = narrow(&system, width);
        system.switch(None, Some(&user.thread));
        user.put([3, 4, 9, 0]);
        assert_eq!(user.call(Name::Setitimer, [0, IN, 0, 0]), 0);
        system.pass(2500 * MS);
        assert_eq!(user.call(Name::Getitimer, [0, OUT, 0, 0]), 0);
        assert_eq!(user.get::<[i32; 5]>(OUT), [3, 4, 6, 500_000, UNTOUCHED]);
        assert_eq!(user.call(Name::Times, [OUT, 0, 0, 0]), 250);
        assert_eq!(user.get::<[i32; 5]>(OUT), [0, 250, 0, 0, UNTOUCHED]);
        assert_eq!(user.call(Name::Getrusage, [0, OUT, 0, 0]), 0);
        assert_eq!((user.get(OUT), user.get(OUT + 68)), ([0, 0, 2, 500_000], [0, UNTOUCHED]));
        assert_eq!(
            [-1, 0].map(|seconds| user.call(Name::Alarm, [seconds, 0, 0, 0]))[1],
            i32::MAX.into()
        );
    }
}

#[test]
fn a_time_left_that_32_bits_cannot_hold_is_their_greatest() {
    let system = System::new();
    let mut user = system.user(1, 1);
    let id = user.timer(MONOTONIC, i64::MAX / SECOND * SECOND, 0);
    user.width = Width::Time32;
    assert_eq!(user.call(Name::TimerGettime, [id, OUT, 0, 0]), 0);
    assert_eq!(user.get::<[i32; 4]>(OUT), [0, 0, i32::MAX, 0]);
}

#[test]
fn an_interrupted_sleep_writes_a_remainder_of_the_callers_size() {
    let system = System::new();
    let mut user = narrow(&system, Width::Time32);
    user.put([3, 0]);
    user.signal_at = 1250 * MS;
    assert_eq!(user.clock_call(calls::Name::Nanosleep, [IN, OUT, 0, 0]), EINTR);
    assert_eq!(user.get::<[i32; 3]>(OUT), [1, 750_000_000, UNTOUCHED]);
}

fn timeout(user: &mut User, name: Name, args: [i64; 6]) -> Result<Timeout, Errno> {
    let call = Call { name, width: user.width };
    assert_eq!(user.system.syscall(user, call, [0; 4]), None);
    Timeout::new(&user.system.kernel().clock, user, call, args.map(|it| it as u64))
}

#[test]
fn each_wait_finds_its_timeout_at_each_width_and_some_write_back_the_rest() {
    for width in [Width::Long64, Width::Time32, Width::Time64] {
        for (name, place, writes) in [
            (Name::Ppoll, 2, true),
            (Name::Select, 4, true),
            (Name::Pselect6, 4, true),
            (Name::RtSigtimedwait, 2, false),
            (Name::Futex, 3, false),
        ] {
            let system = System::new();
            let (mut user, mut args) = (narrow(&system, width), [0; 6]);
            assert_eq!(timeout(&mut user, name, args).unwrap().deadline(), None);

            let half = if name == Name::Select { 500_000 } else { 500_000_000 };
            let is_narrow =
                width == Width::Time32 || width == Width::Time64 && name == Name::Select;
            let laid_out = |fields: [i32; 2]| match is_narrow {
                true => [fields[0], fields[1], UNTOUCHED, UNTOUCHED],
                false => [fields[0], 0, fields[1], 0],
            };
            user.put(laid_out([2, half]));
            args[place] = IN;
            let found = timeout(&mut user, name, args).unwrap();
            user.signal_at = 1250 * MS;
            assert_eq!(
                system.wait(&mut user, found.deadline(), |_| None::<()>),
                Err(Errno::Interrupted)
            );
            found.write_back(&system.kernel().clock, &mut user);
            assert_eq!(
                user.get::<[i32; 4]>(IN),
                laid_out(if writes { [1, half / 2] } else { [2, half] })
            );
            user.signal_at = i64::MAX;
            assert_eq!(
                system.wait(&mut user, found.deadline(), |_| None::<()>),
                Err(Errno::TimedOut)
            );
            assert_near(system.kernel().now(), 2500 * MS);
        }
    }
}

/// From futex(2): `FUTEX_LOCK_PI` is on UTC, and three others are if they have flag 256.
#[test]
fn each_operation_of_futex_has_its_clock() {
    let system = System::new();
    let mut user = system.user(1, 1);
    user.put([9_i64, 0]);
    system.pass(SECOND);
    let mut deadline = |operation| {
        let found = timeout(&mut user, Name::Futex, [0, operation, 0, IN, 0, 0])?.deadline();
        Ok(found.map(|it| (it.scale, (it.at + Span::from_micros(1)).floor_secs())))
    };
    assert_eq!(deadline(128), Ok(Some((Scale::Monotonic, 10))));
    assert_eq!(deadline(6), Ok(Some((Scale::Utc, 9))));
    for operation in [9, 11, 13] {
        assert_eq!(deadline(operation), Ok(Some((Scale::Monotonic, 9))));
        assert_eq!(deadline(operation + 256), Ok(Some((Scale::Utc, 9))));
    }
    assert_eq!([1, 3, 4, 5, 7].map(&mut deadline), [Ok(None); 5]);
    assert_eq!([256, 257, 262].map(deadline), [Err(Errno::NotImplemented); 3]);
}
