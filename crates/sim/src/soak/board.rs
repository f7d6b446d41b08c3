//! A board: a counter, an RTC and a receiver, whose methods can be interrupted.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::{Rc, Weak};

use fastrand::Rng;
use syncclock::rtc::{Chip, RtcError, Second};
use syncclock::system::{Board, Boot, Config, Exclusion, SystemClock, Warning};
use syncclock::timecode::{Input, Port};
use syncclock::{Counter, CounterSpec, Error, Frequency, Instant};
use syncclock_chips::Format;

use super::board_rtc::{BoardRtc, SECOND};
use super::reads::Reads;
use super::rig::{Rig, RtcTruth, instant, nanos};
use super::story::{Asleep, BoardParts, ERA, Machine, Receiver, RtcFault};

/// Nanoseconds that a call of a device takes, and between the ticks of a periodic timer.
const ACCESS: i64 = 40;
const PERIOD: i64 = 5_000_000;
/// The seconds that reading the RTC takes, as over I²C.
const RTC_READ: f64 = 2e-4;
/// The receiver's output is lost if interrupts are off for longer than this after it.
const LATENCY: i64 = 100_000;

/// The model takes interrupts only between calls, and reads are never kept out.
pub struct OneThread;

impl Exclusion for OneThread {
    fn without_interrupts<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
}

/// The way from the clock to the board that it is part of.
pub struct Device(Weak<BoardRig>);

/// Times are in nanoseconds.
pub struct BoardRig {
    clock: SystemClock<Board<Device, Device, OneThread, Device>>,
    machine: Machine,
    parts: BoardParts,
    reads: Reads,
    awake: Cell<i64>,
    slept: Cell<i64>,
    /// True UTC less those two.
    origin: Cell<i64>,
    /// How long the counter has run, less the time awake; and its cycles in 2⁶⁴ ns.
    counted: Cell<i64>,
    rate: u128,
    wrong: Cell<u64>,
    alarm: Cell<i64>,
    rtc: RefCell<BoardRtc>,
    listening: Cell<bool>,
    receiver: Cell<Option<Receiver>>,
    input: RefCell<VecDeque<Input>>,
    /// How many interruptions are to come, and the longest.
    interruptions: Cell<(u8, i64)>,
    rng: RefCell<Rng>,
    warnings: RefCell<Vec<Warning>>,
}

impl Device {
    /// Runs `work`, which may be interrupted just before and just after.
    fn access<T>(&self, work: impl FnOnce(&BoardRig) -> T) -> T {
        let board = self.0.upgrade().expect("the clock is part of the board");
        board.maybe_interrupt();
        board.awake.set(board.awake.get() + ACCESS);
        let result = work(&board);
        board.maybe_interrupt();
        result
    }
}

impl Counter for Device {
    fn read(&self, _: u8) -> u64 {
        self.access(|board| {
            let count = ((board.awake.get() + board.counted.get()) as u128 * board.rate) >> 64;
            (count as u64 ^ board.wrong.take()) & u64::MAX >> (64 - board.parts.bits)
        })
    }
}

impl Chip for Device {
    fn read(&self) -> Result<Instant, RtcError> {
        self.access(|board| {
            board.stall(RTC_READ);
            board.rtc.borrow_mut().read(board.now()).map(instant)
        })
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        let time = time.since_epoch().as_nanos();
        self.access(|board| board.rtc.borrow_mut().write(time, board.now()))
    }

    fn second(&self) -> Second {
        self.0.upgrade().map_or(Second::RunsOn, |board| board.parts.second)
    }

    fn has_lost_power(&self) -> bool {
        self.access(|board| board.rtc.borrow().lost_power)
    }

    fn listen(&self) -> bool {
        self.access(|board| {
            board.listening.set(board.machine.rtc_interrupt);
            board.machine.rtc_interrupt
        })
    }

    fn stop_listening(&self) {
        self.access(|board| board.listening.set(false));
    }
}

impl Port for Device {
    fn poll(&self) -> Option<Input> {
        self.0.upgrade()?.input.borrow_mut().pop_front()
    }
}

impl BoardRig {
    pub fn new(machine: Machine, parts: BoardParts) -> Rc<Self> {
        let face = machine.boots_at + (machine.rtc_ahead * 1e9) as i64;
        Rc::new_cyclic(|board| {
            let device = || Device(board.clone());
            Self {
                clock: SystemClock::new(Board::with_receiver(device(), device(), device())),
                machine,
                parts,
                reads: Reads::default(),
                awake: Cell::new(0),
                slept: Cell::new(0),
                origin: Cell::new(machine.boots_at),
                counted: Cell::new((machine.seed >> 24) as i64),
                rate: (parts.hertz as f64 * (1.0 + parts.ppm * 1e-6) * 2f64.powi(64) / 1e9) as u128,
                wrong: Cell::new(0),
                alarm: Cell::new(0),
                rtc: RefCell::new(BoardRtc::new(face, parts.second, parts.rtc_ppm)),
                listening: Cell::new(false),
                receiver: Cell::new(None),
                input: RefCell::default(),
                interruptions: Cell::default(),
                rng: RefCell::new(Rng::with_seed(machine.seed)),
                warnings: RefCell::default(),
            }
        })
    }

    fn now(&self) -> i64 {
        self.awake.get() + self.slept.get()
    }

    fn utc(&self) -> i64 {
        self.origin.get() + self.now()
    }

