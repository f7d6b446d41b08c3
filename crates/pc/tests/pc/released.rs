//! `PcClock` and the other released names, where they answer otherwise than `SystemClock`.

use syncclock::Span;
use syncclock_chips::{Bus, utc};
use syncclock_pc::{Config, Error, PcClock, RtcError};

use crate::NOON;

fn machine() -> (PcClock<Bus>, Bus) {
    let bus = Bus::new(NOON.parse().unwrap());
    (PcClock::with_hardware(bus.clone()), bus)
}

fn init(clock: &PcClock<Bus>, config: Config) -> Result<(), Error> {
    // SAFETY: the hardware is a model.
    unsafe { clock.init(config) }.map(drop)
}

#[test]
fn before_init_the_rtc_and_the_reports_say_that_the_clock_has_not_started() {
    let (clock, bus) = machine();
    assert_eq!(clock.readtodr(), Err(Error::NotStarted));
    assert_eq!(clock.rtc_report(), Err(Error::NotStarted));
    assert_eq!(clock.reference_report(), Err(Error::NotStarted));
    assert_eq!(bus.chips().now, 0);
}

#[test]
fn a_divisor_out_of_range_is_refused() {
    for hertz in [0, 18, 200_000] {
        assert_eq!(init(&machine().0, Config::new().with_tick_rate(hertz)), Err(Error::Divisor));
    }
}

#[test]
fn the_cores_errors_are_wrapped_and_the_drivers_are_not() {
    let (clock, _) = machine();
    init(&clock, Config::new()).unwrap();
    assert_eq!(init(&clock, Config::new()), Err(Error::Clock(syncclock::Error::AlreadyStarted)));
    for slept in [-Span::SECOND, Span::MAX] {
        assert!(matches!(clock.resume(Some(slept)), Err(Error::Clock(_))));
    }
    assert_eq!(clock.set_rtc_sync(Some(Span::SECOND)), Err(Error::Interval));
}

#[test]
fn without_an_rtc_settimeofday_sets_the_clock_and_fails_where_set_time_succeeds() {
    let (clock, bus) = machine();
    bus.chips().rtc.absent = true;
    init(&clock, Config::new()).unwrap();
    let time = utc("2030-01-01T00:00:00Z");
    assert_eq!(clock.settimeofday(time), Err(Error::Rtc(RtcError::Absent)));
    assert_eq!(clock.now().unix_seconds(), time.unix_seconds());
    assert_eq!(clock.system().set_time(utc(NOON)), Ok(()));
    assert_eq!(clock.now().unix_seconds(), utc(NOON).unix_seconds());
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
#[test]
fn the_apic_timers_calibrate_gives_the_released_error() {
    use syncclock_pc::{Apic, ApicTimer};
    // SAFETY: the vector is refused before any register is touched.
    let timer = unsafe { ApicTimer::calibrate(Apic::X2, 31, &machine().0) };
    assert_eq!(timer.unwrap_err(), Error::Vector);
}
