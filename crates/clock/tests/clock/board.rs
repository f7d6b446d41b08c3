//! The clock of a board, on each kind of RTC, with a tick and without.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use syncclock::board::{BoardClock, Config, Error, Goldfish, Pl031};
use syncclock::calls::Board as _;
use syncclock::rtc::{Chip, IntervalError, RtcError, RtcScale, Second};
use syncclock::timecode::{Input, Port, Receiver};
use syncclock::{Counter, CounterSpec, Frequency, Instant, Leap, Span, Status};

use crate::machine::{assert_near, seconds, utc};

const NOON: &str = "2024-06-01T12:00:00.37Z";
const GIGAHERTZ: CounterSpec = CounterSpec::new(Frequency::from_hz(1_000_000_000));
const KINDS: [Second; 3] = [Second::RunsOn, Second::Restarts(Span::SECOND), Second::Shown];

/// Nanoseconds awake. Each read takes a microsecond.
#[derive(Clone, Default)]
struct Nanos(Rc<Cell<u64>>);

impl Nanos {
    fn now(&self) -> Span {
        Span::from_nanos(self.0.get() as i64)
    }
}

impl Counter for Nanos {
    fn read(&self, _: u8) -> u64 {
        self.0.replace(self.0.get() + 1000)
    }
}

/// An RTC with no interrupt.
struct Model {
    nanos: Nanos,
    kind: Second,
    /// The face when the board was switched on.
    origin: Cell<Instant>,
    frozen: Cell<Option<Instant>>,
    accesses: Cell<u32>,
}

impl Model {
    fn face(&self) -> Instant {
        self.frozen.get().unwrap_or(self.origin.get() + self.nanos.now())
    }
}

impl Chip for Model {
    fn read(&self) -> Result<Instant, RtcError> {
        self.accesses.set(self.accesses.get() + 1);
        let face = self.face();
        Ok(if self.kind == Second::Shown { face } else { Instant::from_unix(face.unix_seconds()) })
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        self.accesses.set(self.accesses.get() + 1);
        let fraction =
            if self.kind == Second::RunsOn { self.face().fraction() } else { Span::ZERO };
        self.origin.set(time + fraction - self.nanos.now());
        Ok(())
    }

    fn second(&self) -> Second {
        self.kind
    }
}

struct Board {
    clock: BoardClock<Nanos, Model>,
    /// Nanoseconds between ticks, unless they come when they are asked for.
    period: Option<u64>,
    faults: Cell<Vec<RtcError>>,
}

impl Board {
    fn new(face: &str, kind: Second, period: Option<u64>) -> Self {
        let nanos = Nanos::default();
        let (origin, frozen, accesses) = (utc(face).into(), None.into(), 0.into());
        let chip = Model { nanos: nanos.clone(), kind, origin, frozen, accesses };
        Self { clock: BoardClock::new(nanos, chip), period, faults: Cell::default() }
    }

    fn booted(face: &str, kind: Second, period: Option<u64>) -> Self {
        let board = Self::new(face, kind, period);
        assert_eq!(board.clock.init(Config::new(GIGAHERTZ)).unwrap().rtc_error, None);
        board
    }

    /// Lets time pass, and returns the number of ticks. A one-shot timer is 20 µs late.
    fn run(&self, seconds: f64) -> u32 {
        let nanos = &self.clock.counter().0;
        let end = nanos.get() + (seconds * 1e9) as u64;
        for ticks in 0.. {
            let next = match self.period {
                Some(period) => (nanos.get() / period + 1) * period,
                None => self.clock.next_tick().as_nanos() as u64 + nanos.get() + 20_000,
            };
            nanos.set(next.min(end).max(nanos.get()));
            if next > end {
                return ticks;
            }
            let mut faults = self.faults.take();
            faults.extend(self.clock.tick().rtc_error);
            self.faults.set(faults);
        }
        unreachable!()
    }

    fn lead_on_rtc(&self) -> Span {
        self.clock.now() - self.clock.chip().face()
    }

    fn synchronize(&self) {
        let mut keeper = self.clock.lock();
        keeper.set_status(Status::empty());
        keeper.set_max_error(Span::ZERO);
    }

    fn writes(&self) -> u32 {
        self.clock.with_rtc(|rtc| rtc.report().writes)
    }
}

