//! The call layer's translations. Ring-3 programs in QEMU compare it with Linux.

use std::cell::Cell;

use bytemuck::Pod;
use syncclock::calls::number::*;
use syncclock::calls::{Board, NtpTimex, SyncClock, Timex};
use syncclock::{Instant, LoopModel, Rate, Span, SyncFlags, Timespec, Timeval};

use crate::machine::*;
use crate::process::*;

const NOON: &str = "2020-06-01T12:00:00Z";
const NOON_UNIX: u32 = 1_591_012_800;
const EIO: i64 = -5;
const ENODEV: i64 = -19;
const EINVAL: i64 = -22;
const EOVERFLOW: i64 = -75;

fn call<T: Pod>(machine: &Machine, number: u64, value: T) -> (i64, T) {
    Process::root().call(machine, &(), (number, [WRITABLE, 0]), value)
}

fn call_with<T: Pod>(machine: &Machine, number: u64, first: u64, value: T) -> (i64, T) {
    Process::root().call(machine, &(), (number, [first, WRITABLE]), value)
}

#[test]
fn extreme_frequencies_are_clamped_or_refused() {
    let machine = Machine::at(PIT, NOON);
    let linux = |freq| call(&machine, ADJTIMEX, Timex { modes: 2, freq, ..Timex::default() });
    let mills = |frequency| {
        call(&machine, NTP_ADJTIME, NtpTimex { mode: 2, frequency, ..NtpTimex::default() })
    };
    assert_eq!(linux(2_547_188).1.freq, 2_547_188);
    assert_eq!([linux(i64::MIN).0, linux(i64::MAX).0], [EINVAL; 2]);
    assert_eq!(linux(1 << 30).1.freq, 500 << 16);
    assert_eq!([mills(i64::MIN).1.frequency, mills(i64::MAX).1.frequency], [-512 << 16, 512 << 16]);
}

#[test]
fn a_clock_declared_synchronized_after_a_step_stays_so() {
    let machine = Machine::at(PIT, NOON);
    call_with(&machine, CLOCK_SETTIME, 0, Timespec { tv_sec: 1_700_000_000, tv_nsec: 0 });
    assert_eq!(call(&machine, ADJTIMEX, Timex::default()).0, 5);
    call(&machine, ADJTIMEX, Timex { modes: 0x14, ..Timex::default() });
    machine.run(2.1);
    let (state, timex) = call(&machine, ADJTIMEX, Timex::default());
    assert_eq!((state, timex.maxerror), (0, 1000));
}

/// A mode that means nothing takes the call the long way, which brings the keeper up to date.
#[test]
fn a_read_only_adjtimex_between_ticks_gives_what_any_other_would() {
    let machines = [(); 2].map(|()| Machine::at(PIT, "2016-12-31T23:59:55.3Z"));
    let steering = Timex { modes: 0x15, status: 0x11, offset: 400_000, ..Timex::default() };
    for step in 0..1200 {
        let [quick, long] = [(&machines[0], 0), (&machines[1], 0x40)].map(|(machine, modes)| {
            match step {
                0 => drop(call(machine, ADJTIMEX, steering)),
                // It moves the edges of seconds away from those of the loop's shares.
                200 => machine.lock().adjust(Span::from_millis(-150), 40).unwrap(),
                _ if step % 8 == 0 => drop(machine.hardclock()),
                _ => {}
            }
            machine.stall(0.007);
            let (state, timex) = call(machine, ADJTIMEX, Timex { modes, ..Timex::default() });
            (state, Timex { modes: 0, ..timex })
        });
        assert_eq!(quick, long, "at step {step}");
    }
}

#[test]
fn each_dialect_sees_the_time_constant_in_its_own_terms() {
    let machine = Machine::at(PIT, NOON);
    let constant = |constant| NtpTimex { mode: 0x20, constant, ..NtpTimex::default() };
    assert_eq!(call(&machine, NTP_ADJTIME, constant(7)).0, EINVAL);
    assert_eq!(call(&machine, NTP_ADJTIME, constant(2)).1.constant, 2);
    assert_eq!(machine.lock().loop_model(), LoopModel::Mills);
    assert_eq!(call(&machine, ADJTIMEX, Timex::default()).1.constant, 6);
    let other_oscillator = NtpTimex { mode: 0x4002, frequency: 1, ..NtpTimex::default() };
    assert_eq!(call(&machine, NTP_ADJTIME, other_oscillator).0, ENODEV);
    assert_eq!(machine.lock().frequency(), Rate::ZERO);
}

#[test]
fn padding_comes_back_as_zeros() {
    let machine = Machine::at(PIT, NOON);
    let dirty: Timex = Timex { modes: 0, ..bytemuck::cast([u64::MAX; 26]) };
    let Timex { pad0, pad1, pad2, reserved, .. } = call(&machine, ADJTIMEX, dirty).1;
    assert_eq!(([pad0, pad1, pad2], reserved), ([0; 3], [0; 11]));
}

