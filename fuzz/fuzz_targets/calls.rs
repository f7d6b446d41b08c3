//! System calls of every dialect and width, with time passing between them. One that is refused
//! or unprivileged changes nothing.
#![no_main]

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use syncclock::calls::{Caller, Fault, Name, Outcome, Syscall, Width, number};
use syncclock::{LeapMode, Span};
use syncclock_fuzz::{START, pause, state, wait};

const LINUX: [u64; 10] = [35, 96, 159, 164, 201, 227, 228, 229, 230, 305];

/// A process whose memory begins at address 0, so that small arguments are pointers too.
struct Process {
    memory: [u8; 256],
    privileged: bool,
}

impl Process {
    fn at(&mut self, address: u64, length: usize) -> Result<&mut [u8], Fault> {
        self.memory.get_mut(address as usize..).and_then(|rest| rest.get_mut(..length)).ok_or(Fault)
    }
}

impl Caller for Process {
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), Fault> {
        self.at(address, bytes.len()).map(|source| bytes.copy_from_slice(source))
    }

    fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), Fault> {
        self.at(address, bytes.len()).map(|target| target.copy_from_slice(bytes))
    }

    fn is_privileged(&self) -> bool {
        self.privileged
    }
}

fn word(input: &mut Unstructured<'_>) -> Result<u64> {
    Ok(match input.int_in_range(0..=4)? {
        0 => input.int_in_range(0..=16)?,
        1 => input.arbitrary::<i32>()? as u64,
        2 => (START + i64::from(input.arbitrary::<i8>()?)) as u64,
        3 => *input.choose(&[i64::MIN, i64::MAX, i32::MAX.into(), 999_999_999])? as u64,
        _ => input.arbitrary()?,
    })
}

fn run(input: &mut Unstructured<'_>) -> Result<()> {
    let clock = syncclock_fuzz::clock();
    let mode = *input.choose(&[LeapMode::Repeat, LeapMode::Hold, LeapMode::Smear])?;
    clock.lock(|it| it.set_leap_mode(mode)).unwrap();
    // Memory outlives a call, so a structure that was read can be changed and written back.
    let mut process = Process { memory: [0; 256], privileged: true };
    while !input.is_empty() {
        for _ in 0..input.int_in_range(0..=7)? {
            let address = 4 * input.int_in_range(0..=62)?;
            process.write(address, &word(input)?.to_le_bytes()).unwrap();
        }
        let own = input.int_in_range(number::NTP_GETTIME..=number::SET_SOFTCLOCK)?;
        let number = if input.arbitrary()? { own } else { *input.choose(&LINUX)? };
        let width = *input.choose(&[Width::Long64, Width::Time32, Width::Time64])?;
        let call = Syscall { name: Name::of(number).unwrap(), width };
        let args = [word(input)?, word(input)?, word(input)?, word(input)?];
        process.privileged = input.arbitrary::<u8>()? < 240;

        let (before, monotonic) = (state(&clock), clock.monotonic());
        match clock.syscall(&mut process, call, args) {
            Outcome::Return(0..) if process.privileged => assert_eq!(clock.monotonic(), monotonic),
            Outcome::Sleep { deadline, .. } => {
                let is_due = clock.read(deadline.scale) >= deadline.at;
                assert_eq!(clock.time_until(deadline) == Span::ZERO, is_due);
            }
            _ => assert_eq!(state(&clock), before, "{call:?}"),
        }

        let (utc, steps) = (clock.now(), clock.lock(|it| it.steps()));
        wait(&clock, pause(input)?);
        assert!(
            clock.now() >= utc || mode == LeapMode::Repeat || clock.lock(|it| it.steps()) != steps
        );
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // It ends when the input does.
    let _ = run(&mut Unstructured::new(input));
});
