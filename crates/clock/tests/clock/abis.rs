//! The calls of 32-bit and non-x86 callers. Numbers are from Linux's `syscall_32.tbl` and
//! `asm-generic/unistd.h`, and layouts from its `old_timespec32` and `old_timex32`.

use syncclock::calls::Name::*;
use syncclock::calls::{Abi, Board, Name, Outcome, Syscall, Width};
use syncclock::{Instant, Rate, Scale, Span};

use crate::machine::*;
use crate::process::*;

const NOON: &str = "2020-06-01T12:00:00Z";
const NOON_UNIX: i32 = 1_591_012_800;
const EFAULT: i64 = -14;
const EINVAL: i64 = -22;
const EOVERFLOW: i64 = -75;

struct Rtc;

impl Board for Rtc {
    fn read_rtc(&self) -> Option<Instant> {
        Some(Instant::from_unix(NOON_UNIX.into()))
    }
}

/// The address at which a structure of `size` bytes ends with the process's memory.
fn last(size: usize) -> u64 {
    WRITABLE + 256 - size as u64
}

/// Makes an i386 call on a structure at the very end of memory, whose address is argument `at`.
fn i386<const N: usize>(
    machine: &Machine,
    (number, at): (u64, usize),
    words: [i32; N],
) -> (Outcome, [i32; N]) {
    let (mut process, mut args) = (Process::root(), [0; 4]);
    args[at] = last(N * 4);
    process.memory[256 - N * 4..].copy_from_slice(bytemuck::cast_slice(&words));
    let outcome = Abi::I386.decode(number).unwrap().run(machine, &Rtc, &mut process, args);
    let word = |i| bytemuck::pod_read_unaligned(&process.memory[256 - (N - i) * 4..][..4]);
    (outcome, std::array::from_fn(word))
}

#[test]
fn each_abi_has_linuxs_numbers_and_no_others() {
    let calls = [Time, Gettimeofday, Settimeofday, Adjtimex, Nanosleep];
    let clock_calls = [ClockSettime, ClockGettime, ClockGetres, ClockNanosleep, ClockAdjtime];
    let table = |width, numbers: [u64; 10]| {
        let names = calls.into_iter().chain(clock_calls);
        let rows = numbers.into_iter().zip(names).filter(|(number, _)| *number != 0);
        rows.map(|(number, name)| (number, Syscall { name, width })).collect::<Vec<_>>()
    };
    let time64 = table(Width::Time64, [0, 0, 0, 0, 0, 404, 403, 406, 407, 405]);
    let time32 = table(Width::Time32, [13, 78, 79, 124, 162, 264, 265, 266, 267, 343]);
    for (abi, mut expected) in [
        (Abi::X86_64, table(Width::Long64, [201, 96, 164, 159, 35, 227, 228, 229, 230, 305])),
        (Abi::Generic64, table(Width::Long64, [0, 169, 170, 171, 101, 112, 113, 114, 115, 266])),
        (Abi::I386, [time32, time64.clone()].concat()),
        (Abi::Generic32, time64),
    ] {
        expected.sort_by_key(|(number, _)| *number);
        let known = |number| Some((number, abi.decode(number)?));
        assert_eq!((0..0x5c00).filter_map(known).collect::<Vec<_>>(), expected, "{abi:?}");
        assert_eq!((0x5c00..0x1_0000).filter_map(known).count(), 10, "{abi:?}");
        assert_eq!(abi.decode(1 << 32 | expected[0].0), None);
    }
}

#[test]
fn every_call_touches_exactly_the_callers_structure() {
    // The argument that points to it, and its size with 32-bit and with 64-bit time.
    let structures: [(Name, usize, usize, usize); 20] = [
        (Time, 0, 4, 8),
        (Gettimeofday, 0, 8, 16),
        (Gettimeofday, 1, 8, 8),
        (Settimeofday, 0, 8, 16),
        (Adjtimex, 0, 128, 208),
        (Nanosleep, 0, 8, 16),
        (ClockSettime, 1, 8, 16),
        (ClockGettime, 1, 8, 16),
        (ClockGetres, 1, 8, 16),
        (ClockNanosleep, 2, 8, 16),
        (ClockAdjtime, 1, 128, 208),
        (NtpGettime, 0, 16, 32),
        (NtpAdjtime, 0, 68, 136),
        (Adjtime, 0, 8, 16),
        (Adjtime, 1, 8, 16),
        (GetSyncClockFields, 1, 172, 172),
        (GetClockStatus, 0, 12, 12),
        (Juliantimestamp, 1, 4, 4),
        (Readtodr, 0, 8, 16),
        (SetSoftclock, 0, 8, 16),
    ];
    for (name, at, narrow, wide) in structures {
        for (width, size) in [(Width::Time32, narrow), (Width::Time64, wide), (Width::Long64, wide)]
        {
            let run = |address| {
                let mut args = [0; 4];
                args[at] = address;
                Syscall { name, width }.run(
                    &Machine::at(PIT, NOON),
                    &Rtc,
                    &mut Process::root(),
                    args,
                )
            };
            assert!(!matches!(run(last(size)), Outcome::Return(..0)), "{name:?} {width:?}");
            assert_eq!(run(last(size) + 1), Outcome::Return(EFAULT), "{name:?} {width:?}");
        }
    }
}

