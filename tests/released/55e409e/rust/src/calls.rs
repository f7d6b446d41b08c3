//! The system-call dispatcher, and the structures that cross it.

use std::cell::Cell;

use bytemuck::Pod;
use syncclock::calls::{
    Board, Caller, Errno, Fault, NtpTimeval, NtpTimex, Oscillator, Outcome, SyncClock, Timex,
    dispatch, number, scale_of,
};
use syncclock::{Deadline, Error, Instant, RangeError, Scale, Span, Timespec, Timeval};

use crate::bench::{Bench, NOON, near, s, us};

/// The one address at which the process has memory.
pub const HERE: u64 = 0x1000;

pub struct Process {
    pub memory: Vec<u8>,
    pub privileged: bool,
}

impl Process {
    fn at(&mut self, address: u64, length: usize) -> Result<&mut [u8], Fault> {
        self.memory
            .get_mut(address.wrapping_sub(HERE) as usize..)
            .ok_or(Fault)
            .and_then(|rest| rest.get_mut(..length).ok_or(Fault))
    }
}

impl Caller for Process {
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), Fault> {
        self.at(address, bytes.len()).map(|memory| bytes.copy_from_slice(memory))
    }

    fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), Fault> {
        self.at(address, bytes.len()).map(|memory| memory.copy_from_slice(bytes))
    }

    fn is_privileged(&self) -> bool {
        self.privileged
    }
}

struct Bare;

impl Board for Bare {}

/// A board with an RTC, which counts its writes, and both oscillators.
#[derive(Default)]
struct Equipped(Cell<u32>);

impl Board for Equipped {
    fn read_rtc(&self) -> Option<Instant> {
        Some(NOON)
    }

    fn rtc_can_hold(&self, _: Instant) -> bool {
        true
    }

    fn write_rtc(&self) {
        self.0.set(self.0.get() + 1);
    }

    fn select_oscillator(&self, oscillator: Oscillator) -> bool {
        match oscillator {
            Oscillator::A | Oscillator::B => true,
        }
    }
}

struct Kernel<B>(Bench, B);

impl<B: Board> Kernel<B> {
    /// Makes a call with `value` at `HERE`, sleeps if told to, and returns the result and the value.
    fn call<T: Pod>(&self, number: u64, args: [u64; 4], value: T) -> (i64, T) {
        let mut process = Process { memory: bytemuck::bytes_of(&value).into(), privileged: true };
        let result = match dispatch(&self.0, &self.1, &mut process, number, args) {
            Outcome::Return(result) => result,
            Outcome::Sleep { deadline: deadline @ Deadline { .. }, remainder } => {
                assert_eq!(remainder, 0u64);
                while self.0.time_until(deadline) > Span::ZERO {
                    self.0.tick();
                }
                0
            }
            Outcome::NotOurs => i64::MIN,
        };
        (result, bytemuck::pod_read_unaligned(&process.memory))
    }

    #[track_caller]
    fn ok<T: Pod>(&self, number: u64, args: [u64; 4], value: T) -> T {
        let (result, value) = self.call(number, args, value);
        assert!(result >= 0, "call {number} gave {result}");
        value
    }
}

const FIRST: [u64; 4] = [HERE, 0, 0, 0];

fn second(first: u64) -> [u64; 4] {
    [first, HERE, 0, 0]
}

pub fn run() {
    constants();
    refusals();
    let kernel = Kernel(Bench::at(NOON), Equipped::default());
    linux(&kernel);
    timex(&kernel);
    mills(&kernel);
    netware(&kernel);
    others(&kernel);
}

