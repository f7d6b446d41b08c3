//! The model: a kernel without a periodic tick, on virtual time.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use syncclock::calls::{self, Caller, Errno, Fault, Width};
use syncclock::process::{Call, Kernel, Name, ProcessTimers, Slot, Task, Thread};
use syncclock::system::{Board, Config, SystemClock};
use syncclock::{Counter, CounterSpec, Frequency, Instant, Span};

pub const MS: i64 = 1_000_000;
pub const SECOND: i64 = 1_000_000_000;
pub const START: i64 = 1_700_000_000;

pub const REALTIME: i64 = 0;
pub const MONOTONIC: i64 = 1;
pub const PROCESS: i64 = 2;
pub const THREAD: i64 = 3;
pub const BOOTTIME: i64 = 7;
pub const SIGUSR1: u8 = 10;
pub const SIGALRM: u8 = 14;

pub const EINTR: i64 = -4;
pub const EAGAIN: i64 = -11;
pub const EINVAL: i64 = -22;

/// Two places in a process's memory.
pub const IN: i64 = 0x100;
pub const OUT: i64 = 0x200;

pub struct Cycles(AtomicU64);

impl Counter for Cycles {
    fn read(&self, _: u8) -> u64 {
        self.0.load(SeqCst)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Told {
    Wake(u32),
    Signal(u32, Option<u32>, u8),
    Readable(u32),
}

pub struct Model {
    pub clock: SystemClock<Board<Cycles>>,
    hertz: u64,
    /// The count at which the timer interrupt comes.
    alarm: AtomicU64,
    pub interrupts: AtomicU64,
    /// With the true nanosecond of each.
    pub told: Mutex<Vec<(Told, i64)>>,
    pub ignores: AtomicBool,
    has_heap: bool,
}

impl Model {
    /// True nanoseconds since the start.
    pub fn now(&self) -> i64 {
        (u128::from(self.count()) * SECOND as u128 / u128::from(self.hertz)) as i64
    }

    fn count(&self) -> u64 {
        self.clock.platform().counter().read(1)
    }

    fn tell(&self, told: Told) {
        self.told.lock().unwrap().push((told, self.now()));
    }
}

impl Kernel for Model {
    type Platform = Board<Cycles>;
    type Slots = Vec<Slot>;

    fn clock(&self) -> &SystemClock<Board<Cycles>> {
        &self.clock
    }

    fn arm(&self, wait: Span) {
        self.alarm.store(self.clock.count_after(wait.min(self.clock.next_tick())), SeqCst);
    }

    fn wake(&self, thread: u32) {
        self.tell(Told::Wake(thread));
    }

    fn signal(&self, process: u32, thread: Option<u32>, number: u8) -> bool {
        self.tell(Told::Signal(process, thread, number));
        !self.ignores.load(SeqCst)
    }

    fn readable(&self, file: u32) {
        self.tell(Told::Readable(file));
    }

    fn allocate(&self, count: usize) -> Option<Vec<Slot>> {
        self.has_heap.then(|| vec![Slot::EMPTY; count])
    }
}

pub struct System(pub ProcessTimers<Model>);

impl std::ops::Deref for System {
    type Target = ProcessTimers<Model>;
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl System {
    /// With a heap, and a counter of nanoseconds.
    pub fn new() -> Self {
        Self::with(SECOND as u64, None)
    }

    pub fn with(hertz: u64, fixed_slots: Option<usize>) -> Self {
        let clock = SystemClock::new(Board::new(Cycles(AtomicU64::new(0)), ()));
        clock.init(Config::new(CounterSpec::new(Frequency::from_hz(hertz)))).unwrap();
        clock.set_time(Instant::from_unix(START)).unwrap();
        let model = Model {
            clock,
            hertz,
            alarm: AtomicU64::new(0),
            interrupts: AtomicU64::new(0),
            told: Mutex::default(),
            ignores: AtomicBool::new(false),
            has_heap: fixed_slots.is_none(),
        };
        Self(ProcessTimers::new(model, vec![Slot::EMPTY; fixed_slots.unwrap_or(0)]))
    }

    pub fn try_user(&self, process: u32, id: u32) -> Result<User<'_>, Errno> {
        let thread = Thread::new();
        self.spawn(&thread, process, id)?;
        Ok(User {
            system: self,
            thread,
            id,
            memory: [0; 0x400],
            width: Width::Long64,
            signal_at: i64::MAX,
            limit: 32,
            meanwhile: None,
        })
    }

    pub fn user(&self, process: u32, id: u32) -> User<'_> {
        self.try_user(process, id).unwrap()
    }

    /// Lets time pass, with an interrupt only when one was asked for, until `is_done`.
    pub fn pass_until(&self, nanos: i64, is_done: impl Fn() -> bool) {
        let model = self.kernel();
        let end = model.count() + (nanos as u128 * u128::from(model.hertz) / SECOND as u128) as u64;
        while !is_done() {
            let alarm = model.alarm.load(SeqCst);
            model.clock.platform().counter().0.fetch_max(alarm.min(end), SeqCst);
            if alarm > end {
                return;
            }
            assert!(model.interrupts.fetch_add(1, SeqCst) < 1_000_000, "a storm");
            model.clock.tick();
            self.run();
        }
    }

    pub fn pass(&self, nanos: i64) {
        self.pass_until(nanos, || false);
    }

    /// What the kernel has been told since it last asked, and in which microsecond.
    pub fn told(&self) -> Vec<(Told, i64)> {
        self.kernel()
            .told
            .lock()
            .unwrap()
            .drain(..)
            .map(|(told, at)| (told, (at + 500) / 1000))
            .collect()
    }
}

/// A thread. A timerfd's descriptor is its number plus 3.
pub struct User<'a> {
    pub system: &'a System,
    pub thread: Thread,
    id: u32,
    pub memory: [u8; 0x400],
    pub width: Width,
    /// The true time from which it has a signal to handle.
    pub signal_at: i64,
    pub limit: u32,
    /// What others do once it has blocked.
    pub meanwhile: Option<Box<dyn FnOnce() + Send + 'a>>,
}