    /// An NMI, which takes its time and reads the clock.
    fn maybe_interrupt(&self) {
        let (left, longest) = self.interruptions.get();
        if left == 0 || self.wrong.get() != 0 || self.rng.borrow_mut().u8(..8) != 0 {
            return;
        }
        self.interruptions.take();
        self.awake.set(self.awake.get() + self.rng.borrow_mut().i64(0..=longest));
        self.reads.interrupt(&self.clock);
        self.interruptions.set((left - 1, longest));
    }

    /// When the receiver next has output after `heard`, both in time awake, and whether it is a pulse.
    fn next_output(&self, heard: i64) -> Option<(i64, bool)> {
        let receiver = self.receiver.get()?;
        let utc = self.origin.get() + self.slept.get() + heard;
        let next = |delay: i64| heard + SECOND - (utc - delay).rem_euclid(SECOND);
        let (pulse, sentence) = (next(0), next(nanos(receiver.delay) as i64));
        Some(if receiver.pulses && pulse < sentence { (pulse, true) } else { (sentence, false) })
    }

    /// A pulse that is stamped late is a lie, so this handler is not interrupted.
    fn receive(&self, is_pulse: bool) {
        let Some(Receiver { zda, eras, .. }) = self.receiver.get() else { return };
        if is_pulse {
            self.input.borrow_mut().push_back(Input::Pulse);
        } else {
            let named = Instant::from_unix(self.utc() / SECOND + i64::from(eras) * ERA as i64);
            let bytes = if zda { Format::Zda } else { Format::Rmc }.naming(named);
            self.input.borrow_mut().extend(bytes.into_iter().map(Input::Byte));
        }
        let interruptions = self.interruptions.take();
        self.clock.receiver_interrupt();
        self.interruptions.set(interruptions);
    }
}

impl Rig for BoardRig {
    type Platform = Board<Device, Device, OneThread, Device>;

    fn clock(&self) -> &SystemClock<Self::Platform> {
        &self.clock
    }

    fn reads(&self) -> &Reads {
        &self.reads
    }

    fn boot(&self) -> Result<Boot, Error> {
        let counter = CounterSpec::new(Frequency::from_hz(self.parts.hertz));
        self.clock.init(Config::new(counter.with_bits(self.parts.bits)).with_tick_rate(200))
    }

    fn true_time(&self) -> Instant {
        instant(self.utc())
    }

    fn awake(&self) -> f64 {
        self.awake.get() as f64 / 1e9
    }

    fn rtc(&self) -> RtcTruth {
        let rtc = self.rtc.borrow();
        let error = (rtc.face(self.now()) - self.utc()) as f64 / 1e9;
        RtcTruth { error, writes: rtc.writes, seems_sound: rtc.seems_sound() }
    }

    fn precision(&self) -> (f64, f64) {
        (1.0 / self.parts.hertz as f64, (self.parts.ppm.abs() + 0.01) * 1e-6)
    }

    fn longest_stall(&self) -> f64 {
        (2f64.powi(self.parts.bits.into()) / self.parts.hertz as f64 / 16.0).min(0.05)
    }

    fn run(&self, seconds: f64) {
        let mut heard = self.awake.get();
        let end = heard + nanos(seconds) as i64;
        while self.awake.get() < end {
            if self.machine.tickless {
                let wait = self.clock.next_tick().as_nanos().min(1 << 60);
                self.alarm.set(self.alarm.get().min(self.awake.get() + wait + 1000));
            }
            let now = self.awake.get();
            let edge = self.listening.get().then(|| self.rtc.borrow().until_edge(self.now()));
            let edge = edge.flatten().map_or(i64::MAX, |wait| now + wait);
            let (output, is_pulse) = self.next_output(heard).unwrap_or((i64::MAX, false));
            let next = self.alarm.get().min(edge).min(output).min(end);
            self.awake.set(next.max(now));
            if next == output {
                heard = output;
                if now - output < LATENCY {
                    self.receive(is_pulse);
                }
            } else if next == edge {
                self.clock.rtc_interrupt();
            } else if next == self.alarm.get() {
                self.tick(0);
            }
        }
    }

    fn stall(&self, seconds: f64) {
        self.awake.set(self.awake.get() + nanos(seconds) as i64);
    }

    fn tick(&self, wrong: u64) {
        self.wrong.set(wrong);
        let warning = self.clock.tick().warning;
        self.wrong.take();
        self.warnings.borrow_mut().extend(warning);
        let period = (self.awake.get() / PERIOD + 1) * PERIOD;
        self.alarm.set(if self.machine.tickless { i64::MAX } else { period });
    }

    fn sleep(&self, seconds: f64, counter: Asleep) {
        self.slept.set(self.slept.get() + nanos(seconds) as i64);
        self.listening.set(false);
        match counter {
            Asleep::Stands => {}
            Asleep::Restarts => self.counted.set(-self.awake.get()),
            Asleep::RunsOn => self.counted.set(self.counted.get() + nanos(seconds) as i64),
        }
    }

    fn interrupt(&self, seconds: f64) {
        self.interruptions.set((if seconds > 0.0 { 4 } else { 0 }, nanos(seconds) as i64));
    }

    fn leap(&self) {
        self.origin.set(self.origin.get() - SECOND);
    }

    fn set_rtc(&self, fault: Option<RtcFault>) {
        self.rtc.borrow_mut().set_fault(fault, self.now());
    }

    fn set_receiver(&self, receiver: Option<Receiver>) {
        self.receiver.set(receiver);
    }

    fn take_warning(&self) -> Option<Warning> {
        self.warnings.borrow_mut().pop()
    }
}