fn constants() {
    use number::*;
    const { assert!(matches!(scale_of(11), Some(Scale::Tai)) && scale_of(99).is_none()) }
    assert_eq!([NANOSLEEP, GETTIMEOFDAY, ADJTIMEX, SETTIMEOFDAY, TIME], [35, 96, 159, 164, 201]);
    assert_eq!([CLOCK_SETTIME, CLOCK_GETTIME, CLOCK_GETRES], [227, 228, 229]);
    assert_eq!([CLOCK_NANOSLEEP, CLOCK_ADJTIME], [230, 305]);
    assert_eq!([NTP_GETTIME, NTP_ADJTIME, ADJTIME], [0x5c00, 0x5c01, 0x5c02]);
    assert_eq!([GET_SYNC_CLOCK_FIELDS, SET_SYNC_CLOCK_FIELDS], [0x5c03, 0x5c04]);
    assert_eq!([GET_CLOCK_STATUS, SYSTEMCLOCK_SET, JULIANTIMESTAMP], [0x5c05, 0x5c06, 0x5c07]);
    assert_eq!([READTODR, SET_SOFTCLOCK], [0x5c08, 0x5c09]);

    use Errno::{Again, Invalid, Io, NoDevice, NotSupported, Overflow, Permission};
    let errors = [Permission, Io, Again, Errno::Fault, NoDevice, Invalid, Overflow, NotSupported];
    assert_eq!(errors.map(|errno| errno as i32), [1, 5, 11, 14, 19, 22, 75, 95]);
    assert_eq!(Errno::from(Fault), Errno::Fault);
    assert_eq!(Errno::from(RangeError::Fraction), Invalid);
    assert_eq!(Errno::from(Error::Tuid { current: 0 }), Again);
}

fn refusals() {
    assert!(Bare.read_rtc().is_none() && !Bare.rtc_can_hold(NOON));
    assert!(Bare.select_oscillator(Oscillator::A) && !Bare.select_oscillator(Oscillator::B));
    Bare.write_rtc();

    let kernel = Kernel(Bench::at(NOON), Bare);
    assert_eq!(kernel.call(39, FIRST, 0u8).0, i64::MIN);
    assert_eq!(kernel.call(number::READTODR, FIRST, Timeval::default()).0, -5);
    assert_eq!(kernel.call(number::CLOCK_GETTIME, second(0), 0u8).0, -14);
    let mut user = Process { memory: vec![0; 16], privileged: false };
    let outcome = dispatch(&kernel.0, &(), &mut user, number::SET_SOFTCLOCK, FIRST);
    assert_eq!(outcome, Outcome::Return(-1));
}

fn linux(kernel: &Kernel<Equipped>) {
    let (later, none) = (NOON + s(100), Timespec::default());
    kernel.ok(number::SETTIMEOFDAY, FIRST, Timeval::from(NOON));
    kernel.ok(number::CLOCK_SETTIME, second(0), Timespec::from(later));
    assert!(kernel.1.0.get() >= 2);
    assert_eq!(kernel.ok(number::CLOCK_GETRES, second(0), none), Timespec { tv_nsec: 1, ..none });

    let nap = Timespec { tv_sec: 1, tv_nsec: 250_000_000 };
    kernel.ok(number::NANOSLEEP, FIRST, nap);
    kernel.ok(number::CLOCK_NANOSLEEP, [1, 0, HERE, 0], nap);
    let seconds = later.unix_seconds() + 2;
    assert_eq!(kernel.ok(number::CLOCK_GETTIME, second(0), none).tv_sec, seconds);
    assert_eq!(kernel.ok(number::GETTIMEOFDAY, FIRST, Timeval::default()).tv_sec, seconds);
    assert_eq!(kernel.call(number::TIME, FIRST, 0i64), (seconds, seconds));
}