/// Runs `test` on each kind of RTC, tickless and at 1000 Hz, once the edge has been found.
fn each_board(face: &str, test: impl Fn(&Board, &BoardClock<Nanos, Model>)) {
    for kind in KINDS {
        for period in [None, Some(1_000_000)] {
            println!("{kind:?}, {period:?}");
            let board = Board::booted(face, kind, period);
            board.run(4.0);
            test(&board, &board.clock);
            assert_eq!(board.faults.take(), []);
        }
    }
}

#[test]
fn without_a_tick_the_edge_is_found_in_a_few_looks_and_at_most_two_steps() {
    let (mut most, mut worst) = (0, 0.0f64);
    for kind in KINDS {
        for millis in 0..1000 {
            let board = Board::booted(&format!("2024-06-01T12:00:00.{millis:03}5Z"), kind, None);
            most = most.max(board.run(3.2));
            worst = worst.max(seconds(board.lead_on_rtc()).abs());
            assert!(!board.clock.with_rtc(|rtc| rtc.report().finding_edge));
            assert!(board.clock.lock().steps() <= 3, "one sets the clock");
        }
    }
    println!("at most {most} ticks, and {worst:.4} s");
    assert!(most <= 36 && worst < 0.003, "{most} ticks, {worst} s");
}

#[test]
fn an_idle_hour_takes_a_few_ticks() {
    for (kind, synchronized_ticks) in KINDS.into_iter().zip([20, 90, 40]) {
        let board = Board::booted(NOON, kind, None);
        board.run(10.0);
        let accesses = board.clock.chip().accesses.get();
        let idle = board.run(3600.0);
        assert_eq!(board.clock.chip().accesses.get(), accesses);
        board.synchronize();
        let synchronized = board.run(3600.0);
        board.clock.with_rtc(|rtc| rtc.set_write_back(false));
        board.run(10.0);
        let without_write_back = board.run(3600.0);
        println!("{idle} ticks, {synchronized} synchronized, {without_write_back}");
        assert!(idle <= 6 && synchronized <= synchronized_ticks && without_write_back == 0);
    }
}

#[test]
fn a_write_keeps_the_fraction_or_comes_within_half_a_second() {
    for tenth in 0..10 {
        each_board(NOON, |board, clock| {
            clock.settimeofday(utc(&format!("2030-01-01T00:00:00.{tenth}Z"))).unwrap();
            board.run(10.0);
            let runs_on = clock.chip().kind == Second::RunsOn;
            assert_near(board.lead_on_rtc(), 0.0, if runs_on { 0.501 } else { 0.002 });
        });
    }
}

#[test]
fn what_a_write_could_not_store_is_measured_and_not_followed() {
    for tenth in 0..10 {
        each_board(NOON, |board, clock| {
            clock.settimeofday(utc(&format!("2030-01-01T00:00:00.{tenth}Z"))).unwrap();
            let offset = || clock.stamp().utc - clock.stamp().raw;
            let before = offset();
            clock.with_rtc(|rtc| rtc.set_sync(Some(Span::from_secs(10)))).unwrap();
            board.run(60.0);
            assert!(clock.with_rtc(|rtc| rtc.report().last_offset.is_some()));
            assert_near(offset() - before, 0.0, 0.003);
        });
    }
}

#[test]
fn a_synchronized_clock_is_written_back_within_eleven_minutes() {
    each_board(NOON, |board, clock| {
        clock.lock().step(Span::from_secs(100)).unwrap();
        board.run(1.0);
        board.synchronize();
        board.run(662.0);
        assert_near(board.lead_on_rtc(), 0.0, 0.003);
    });
}

#[test]
fn following_the_rtc_finds_a_suspend_and_takes_few_ticks() {
    each_board(NOON, |board, clock| {
        clock.with_rtc(|rtc| rtc.set_sync(Some(Span::from_secs(30)))).unwrap();
        let ticks = board.run(300.0);
        println!("{ticks} ticks for ten measurements");
        assert!(board.period.is_some() || ticks <= 160);
        clock.chip().origin.set(clock.chip().origin.get() + Span::from_millis(600_700));
        board.run(40.0);
        assert_near(board.lead_on_rtc(), 0.0, 0.003);
        assert_near(clock.boot_time() - clock.monotonic(), 600.7, 0.003);
    });
}

#[test]
fn a_leap_moves_the_rtc_by_a_second() {
    each_board("2016-12-31T23:59:30.8Z", |board, clock| {
        clock.lock().announce_leap(Some(Leap::Insert));
        board.run(40.0);
        assert_eq!((board.writes(), clock.lock().tai_offset()), (1, 1));
        assert_near(board.lead_on_rtc(), 0.0, 0.003);
    });
}