impl User<'_> {
    pub fn call(&mut self, name: Name, args: [i64; 4]) -> i64 {
        let call = Call { name, width: self.width };
        self.system.syscall(self, call, args.map(|it| it as u64)).unwrap()
    }

    pub fn clock_call(&mut self, name: calls::Name, args: [i64; 4]) -> i64 {
        self.call(Name::Clock(name), args)
    }

    pub fn put<T: bytemuck::Pod>(&mut self, value: T) {
        self.write(IN as u64, bytemuck::bytes_of(&value)).unwrap();
    }

    pub fn get<T: bytemuck::Pod>(&self, address: i64) -> T {
        bytemuck::pod_read_unaligned(&self.memory[address as usize..][..size_of::<T>()])
    }

    /// The nanoseconds of the `timespec` at an address.
    pub fn nanos(&self, address: i64) -> i64 {
        let [seconds, nanos] = self.get::<[i64; 2]>(address);
        seconds * SECOND + nanos
    }

    pub fn read_clock(&mut self, clock: i64) -> i64 {
        assert_eq!(self.clock_call(calls::Name::ClockGettime, [clock, OUT, 0, 0]), 0);
        self.nanos(OUT)
    }

    /// The id of a timer that sends `SIGUSR1`, or an error.
    pub fn create(&mut self, clock: i64, to_thread: Option<u32>) -> i64 {
        self.put([
            77,
            0,
            SIGUSR1.into(),
            if to_thread.is_some() { 4 } else { 0 },
            to_thread.unwrap_or(0),
        ]);
        match self.call(Name::TimerCreate, [clock, IN, OUT, 0]) {
            0 => self.get::<i32>(OUT).into(),
            error => error,
        }
    }

    /// `timer_settime` or `timerfd_settime`.
    pub fn set(&mut self, name: Name, id: i64, flags: i64, first: i64, period: i64) -> i64 {
        self.put([period / SECOND, period % SECOND, first / SECOND, first % SECOND]);
        self.call(name, [id, flags, IN, 0])
    }

    /// A new timer that is armed.
    pub fn timer(&mut self, clock: i64, first: i64, period: i64) -> i64 {
        let id = self.create(clock, None);
        assert_eq!(self.set(Name::TimerSettime, id, 0, first, period), 0);
        id
    }

    pub fn set_itimer(&mut self, which: i64, first: i64) {
        self.put([0, 0, first / SECOND, first % SECOND / 1000]);
        assert_eq!(self.call(Name::Setitimer, [which, IN, 0, 0]), 0);
    }

    pub fn sleep(&mut self, clock: i64, flags: i64, time: i64) -> i64 {
        self.put([time / SECOND, time % SECOND]);
        self.clock_call(calls::Name::ClockNanosleep, [clock, flags, IN, OUT])
    }

    /// The overruns of a `SIGUSR1`, if one is pending.
    pub fn take(&self) -> Option<i32> {
        self.system.take_signal(&self.thread, SIGUSR1).map(|signal| signal.overrun)
    }

    fn bytes(&mut self, address: u64, length: usize) -> Result<&mut [u8], Fault> {
        self.memory.get_mut(address as usize..).and_then(|rest| rest.get_mut(..length)).ok_or(Fault)
    }
}

impl Caller for User<'_> {
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), Fault> {
        self.bytes(address, bytes.len()).map(|source| bytes.copy_from_slice(source))
    }

    fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), Fault> {
        self.bytes(address, bytes.len()).map(|target| target.copy_from_slice(bytes))
    }

    fn is_privileged(&self) -> bool {
        true
    }
}

impl Task for User<'_> {
    fn thread(&self) -> &Thread {
        &self.thread
    }

    fn block(&mut self) {
        let (model, wake) = (self.system.kernel(), Told::Wake(self.id));
        let find = || model.told.lock().unwrap().iter().position(|it| it.0 == wake);
        if let Some(meanwhile) = self.meanwhile.take() {
            meanwhile();
        }
        self.system
            .pass_until((self.signal_at - model.now()).min(1000 * SECOND), || find().is_some());
        match find() {
            Some(at) => _ = model.told.lock().unwrap().remove(at),
            None => assert!(self.is_interrupted(), "it is never woken"),
        }
    }

    fn is_interrupted(&self) -> bool {
        self.system.kernel().now() >= self.signal_at
    }

    fn open(&mut self, file: u32, _: u32) -> Result<i32, Errno> {
        if self.limit == 0 { Err(Errno::TooManyFiles) } else { Ok(file as i32 + 3) }
    }

    fn file(&self, descriptor: i32) -> Result<u32, Errno> {
        u32::try_from(descriptor).ok().and_then(|it| it.checked_sub(3)).ok_or(Errno::BadDescriptor)
    }

    fn timer_limit(&self) -> u32 {
        self.limit
    }
}

#[track_caller]
pub fn assert_near(nanos: i64, expected: i64) {
    assert!((nanos - expected).abs() <= 2, "{nanos} ns should be {expected}");
}
