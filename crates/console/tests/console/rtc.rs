//! What a settings file does to the RTC, with the real drivers.

use std::cell::Cell;

use syncclock::rtc::{Chip, RtcError};
use syncclock::system::{Board, Config, SystemClock};
use syncclock::{CounterSpec, DateTime, Frequency, Instant};
use syncclock_console::{Interrupts, Network, Pc, Tzdata};

use crate::{NOON, Nanos, noon};

/// It holds the years before 2100.
struct Rtc(Cell<Instant>);

impl Chip for Rtc {
    fn read(&self) -> Result<Instant, RtcError> {
        Ok(self.0.get())
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        self.0.set(time);
        Ok(())
    }

    fn can_hold(&self, time: Instant) -> Result<(), RtcError> {
        if time.unix_seconds() < 4_102_444_800 { Ok(()) } else { Err(RtcError::Invalid) }
    }
}

/// Boots at noon with a file. Checks the line that is refused, if any, and then the clock and the RTC.
#[track_caller]
fn assert_boot(file: &str, refused: Option<usize>, times: [&str; 2]) {
    let clock: SystemClock<Board<_, _>> =
        SystemClock::new(Board::new(Nanos(Cell::new(0)), Rtc(Cell::new(noon()))));
    clock.init(Config::new(CounterSpec::new(Frequency::from_hz(1_000_000_000)))).unwrap();
    let mut machine = Pc {
        clock: &clock,
        network: &mut Network::new([0; 16]),
        interrupts: Interrupts { tick: &"", timer: 0, devices: 0, controller: "" },
        tzdata: &mut Tzdata::default(),
    };
    let result = syncclock_console::configure(file.as_bytes(), &mut machine, &mut String::new());
    assert_eq!(result.err().and_then(|failure| failure.line), refused, "{file}");
    for (found, wanted) in [clock.now(), clock.platform().rtc().0.get()].into_iter().zip(times) {
        let wanted = wanted.parse::<DateTime>().unwrap().to_instant();
        assert!((found - wanted).round_secs().abs() <= 1, "{file}: {found}, not {wanted}");
    }
}

#[test]
fn a_file_that_the_rtc_would_refuse_changes_nothing() {
    for (file, line) in [
        ("set time 1980-01-01T00:00Z\nrtc load", 2),
        ("guardian 7 1980-01-01T00:00Z\nrtc load", 2),
        ("set time 1990-01-01T01:00Z\ntz JST-9\nrtc local\nrtc load", 4),
        ("set time 2200-01-01T00:00Z nortc\nrtc write", 2),
        ("set time 2200-01-01T00:00Z\nrtc utc write", 2),
        ("set time 9000-01-01T00:00Z nortc\nrtc load\nstep -2000000000s", 3),
    ] {
        assert_boot(file, Some(line), [NOON; 2]);
    }
    assert_boot("set time 1980-01-01T00:00Z nortc\nrtc load", None, [NOON; 2]);
}

#[test]
fn a_relative_step_in_a_file_leaves_the_rtc_and_an_absolute_one_sets_it() {
    const ONE: &str = "2024-07-01T13:00:00Z";
    for file in ["guardian 5 1h", "guardian 2 1h", "guardian 3 3600000000", "step 1h"] {
        assert_boot(file, None, [ONE, NOON]);
    }
    for mode in [0, 1, 7] {
        assert_boot(&format!("guardian {mode} {ONE}"), None, [ONE; 2]);
    }
}
