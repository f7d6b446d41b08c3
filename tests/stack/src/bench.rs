//! A clock on a counter that the program moves, and a busy moment to put it in.

use core::cell::Cell;

use syncclock::rtc::Chip;
use syncclock::system::{Board, Config, SystemClock};
use syncclock::zone::Zone;
use syncclock::{
    Counter, CounterSpec, Frequency, Instant, Leap, LeapMode, ScheduledStep, Span, Status,
    Timekeeper,
};

use crate::files;
use crate::paint::measure;

/// 2017-01-01T00:00:00Z.
pub const MIDNIGHT: Instant = Instant::from_unix(1_483_228_800);
pub const MEGAHERTZ: CounterSpec = CounterSpec::new(Frequency::from_hz(1_000_000));

pub struct Micros(pub Cell<u64>);

impl Counter for Micros {
    fn read(&self, _: u8) -> u64 {
        self.0.get()
    }
}

pub type Bench<R = ()> = SystemClock<Board<Micros, R>>;

pub fn started() -> Bench {
    let clock = Bench::new(Board::new(Micros(Cell::new(0)), ()));
    measure!("SystemClock<Board>::init", clock.init(Config::new(MEGAHERTZ))).unwrap();
    clock
}

pub fn pass(clock: &Bench<impl Chip>, micros: u64) {
    clock.platform().counter().0.update(|count| count + micros);
}

pub fn tick_after(clock: &Bench, micros: u64) {
    pass(clock, micros);
    measure!("SystemClock<Board>::tick", clock.tick());
}

/// Its daylight saving ends at [`MIDNIGHT`].
pub fn zone() -> Zone {
    measure!("Zone::from_str", core::hint::black_box("MST7MDT,M3.2.0,J365/18").parse()).unwrap()
}

/// Sets the clock 1.5 s before a leap and a change of daylight saving, with corrections of each
/// kind running and a step scheduled. An insertion that is not held comes from the leap table, in
/// a zone from a file.
pub fn stage(keeper: &mut Timekeeper, mode: LeapMode, leap: Leap) {
    keeper.announce_leap(None);
    keeper.set_time(MIDNIGHT - Span::from_millis(1500)).unwrap();
    // It is refused while the last scene's smear runs out, and any mode will do then.
    let _ = keeper.set_leap_mode(mode);
    let listed = leap == Leap::Insert && mode != LeapMode::Hold;
    keeper.set_zone(if listed { files::zone() } else { zone() });
    keeper.set_leap_table(listed.then(files::leap_table));
    keeper.set_status(Status::PLL);
    keeper.set_max_error(Span::ZERO);
    keeper.announce_leap(Some(leap));
    keeper.hardupdate(Span::from_millis(1));
    keeper.adjtime(Span::from_micros(800)).unwrap();
    keeper.adjust(Span::from_millis(-1), 200).unwrap();
    let step = ScheduledStep { at: MIDNIGHT + Span::SECOND, offset: Span::from_secs(-3600) };
    keeper.schedule_step(Some(step)).unwrap();
}

pub const SCENES: [(LeapMode, Leap); 4] = [
    (LeapMode::Repeat, Leap::Insert),
    (LeapMode::Hold, Leap::Insert),
    (LeapMode::Smear, Leap::Insert),
    (LeapMode::Smear, Leap::Delete),
];