#[test]
fn a_local_face_moves_at_its_own_transition_though_the_clock_is_slow() {
    for kind in KINDS {
        let board = Board::booted("2024-03-10T01:00:00Z", kind, None);
        let clock = &board.clock;
        clock.lock().set_zone("MST7MDT,M3.2.0,M11.1.0".parse().unwrap());
        clock.with_rtc(|rtc| {
            rtc.set_scale(RtcScale::Local);
            rtc.inittodr(None).unwrap();
        });
        board.run(10.0);
        clock.lock().step(Span::from_secs(-1000)).unwrap();
        assert!(board.run(3589.0) < 10);
        assert_eq!(board.writes(), 0);
        board.run(4.0);
        assert_near(clock.chip().face() - utc("2024-03-10T03:00:03Z"), 0.0, 0.001);
    }
}

#[test]
fn an_rtc_that_stands_is_reported_once_and_then_costs_no_ticks() {
    for kind in KINDS {
        let board = Board::booted(NOON, kind, None);
        board.clock.chip().frozen.set(Some(utc(NOON)));
        assert!(board.run(4.0) < 30);
        assert_eq!(board.faults.take(), [RtcError::Stopped]);
        assert!(board.run(3600.0) <= 6 && board.faults.take().is_empty());
    }
}

#[test]
fn an_rtc_whose_edges_never_agree_is_given_up() {
    let board = Board::booted(NOON, Second::RunsOn, None);
    let origin = &board.clock.chip().origin;
    for _ in 0..600 {
        origin.set(origin.get() + Span::from_secs(7));
        board.run(0.05);
    }
    assert_eq!(board.faults.take(), [RtcError::Invalid]);
    assert!(board.run(3600.0) <= 6);
}

#[test]
fn ticks_that_are_256_seconds_apart_do_not_condemn_the_rtc() {
    let board = Board::booted(NOON, Second::RunsOn, Some(256_000_000_000));
    board.run(3600.0);
    assert_eq!(board.faults.take(), []);
}

#[test]
fn a_tick_that_interrupts_a_call_loses_nothing_and_is_not_asked_for_at_once() {
    let board = Board::booted(NOON, Second::RunsOn, None);
    let clock = &board.clock;
    let interrupt = || (clock.tick().clock.stepped, clock.next_tick() > Span::ZERO);
    assert_eq!(clock.with_rtc(|_| interrupt()), (None, true));
    let guard = clock.lock();
    assert_eq!(interrupt(), (None, true));
    drop(guard);
    assert_eq!(clock.tick().clock.stepped, Some(1));
}

#[test]
fn nothing_touches_the_rtc_until_the_clock_has_started() {
    let board = Board::new(NOON, Second::RunsOn, None);
    let clock = &board.clock;
    assert!(clock.init(Config::new(GIGAHERTZ.with_bits(8))).is_err());
    clock.with_rtc(|rtc| {
        rtc.set_scale(RtcScale::Local);
        assert_eq!([rtc.inittodr(None), rtc.resettodr(), rtc.sync()], [Err(RtcError::Absent); 3]);
        assert_eq!((rtc.readtodr(), rtc.shutdown()), (Err(RtcError::Absent), Ok(false)));
        assert_eq!(rtc.set_sync(Some(Span::SECOND)), Err(IntervalError));
    });
    clock.tick();
    assert_eq!(clock.chip().accesses.get(), 0);
    clock.init(Config::new(GIGAHERTZ)).unwrap();
    assert_eq!(clock.init(Config::new(GIGAHERTZ)), Err(syncclock::Error::AlreadyStarted));
}

#[test]
fn a_board_without_an_rtc_starts_from_the_best_time_given_and_asks_for_no_ticks() {
    let [early, base, given] =
        ["1980", "2020", "2024"].map(|it| utc(&format!("{it}-01-01T00:00:00Z")));
    for (time, base_time, start) in [
        (Some(given), Some(base), given),
        (Some(early), Some(base), base),
        (None, None, utc("1990-01-01T00:00:00Z")),
    ] {
        let clock = BoardClock::new(Nanos::default(), ());
        let mut config = Config::new(GIGAHERTZ);
        (config.time, config.base_time) = (time, base_time);
        assert_eq!(clock.init(config).unwrap().rtc_error, Some(RtcError::Absent));
        assert_near(clock.now() - start, 0.0, 0.001);
        assert_eq!(clock.settimeofday(given), Ok(()));
        assert_eq!((clock.read_rtc(), clock.rtc_can_hold(given)), (None, false));
        assert_eq!(clock.tick().rtc_error, None);
        assert!(clock.next_tick() > Span::from_secs(3600));
    }
}