fn timex(kernel: &Kernel<Equipped>) {
    let request = Timex {
        modes: 0x9eu32,
        pad0: 0u32,
        offset: 0i64,
        freq: 10i64 << 16,
        maxerror: 5000i64,
        esterror: 30i64,
        status: 0i32,
        pad1: 0u32,
        constant: 37i64,
        precision: 0i64,
        tolerance: 0i64,
        time: Timeval::default(),
        tick: 0i64,
        ppsfreq: 0i64,
        jitter: 0i64,
        shift: 0i32,
        pad2: 0u32,
        stabil: 0i64,
        jitcnt: 0i64,
        calcnt: 0i64,
        errcnt: 0i64,
        stbcnt: 0i64,
        tai: 0i32,
        reserved: [0u32; 11],
    };
    assert_eq!((size_of::<Timex>(), kernel.call(number::ADJTIMEX, FIRST, request).0), (208, 0));
    let reply = kernel.ok(number::CLOCK_ADJTIME, second(0), Timex::default());
    assert_eq!((reply.freq, reply.esterror, reply.tai, reply.tick), (10 << 16, 30, 37, 10_000));
}

fn mills(kernel: &Kernel<Equipped>) {
    let request = NtpTimex {
        mode: 0x400au32,
        pad0: 0u32,
        offset: 0i64,
        frequency: -7i64 << 16,
        maxerror: 0i64,
        esterror: 40i64,
        status: 0i32,
        pad1: 0u32,
        constant: 0i64,
        precision: 0i64,
        tolerance: 0i64,
        ppsfreq: 0i64,
        jitter: 0i64,
        shift: 0i32,
        pad2: 0u32,
        stabil: 0i64,
        jitcnt: 0i64,
        calcnt: 0i64,
        errcnt: 0i64,
        stbcnt: 0i64,
    };
    let reply = kernel.ok(number::NTP_ADJTIME, FIRST, request);
    assert_eq!((size_of::<NtpTimex>(), reply.frequency), (136, -7 << 16));
    let NtpTimeval { time, maxerror, esterror } =
        kernel.ok(number::NTP_GETTIME, FIRST, NtpTimeval::default());
    near(Instant::try_from(time).unwrap(), kernel.0.now(), us(2));
    assert!((5000i64..6000).contains(&maxerror) && esterror == 40i64);
}

fn netware(kernel: &Kernel<Equipped>) {
    let request = SyncClock {
        clock: [1_700_000_000u32, 1 << 31],
        status_flags: 4u32,
        adjustment_count: 0u32,
        adjustment_value: [0i32; 2],
        gross_correction: [0i32; 2],
        tick_increment: [0i32; 2],
        std_tick_increment: [0u32; 2],
        event_offset: [0i32; 2],
        event_time: 0u32,
        daylight: 0u32,
        timezone_offset: 0i32,
        tzname: [0i32; 2],
        timezone_string: [0u8; 80],
        daylight_offset: 0i32,
        daylight_on_off: 0i32,
        start_ds_time: 0u32,
        stop_ds_time: 0u32,
    };
    kernel.ok(number::SET_SYNC_CLOCK_FIELDS, second(0x21), request);
    let reply = kernel.ok(number::GET_SYNC_CLOCK_FIELDS, second(0x41), SyncClock::default());
    assert_eq!((size_of::<SyncClock>(), reply.clock[0]), (172, 1_700_000_000));
    assert_eq!(reply.std_tick_increment, [0, 42_949_673]);
    let [seconds, _, flags] = kernel.ok(number::GET_CLOCK_STATUS, FIRST, [0u32; 3]);
    assert_eq!((seconds, flags), (1_700_000_000, 4));
}

fn others(kernel: &Kernel<Equipped>) {
    let rtc = kernel.ok(number::READTODR, FIRST, Timeval::default());
    kernel.ok(number::SET_SOFTCLOCK, FIRST, rtc);
    kernel.ok(number::SYSTEMCLOCK_SET, [5_000_000, 5, u64::MAX, 0], 0u8);
    let (julian, tuid) = kernel.call(number::JULIANTIMESTAMP, second(0), 0u32);
    assert!(julian.abs_diff((NOON + s(5)).julian_timestamp()) <= 1);
    assert_eq!(tuid, kernel.0.lock().steps());

    kernel.ok(number::ADJTIME, FIRST, Timeval { tv_sec: 2, tv_usec: 500_000 });
    assert_eq!(kernel.ok(number::ADJTIME, second(0), Timeval::default()).tv_sec, 2);
}
