//! `BoardClock`, on a user's counter and RTC, and on the two chips that come with it.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use syncclock::board::{BoardClock, Boot, Config, Error, Events, Goldfish, Pl031};
use syncclock::calls::Board;
use syncclock::rtc::{Chip, IntervalError, Rtc, RtcError, RtcReport, RtcScale, Second};
use syncclock::timer::Ticked;
use syncclock::{Clock, Counter, CounterSpec, Instant, Span, Trust};

use crate::bench::{GIGAHERTZ, NOON, Nanos, TICK, all_print, ms, near, s, us, utc};

/// True nanoseconds. It borrows them, so it is neither `Send`, `Sync` nor `'static`.
#[derive(Clone, Copy)]
pub struct Wire<'a>(pub &'a Cell<u64>);

impl Wire<'_> {
    pub fn elapsed(self) -> Span {
        Span::from_nanos(self.0.get() as i64)
    }

    pub fn pass(self, span: Span) {
        self.0.set(self.0.get() + span.as_nanos() as u64);
    }
}

impl Counter for Wire<'_> {
    fn read(&self, _: u8) -> u64 {
        self.0.get()
    }
}

/// An RTC that shows whole seconds, and overrides every method.
pub struct Battery<'a> {
    wire: Wire<'a>,
    /// Its time, with the hidden fraction, when the wire showed zero.
    pub origin: Cell<Instant>,
    pub fault: Cell<Option<RtcError>>,
    pub listening: Cell<bool>,
    pub has_interrupt: bool,
    pub flat: bool,
}

impl<'a> Battery<'a> {
    pub fn new(wire: Wire<'a>, origin: Instant) -> Self {
        let (origin, fault, listening) = (origin.into(), None.into(), false.into());
        Self { wire, origin, fault, listening, has_interrupt: false, flat: false }
    }

    pub fn time(&self) -> Instant {
        self.origin.get() + self.wire.elapsed()
    }

    fn show(&self, time: Instant, fraction: Span) -> Result<(), RtcError> {
        self.read()?;
        self.origin.set(Instant::from_unix(time.unix_seconds()) + fraction - self.wire.elapsed());
        Ok(())
    }
}

impl Chip for Battery<'_> {
    fn read(&self) -> Result<Instant, RtcError> {
        self.fault.get().map_or(Ok(Instant::from_unix(self.time().unix_seconds())), Err)
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        self.show(time, ms(500))
    }

    fn can_hold(&self, time: Instant) -> Result<(), RtcError> {
        if time < utc("2100-01-01T00:00:00Z") { Ok(()) } else { Err(RtcError::Year) }
    }

    fn second(&self) -> Second {
        Second::Restarts(ms(500))
    }

    fn write_keeping_phase(&self, time: Instant) -> Result<(), RtcError> {
        self.show(time, self.time().fraction())
    }

    fn glance(&self) -> Option<u8> {
        Some(self.time().unix_seconds() as u8)
    }

    fn has_lost_power(&self) -> bool {
        self.flat
    }

    fn listen(&self) -> bool {
        self.listening.set(self.has_interrupt);
        self.has_interrupt
    }

    fn stop_listening(&self) {
        self.listening.set(false);
    }
}

/// An RTC with only the required methods.
struct ReadOnly;

impl Chip for ReadOnly {
    fn read(&self) -> Result<Instant, RtcError> {
        Ok(NOON)
    }

    fn write(&self, _: Instant) -> Result<(), RtcError> {
        Err(RtcError::NotKept)
    }
}

type Machine<'a> = BoardClock<Wire<'a>, Battery<'a>>;

/// Ticks only when the clock asks, and returns the faults that it told of.
fn idle(clock: &Machine<'_>, seconds: i64) -> Vec<RtcError> {
    let wire: Wire<'_> = *clock.counter();
    let (end, mut faults) = (wire.elapsed() + s(seconds), Vec::new());
    while wire.elapsed() < end {
        let wait: Span = clock.next_tick();
        wire.pass(wait.min(end - wire.elapsed()) + us(1));
        let Events { clock: syncclock::Events { .. }, rtc_error, .. } = clock.tick();
        faults.extend(rtc_error);
    }
    faults
}