#[test]
fn linuxs_one_shot_slew_begins_with_the_next_second() {
    let machine = Machine::at(PIT, NOON);
    call(&machine, ADJTIMEX, Timex { modes: 0x8001, offset: 20_000, ..Timex::default() });
    let remaining =
        || call(&machine, ADJTIMEX, Timex { modes: 0xa001, ..Timex::default() }).1.offset;
    machine.run(0.9);
    assert_eq!(remaining(), 20_000);
    machine.run(41.0);
    assert_eq!((remaining(), machine.gain().as_nanos()), (0, 20_000_000));
}

#[test]
fn netwares_get_fills_only_the_fields_in_the_mask() {
    let machine = Machine::at(PIT, NOON);
    machine.lock().set_zone("MST7MDT,M3.2.0,M11.1.0".parse().unwrap());
    machine.lock().adjust(Span::from_millis(-25), 1).unwrap();
    let untouched: SyncClock = bytemuck::cast([0x5555_5555u32; 43]);
    let (_, got) = call_with(&machine, GET_SYNC_CLOCK_FIELDS, 0x4_1049, untouched);
    let expected = SyncClock {
        clock: [NOON_UNIX, 0],
        gross_correction: [-1, (-0.025 * 2f64.powi(32)).round() as i32],
        std_tick_increment: [0, (65_536.0 / 1_193_182.0 * 2f64.powi(32)).round() as u32],
        timezone_offset: 7 * 3600,
        stop_ds_time: utc("2020-11-01T08:00:00Z").unix_seconds() as u32,
        ..untouched
    };
    assert_eq!(got, expected);
}

#[test]
fn listing_2_changes_the_tick_and_the_standard_one_restores_it_exactly() {
    let machine = Machine::at(PIT, NOON);
    machine.lock().set_sync_flags(SyncFlags::all());
    machine.lock().adjust(Span::from_millis(-5400), 100).unwrap();
    let (_, mut fields) = call_with(&machine, GET_SYNC_CLOCK_FIELDS, 0x60, SyncClock::default());
    fields.status_flags &= !2;
    fields.tick_increment = [0, 0x0d00_0000];
    assert_eq!(call_with(&machine, SET_SYNC_CLOCK_FIELDS, 0x22, fields).0, EINVAL);
    assert_eq!(call_with(&machine, SET_SYNC_CLOCK_FIELDS, 0x32, fields).0, 0);
    assert_eq!(machine.lock().tick_increment(), Span::from_ratio(13, 256));
    assert_eq!(call(&machine, GET_CLOCK_STATUS, [0u32; 3]).1, [NOON_UNIX, 0, 0xf04]);
    fields.tick_increment = bytemuck::cast(fields.std_tick_increment);
    call_with(&machine, SET_SYNC_CLOCK_FIELDS, 0x2, fields);
    assert_eq!(machine.lock().rate(), Rate::ZERO);
}

#[test]
fn read_only_fields_may_be_handed_back_but_not_changed() {
    let machine = Machine::at(PIT, NOON);
    let (_, fields) = call_with(&machine, GET_SYNC_CLOCK_FIELDS, 0x7_fdff, SyncClock::default());
    assert_eq!(call_with(&machine, SET_SYNC_CLOCK_FIELDS, 0x7_fdff, fields).0, 0);
    let moved = SyncClock { timezone_offset: 3600, ..fields };
    assert_eq!(call_with(&machine, SET_SYNC_CLOCK_FIELDS, 0x1000, moved).0, EINVAL);
}

#[test]
fn a_time_after_2106_does_not_fit_netwares_structure() {
    let machine = Machine::at(PIT, "2106-02-07T06:28:16Z");
    let get = |mask| call_with(&machine, GET_SYNC_CLOCK_FIELDS, mask, SyncClock::default()).0;
    assert_eq!([get(0x1), get(0x2)], [EOVERFLOW, 0]);
}

struct Rtc(Cell<u32>);

impl Board for Rtc {
    fn read_rtc(&self) -> Option<Instant> {
        Some(utc("2001-01-01T00:00:00Z"))
    }
    fn rtc_can_hold(&self, _: Instant) -> bool {
        true
    }
    fn write_rtc(&self) {
        self.0.set(self.0.get() + 1);
    }
}

#[test]
fn the_rtc_is_read_and_written_only_by_the_calls_that_say_so() {
    let (machine, rtc, mut root) = (Machine::at(HZ_100, NOON), Rtc(Cell::new(0)), Process::root());
    let time = Timeval { tv_sec: 1_700_000_000, tv_usec: 250_000 };
    root.call(&machine, &rtc, (SET_SOFTCLOCK, [WRITABLE, 0]), time);
    assert_eq!((Timeval::from(machine.now()), rtc.0.get()), (time, 0));
    root.call(&machine, &rtc, (SETTIMEOFDAY, [WRITABLE, 0]), time);
    root.call(&machine, &rtc, (SET_SYNC_CLOCK_FIELDS, [0x200, WRITABLE]), SyncClock::default());
    assert_eq!(rtc.0.get(), 2);
    root.call(&machine, &rtc, (GET_SYNC_CLOCK_FIELDS, [0x200, WRITABLE]), SyncClock::default());
    assert_eq!(machine.now(), utc("2001-01-01T00:00:00.25Z"));
    assert_eq!(call(&machine, READTODR, time).0, EIO);
    assert_eq!(call_with(&machine, SET_SYNC_CLOCK_FIELDS, 0x201, SyncClock::default()).0, EIO);
}