#[test]
fn hardclock_is_a_whole_tick() {
    let board = Board::booted(NOON, Second::RunsOn, None);
    for _ in 0..4000 {
        board.clock.counter().0.update(|nanos| nanos + 1_000_000);
        board.clock.hardclock();
    }
    assert_near(board.lead_on_rtc(), 0.0, 0.002);
}

#[test]
fn the_system_calls_reach_the_rtc() {
    each_board(NOON, |_, clock| {
        let time = utc("2030-01-01T00:00:07.5Z");
        assert!(clock.rtc_can_hold(time));
        clock.lock().set_time(time).unwrap();
        clock.write_rtc();
        assert_near(clock.read_rtc().unwrap() - time, 0.0, 0.501);
    });
}

struct Serial(RefCell<VecDeque<Input>>);

impl Port for Serial {
    fn poll(&self) -> Option<Input> {
        self.0.borrow_mut().pop_front()
    }
}

#[test]
fn a_receiver_on_a_port_of_the_boards_own_sets_the_clock_and_then_its_rtc() {
    each_board(NOON, |board, clock| {
        let (mut receiver, port) = (Receiver::NEW, Serial(RefCell::default()));
        receiver.start(&clock.lock());
        receiver.take_pulses(true);
        clock.lock().use_external_clock(true);
        for line in
            ["$GPZDA,120500,01,06,2024,00,00*4D\r\n", "$GPZDA,120501,01,06,2024,00,00*4C\r\n"]
        {
            for (input, after) in
                [(vec![Input::Pulse], 0.3), (line.bytes().map(Input::Byte).collect(), 0.7)]
            {
                port.0.borrow_mut().extend(input);
                receiver.interrupt(&port, clock);
                assert!(receiver.next_tick(clock) > Span::SECOND);
                board.run(after);
                receiver.tick(&port, clock);
            }
        }
        assert_near(clock.now() - utc("2024-06-01T12:05:02Z"), 0.0, 0.001);
        assert_eq!(clock.with_rtc(|rtc| rtc.shutdown()), Ok(true));
        assert_near(board.lead_on_rtc(), 0.0, 1.0);
    });
}

/// Memory that stands in for a device's registers.
fn registers() -> (&'static [Cell<u32>; 4], usize) {
    let memory: &[Cell<u32>; 4] = Box::leak(Box::default());
    (memory, memory.as_ptr().expose_provenance())
}

#[test]
fn a_pl031_holds_1970_to_2106_and_is_started_by_a_write() {
    let ([data, _, load, control], address) = registers();
    // SAFETY: the memory is never freed.
    let clock = BoardClock::new(Nanos::default(), unsafe { Pl031::new(0) });
    assert_eq!(clock.chip().read(), Err(RtcError::Absent));
    // SAFETY: likewise.
    unsafe { clock.chip().set_address(address) };
    assert_eq!(clock.init(Config::new(GIGAHERTZ)).unwrap().rtc_error, Some(RtcError::Stopped));

    let last = utc("2106-02-07T06:28:15Z");
    data.set(u32::MAX);
    assert_eq!(clock.settimeofday(last), Ok(()));
    assert_eq!((load.get(), control.get(), clock.read_rtc()), (u32::MAX, 1, Some(last)));
    assert_eq!(clock.settimeofday(last + Span::SECOND), Err(Error::Rtc(RtcError::Year)));
}

#[test]
fn a_goldfish_holds_nanoseconds_until_2262() {
    let ([low, high, ..], address) = registers();
    // SAFETY: the memory is never freed.
    let chip = unsafe { Goldfish::new(address) };
    let time = utc("2001-09-09T01:46:40.000000001Z");
    chip.write(time).unwrap();
    assert_eq!(u64::from(high.get()) << 32 | u64::from(low.get()), 1_000_000_000_000_000_001);
    assert_eq!(chip.read(), Ok(time));
    assert_eq!(chip.can_hold(utc("2262-04-11T23:47:16Z")), Ok(()));
    for time in ["2262-04-11T23:47:17Z", "1969-12-31T23:59:59Z"] {
        assert_eq!(chip.write(utc(time)), Err(RtcError::Year));
    }
}