pub fn run() {
    in_a_static();
    fallbacks();
    let nanos = Cell::new(0);
    let clock = BoardClock::new(Wire(&nanos), Battery::new(Wire(&nanos), NOON + ms(300)));
    assert_eq!(clock.with_rtc(|rtc| rtc.readtodr()), Err(RtcError::Absent));
    assert_eq!(clock.init(Config::new(GIGAHERTZ)).unwrap().rtc_error, None);
    following(&clock);
    writing(&clock);
    failing(&clock);
    chips();
}

fn in_a_static() {
    static CLOCK: BoardClock<Nanos> = BoardClock::new(Nanos(AtomicU64::new(0)), ());
    static CHIP: &() = CLOCK.chip();
    const CONFIG: Config = Config::new(GIGAHERTZ);
    let Config { counter, tick, backstop, base_time, time, .. } = CONFIG;
    let _: (CounterSpec, Span, Instant) = (counter, tick, backstop);
    assert_eq!((counter, tick, base_time, time), (GIGAHERTZ, TICK, None, None));

    let plain: &'static Clock<Nanos> = &CLOCK;
    assert_eq!((plain.now(), CHIP.read()), (Instant::EPOCH, Err(RtcError::Absent)));
    let boot: Result<Boot, syncclock::Error> = CLOCK.init(CONFIG);
    assert_eq!(boot.unwrap().rtc_error, Some(RtcError::Absent));
    assert_eq!(CLOCK.init(CONFIG), Err(syncclock::Error::AlreadyStarted));
    plain.counter().0.store(250_000_000, Relaxed);
    std::thread::spawn(|| CLOCK.tick()).join().unwrap();
    near(plain.now(), utc("1990-01-01T00:00:00.25Z"), us(1));
    assert!(std::ptr::eq(Ticked::clock(&CLOCK), plain) && Ticked::next_tick(&CLOCK) >= Span::ZERO);
}

/// Without a good RTC, the clock starts from the time given, the base time or the backstop.
fn fallbacks() {
    let (early, base, given) = (NOON - s(86_400), NOON + s(864_000), NOON + s(900_000));
    for (flat, base_time, time, error, start) in [
        (true, None, None, RtcError::Battery, early),
        (false, Some(base), None, RtcError::BeforeBaseTime, base),
        (false, Some(base), Some(given), RtcError::BeforeBaseTime, given),
    ] {
        let (nanos, mut config) = (Cell::new(0), Config::new(GIGAHERTZ));
        (config.tick, config.backstop, config.base_time, config.time) =
            (ms(1), early, base_time, time);
        let clock =
            BoardClock::new(Wire(&nanos), Battery { flat, ..Battery::new(Wire(&nanos), NOON) });
        assert_eq!(clock.init(config).unwrap().rtc_error, Some(error));
        near(clock.now(), start, us(1));
        near(clock.lock().std_tick_increment(), ms(1), us(1));
    }
}

fn following(clock: &Machine<'_>) {
    let chip: &Battery<'_> = clock.chip();
    assert!(clock.with_rtc(|rtc| rtc.report().finding_edge && rtc.keeper().trust() == Trust::Rtc));
    assert_eq!(idle(clock, 10), []);
    near(clock.now(), chip.time(), ms(25));

    chip.origin.set(chip.origin.get() + s(60));
    clock.with_rtc(|rtc: &mut Rtc<'_, Battery<'_>>| rtc.sync()).unwrap();
    idle(clock, 30);
    near(clock.now(), chip.time(), ms(25));
    assert_eq!(clock.with_rtc(|rtc| rtc.set_sync(Some(s(1)))), Err(IntervalError));
    clock.with_rtc(|rtc| rtc.set_sync(Some(s(30)))).unwrap();
    idle(clock, 70);
    let report: RtcReport = clock.with_rtc(|rtc| rtc.report());
    assert_eq!((report.sync_interval, report.write_back), (Some(s(30)), true));
    near(report.last_offset.unwrap(), Span::ZERO, ms(25));
    clock.with_rtc(|rtc| rtc.set_sync(None)).unwrap();

    clock.lock().step(s(-3600)).unwrap();
    clock.with_rtc(|rtc| rtc.inittodr(Some(NOON))).unwrap();
    idle(clock, 10);
    near(clock.now(), chip.time(), ms(25));
}