#[test]
fn a_32_bit_caller_sets_reads_and_slews() {
    let machine = Machine::at(PIT, NOON);
    assert_eq!(i386(&machine, (264, 1), [1_700_000_000, 250_000_000]).0, Outcome::Return(0));
    assert_eq!(i386(&machine, (265, 1), [0; 2]).1, [1_700_000_000, 250_000_000]);
    assert_eq!(i386(&machine, (78, 0), [0; 2]).1, [1_700_000_000, 250_000]);
    assert_eq!(i386(&machine, (13, 0), [0]), (Outcome::Return(1_700_000_000), [1_700_000_000]));
    assert_eq!(i386(&machine, (264, 1), [0, -1]).0, Outcome::Return(EINVAL));
    assert_eq!(i386(&machine, (0x5c02, 0), [-2, -500_000]).0, Outcome::Return(0));
    assert_eq!(i386(&machine, (0x5c02, 1), [0; 2]).1, [-3, 500_000]);
}

#[test]
fn a_32_bit_timex_has_linuxs_fields_in_their_places() {
    let machine = Machine::at(PIT, NOON);
    let mut timex = [-1; 32];
    // ADJ_FREQUENCY, MAXERROR, ESTERROR, STATUS, TAI and TICK.
    timex[..7].copy_from_slice(&[0x409e, 0, -3 << 16, 1234, 56, 0x0081, 37]);
    timex[11] = 10_001;
    let (outcome, reply) = i386(&machine, (124, 0), timex);
    assert_eq!((outcome, machine.lock().frequency()), (Outcome::Return(0), Rate::from_ppm(-3)));
    assert_eq!(reply[..6], [0x409e, 0, -3 << 16, 1234, 56, 0x0081]);
    assert_eq!(reply[8..12], [500 << 16, NOON_UNIX, 0, 10_001]);
    assert_eq!(reply[20..], [37, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]);

    let mills = i386(&machine, (0x5c01, 0), [0; 17]).1;
    assert_eq!((&mills[2..6], mills[8]), (&reply[2..6], 512 << 16));
}

#[test]
fn after_2038_only_the_64_bit_calls_give_the_time() {
    let machine = Machine::at(PIT, "2038-01-19T03:14:07Z");
    assert_eq!(i386(&machine, (265, 1), [7; 2]), (Outcome::Return(0), [i32::MAX, 0]));
    machine.run(1.5);
    for call in [(265, 1), (78, 0), (13, 0), (0x5c00, 0)] {
        assert_eq!(i386(&machine, call, [7; 4]), (Outcome::Return(EOVERFLOW), [7; 4]));
    }
    let time = Abi::I386.decode(13).unwrap().run(&machine, &(), &mut Process::root(), [0; 4]);
    assert_eq!(time, Outcome::Return(EOVERFLOW));
    assert_eq!(i386(&machine, (403, 1), [7; 4]).1[..2], [i32::MIN, 0]);
    assert_eq!(i386(&machine, (124, 0), [0; 32]).1[9], i32::MIN);
}

#[test]
fn the_padding_after_a_32_bit_tv_nsec_is_ignored() {
    let machine = Machine::at(PIT, NOON);
    assert_eq!(i386(&machine, (404, 1), [0, 1, 5, 0x5a5a]).0, Outcome::Return(0));
    assert_eq!(machine.now(), Instant::from_unix(1 << 32) + Span::from_nanos(5));
}

#[test]
fn an_interrupted_sleep_writes_a_remainder_of_the_callers_size() {
    let machine = Machine::at(PIT, NOON);
    let Outcome::Sleep { deadline, .. } = i386(&machine, (162, 0), [2, 500_000_000]).0 else {
        panic!("nanosleep did not sleep")
    };
    // The PIT's present cycle, of 838 ns, may be all but over.
    assert_eq!((deadline.at - machine.read(Scale::Monotonic)).as_nanos(), 2_500_000_838);
    let mut process = Process::root();
    Width::Time32.write_remainder(&mut process, last(8), Span::from_millis(1250)).unwrap();
    assert_eq!(&process.memory[248..], bytemuck::bytes_of(&[1, 250_000_000]));
    assert_eq!(Width::Time32.write_remainder(&mut process, 0, Span::ZERO), Ok(()));
}

#[test]
fn a_32_bit_caller_gives_guardian_its_value_in_halves() {
    let machine = Machine::at(PIT, NOON);
    let two_hours_back = -7_200_000_000i64 as u64;
    // Mode 5 steps. A kernel may have widened the registers with either sign.
    let args = [two_hours_back, two_hours_back >> 32, 5, u32::MAX.into()];
    let outcome = Abi::I386.decode(0x5c06).unwrap().run(&machine, &(), &mut Process::root(), args);
    assert_eq!(outcome, Outcome::Return(0));
    assert_eq!(machine.now().unix_seconds(), i64::from(NOON_UNIX) - 7200);
}
