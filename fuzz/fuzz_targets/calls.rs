//! System calls of every dialect and width, from two processes, with time passing between them. One
//! that is refused or unprivileged leaves the clock alone, and no timer causes a storm.
#![no_main]

use std::cell::Cell;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use syncclock::calls::{Caller, Errno, Fault, Outcome, Syscall, Width, number};
use syncclock::process::{Call, Kernel, Name, ProcessTimers, Slot, Task, Thread, Timeout};
use syncclock::system::Board;
use syncclock::{LeapMode, Span};
use syncclock_fuzz::{Clock, Micros, START, pause, state, wait};

struct Machine {
    clock: Clock,
    /// What `arm` was last given.
    wait: Cell<Span>,
}

impl Kernel for Machine {
    type Platform = Board<Micros>;
    type Slots = Vec<Slot>;

    fn clock(&self) -> &Clock {
        &self.clock
    }

    fn arm(&self, wait: Span) {
        self.wait.set(wait);
    }

    fn wake(&self, _: u32) {}

    /// Odd signals are ignored.
    fn signal(&self, _: u32, _: Option<u32>, number: u8) -> bool {
        number.is_multiple_of(2)
    }

    fn allocate(&self, count: usize) -> Option<Vec<Slot>> {
        (count <= 32).then(|| vec![Slot::EMPTY; count])
    }
}

/// A thread whose memory begins at address 0, so that small arguments are pointers too. A signal
/// ends each wait as soon as it has blocked.
struct Process {
    thread: Thread,
    memory: [u8; 256],
    privileged: bool,
    has_blocked: bool,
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

impl Task for Process {
    fn thread(&self) -> &Thread {
        &self.thread
    }

    fn block(&mut self) {
        self.has_blocked = true;
    }

    fn is_interrupted(&self) -> bool {
        self.has_blocked
    }

    fn open(&mut self, file: u32, _: u32) -> Result<i32, Errno> {
        Ok(file as i32)
    }

    fn file(&self, descriptor: i32) -> Result<u32, Errno> {
        Ok(descriptor as u32)
    }
}

fn word(input: &mut Unstructured<'_>) -> Result<u64> {
    Ok(match input.int_in_range(0..=5)? {
        0 => input.int_in_range(0..=16)?,
        1 => input.arbitrary::<i32>()? as u64,
        2 => (START + i64::from(input.arbitrary::<i8>()?)) as u64,
        3 => *input.choose(&[i64::MIN, i64::MAX, i32::MAX.into(), 999_999_999])? as u64,
        // A CPU clock.
        4 => input.int_in_range(-32..=-1_i64)? as u64,
        _ => input.arbitrary()?,
    })
}

/// What the kernel does for a thread, apart from the calls.
fn hook(
    input: &mut Unstructured<'_>,
    timers: &ProcessTimers<Machine>,
    process: &mut Process,
    id: u32,
) -> Result<()> {
    let (thread, small) = (&process.thread, input.int_in_range(0..=64_u8)?);
    match input.int_in_range(0..=10)? {
        0 => _ = timers.spawn(thread, 1 + u32::from(small % 2), id),
        1 => timers.exec(thread),
        2 => _ = timers.exit(thread).map(|times| timers.reap(thread, times)),
        3 => timers.switch(None, Some(thread)),
        4 => timers.switch(Some(thread), None),
        5 => timers.enter_kernel(thread),
        6 => timers.leave_kernel(thread),
        7 => timers.close_file(small.into()),
        8 => _ = timers.read_file(process, small.into(), (0, 8), small < 4),
        _ => {
            let pending = timers.pending_signals(thread);
            let number = pending.trailing_zeros() as u8 + 1;
            assert_eq!(timers.take_signal(thread, number).is_some(), pending != 0);
        }
    }
    Ok(())
}

fn call(
    input: &mut Unstructured<'_>,
    timers: &ProcessTimers<Machine>,
    process: &mut Process,
) -> Result<()> {
    let numbers = (0..512).chain(number::NTP_GETTIME..=number::SET_SOFTCLOCK);
    let name = *input.choose(&numbers.filter_map(Name::of).collect::<Vec<_>>())?;
    let width = *input.choose(&[Width::Long64, Width::Time32, Width::Time64])?;
    let args = [word(input)?, word(input)?, word(input)?, word(input)?];
    let (clock, call) = (&timers.kernel().clock, Call { name, width });
    let (before, monotonic) = (state(clock), clock.monotonic());

    let result = match (name, input.arbitrary()?) {
        (Name::Clock(name), true) => match clock.syscall(process, Syscall { name, width }, args) {
            Outcome::Return(result) => Some(result),
            Outcome::Sleep { deadline, .. } => {
                let is_due = clock.read(deadline.scale) >= deadline.at;
                assert_eq!(clock.time_until(deadline) == Span::ZERO, is_due);
                None
            }
            Outcome::NotOurs => unreachable!(),
        },
        _ => timers.syscall(process, call, args),
    };
    let [a, b, c, d] = args;
    if let Ok(timeout) = Timeout::new(clock, process, call, [a, b, c, d, a, b]) {
        assert!(timers.wait(process, timeout.deadline(), |_| None::<()>).is_err());
        timeout.write_back(clock, process);
    }
    match (name, result) {
        (Name::Clock(_), Some(0..)) if process.privileged => {
            assert_eq!(clock.monotonic(), monotonic)
        }
        _ => assert_eq!(state(clock), before, "{call:?}"),
    }
    Ok(())
}

fn run(input: &mut Unstructured<'_>) -> Result<()> {
    let machine = Machine { clock: syncclock_fuzz::clock(), wait: Cell::new(Span::MAX) };
    let timers = ProcessTimers::new(machine, Vec::new());
    let clock = &timers.kernel().clock;
    let mode = *input.choose(&[LeapMode::Repeat, LeapMode::Hold, LeapMode::Smear])?;
    clock.lock(|it| it.set_leap_mode(mode)).unwrap();
    // Memory outlives a call, so a structure that was read can be changed and written back.
    let mut processes = [1, 2, 3].map(|id| {
        let thread = Thread::new();
        timers.spawn(&thread, id.min(2), id).unwrap();
        Process { thread, memory: [0; 256], privileged: true, has_blocked: false }
    });
    while !input.is_empty() {
        let id = input.int_in_range(1..=3)?;
        let process = &mut processes[id as usize - 1];
        for _ in 0..input.int_in_range(0..=7)? {
            let address = 4 * input.int_in_range(0..=62)?;
            process.write(address, &word(input)?.to_le_bytes()).unwrap();
        }
        (process.privileged, process.has_blocked) = (input.arbitrary::<u8>()? < 240, false);
        if input.ratio(1, 4)? {
            hook(input, &timers, process, id)?
        } else {
            call(input, &timers, process)?
        }

        let (utc, steps) = (clock.now(), clock.lock(|it| it.steps()));
        wait(clock, pause(input)?);
        assert!(
            clock.now() >= utc || mode == LeapMode::Repeat || clock.lock(|it| it.steps()) != steps
        );
        // There are too few timers for one interrupt to leave any.
        timers.run();
        assert!(timers.kernel().wait.get() > Span::ZERO, "a storm");
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // It ends when the input does.
    let _ = run(&mut Unstructured::new(input));
});