fn writing(clock: &Machine<'_>) {
    let (chip, later) = (clock.chip(), utc("2031-05-06T07:08:09.25Z"));
    clock.with_rtc(|rtc| rtc.set_write_back(false));
    clock.settimeofday(later).unwrap();
    near(clock.with_rtc(|rtc| rtc.readtodr()).unwrap(), later, s(2));
    clock.with_rtc(|rtc| {
        rtc.keeper().step(s(100)).unwrap();
        assert!((Span::ZERO..=s(1)).contains(&rtc.until_phase()));
        rtc.resettodr_in_phase();
        assert!(rtc.report().write_pending);
    });
    idle(clock, 120);
    near(chip.time(), clock.now(), ms(25));
    assert_eq!(clock.with_rtc(|rtc| rtc.shutdown()), Ok(false));

    for (scale, east) in [(RtcScale::Local, s(9 * 3600)), (RtcScale::Utc, s(0))] {
        clock.with_rtc(|rtc| {
            rtc.keeper().set_zone("JST-9".parse().unwrap());
            rtc.set_scale(scale);
            assert_eq!((rtc.scale(), rtc.resettodr()), (scale, Ok(())));
        });
        idle(clock, 10);
        near(chip.time(), clock.now() + east, s(1));
    }

    let board: &dyn Board = clock;
    clock.lock().step(s(100)).unwrap();
    board.write_rtc();
    near(board.read_rtc().unwrap(), clock.now(), s(2));
    assert!(board.rtc_can_hold(NOON) && !board.rtc_can_hold(utc("2200-01-01T00:00:00Z")));
}

fn failing(clock: &Machine<'_>) {
    let (far, too_far) = (utc("2200-01-01T00:00:00Z"), NOON + s(1 << 40));
    assert_eq!(clock.with_rtc(|rtc| rtc.can_hold(far)), Err(RtcError::Year));
    let refusals = [too_far, far].map(|time| match clock.settimeofday(time).unwrap_err() {
        Error::Clock(error) => (Some(error), None),
        Error::Rtc(error) => (None, Some(error)),
    });
    assert_eq!(refusals, [(Some(syncclock::Error::Time), None), (None, Some(RtcError::Year))]);
    near(clock.now(), far, ms(1));

    clock.settimeofday(NOON).unwrap();
    idle(clock, 10);
    clock.with_rtc(|rtc| rtc.set_sync(Some(s(3)))).unwrap();
    clock.chip().fault.set(Some(RtcError::Invalid));
    assert!(idle(clock, 600).contains(&RtcError::Invalid));
    all_print(&[RtcError::NotKept, RtcError::Ambiguous]);
}

fn chips() {
    assert_eq!((ReadOnly.second(), ReadOnly.can_hold(NOON)), (Second::RunsOn, Ok(())));
    assert_eq!(ReadOnly.write_keeping_phase(NOON), Err(RtcError::NotKept));
    assert!(ReadOnly.glance().is_some() && !ReadOnly.has_lost_power() && !ReadOnly.listen());
    ReadOnly.stop_listening();

    // SAFETY: at address 0 a chip is absent.
    static ARM: BoardClock<Nanos, Pl031> =
        BoardClock::new(Nanos(AtomicU64::new(0)), unsafe { Pl031::new(0) });
    // SAFETY: likewise.
    static GOLDFISH: Goldfish = unsafe { Goldfish::new(0) };
    static REGISTERS: [AtomicU32; 1024] = [const { AtomicU32::new(0) }; 1024];
    assert_eq!([ARM.chip().read(), GOLDFISH.read()], [Err(RtcError::Absent); 2]);
    let address = REGISTERS.as_ptr().expose_provenance();
    // SAFETY: the registers are static, and the two chips use them one after the other.
    unsafe { (ARM.chip().set_address(address), GOLDFISH.set_address(address)) };

    // A PL031 has its data, load and control registers at 0, 8 and 12.
    REGISTERS[0].store(1_719_835_200, Relaxed);
    REGISTERS[3].store(1, Relaxed);
    assert_eq!(ARM.init(Config::new(GIGAHERTZ)).unwrap().rtc_error, None);
    near(ARM.now(), NOON, s(1));
    ARM.chip().write(NOON + s(7)).unwrap();
    assert_eq!(REGISTERS[2].load(Relaxed), 1_719_835_207);
    GOLDFISH.write(NOON + ms(250)).unwrap();
    assert_eq!((GOLDFISH.read(), GOLDFISH.second()), (Ok(NOON + ms(250)), Second::Shown));
}
