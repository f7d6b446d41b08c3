//! System calls by name, by the numbers of other processors, and from 32-bit callers.

use std::cell::Cell;

use syncclock::board::{BoardClock, Config};
use syncclock::calls::{Abi, Caller, Errno, Fault, Name, Outcome, Syscall, Width, dispatch};

use crate::bench::{GIGAHERTZ, NOON, ms, near, s, utc};
use crate::board::{Battery, Wire};

/// A process with four words of memory, at address 16.
struct Process([u32; 4]);

impl Caller for Process {
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), Fault> {
        let memory = self.0.map(u32::to_le_bytes).concat();
        let found = memory.get(..bytes.len()).filter(|_| address == 16);
        found.map(|found| bytes.copy_from_slice(found)).ok_or(Fault)
    }

    fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), Fault> {
        for (index, word) in bytes.chunks(4).enumerate() {
            let to = self.0.get_mut(index).filter(|_| address == 16).ok_or(Fault)?;
            *to = u32::from_le_bytes(word.try_into().unwrap());
        }
        Ok(())
    }

    fn is_privileged(&self) -> bool {
        true
    }
}

pub fn run() {
    numbers();
    let nanos = Cell::new(0);
    let clock = BoardClock::new(Wire(&nanos), Battery::new(Wire(&nanos), NOON));
    clock.init(Config::new(GIGAHERTZ)).unwrap();
    let call = |name, width, args, words| {
        let mut process = Process(words);
        (Syscall { name, width }.run(&clock, &clock, &mut process, args), process.0)
    };
    let (done, realtime) = (Outcome::Return(0), [0, 16, 0, 0]);
    assert_eq!(call(Name::ClockSettime, Width::Time64, realtime, [2_000_000_000, 0, 5, 9]).0, done);
    near(clock.chip().time(), utc("2033-05-18T03:33:20Z"), s(2));
    assert_eq!(
        call(Name::ClockGettime, Width::Long64, realtime, [9; 4]),
        (done, [2_000_000_000, 0, 5, 0])
    );
    assert_eq!(
        call(Name::ClockGettime, Width::Time32, realtime, [9; 4]),
        (done, [2_000_000_000, 5, 9, 9])
    );
    let mut process = Process([9; 4]);
    assert_eq!(dispatch(&clock, &clock, &mut process, 201, [0; 4]), Outcome::Return(2_000_000_000));
    clock.settimeofday(utc("2040-01-01T00:00:00Z")).unwrap();
    assert_eq!(call(Name::ClockGettime, Width::Time32, realtime, [9; 4]).0, Outcome::Return(-75));

    let (nap, _) = call(Name::Nanosleep, Width::Time32, [16, 16, 0, 0], [2, 0, 9, 9]);
    let Outcome::Sleep { deadline, remainder } = nap else { panic!("{nap:?}") };
    near(clock.time_until(deadline), s(2), ms(1));
    assert_eq!(Width::Time32.write_remainder(&mut process, remainder, ms(1500)), Ok(()));
    assert_eq!(process.0, [1, 500_000_000, 9, 9]);
    assert_eq!(Width::Long64.write_remainder(&mut process, 8, s(1)), Err(Errno::Fault));
}

fn numbers() {
    use Name::*;
    const { assert!(Abi::Generic32.decode(113).is_none() && Name::of(35).unwrap().number() == 35) }
    let own = [NtpGettime, NtpAdjtime, Adjtime, GetSyncClockFields, SetSyncClockFields];
    let more = [GetClockStatus, SystemclockSet, Juliantimestamp, Readtodr, SetSoftclock];
    for (number, name) in (0x5c00..).zip([own, more].concat()) {
        assert_eq!((Name::of(number), name.number()), (Some(name), number));
        assert_eq!(Abi::I386.decode(number), Some(Syscall { name, width: Width::Time32 }));
    }
    let tables = [
        (Abi::X86_64, Width::Long64),
        (Abi::Generic64, Width::Long64),
        (Abi::I386, Width::Time32),
        (Abi::Generic32, Width::Time64),
    ];
    // Zero marks a call that a table lacks.
    for (name, numbers) in [
        (Time, [201, 0, 13, 0]),
        (Gettimeofday, [96, 169, 78, 0]),
        (Settimeofday, [164, 170, 79, 0]),
        (Adjtimex, [159, 171, 124, 0]),
        (Nanosleep, [35, 101, 162, 0]),
        (ClockSettime, [227, 112, 264, 404]),
        (ClockGettime, [228, 113, 265, 403]),
        (ClockGetres, [229, 114, 266, 406]),
        (ClockNanosleep, [230, 115, 267, 407]),
        (ClockAdjtime, [305, 266, 343, 405]),
    ] {
        for ((abi, width), number) in tables.into_iter().zip(numbers) {
            assert_eq!(abi.decode(number), (number != 0).then_some(Syscall { name, width }));
        }
    }
}
