//! Spans, instants, rates, dates and flags. What is `const` is evaluated in a `const` block.

use std::time::Duration;

use syncclock::{
    DateError, DateTime, Frequency, Instant, RangeError, Rate, Span, State, Status, SyncFlags,
    Timespec, Timeval,
};

use crate::bench::{NOON, all_print, ms, near, s, us};

pub fn run() {
    spans();
    instants();
    rates();
    frequencies();
    dates();
    conversions();
    states();
    flags();
}

fn spans() {
    const {
        assert!(Span::ZERO.to_bits() == 0 && Span::SECOND.to_bits() == 1 << 64);
        assert!(Span::MAX.to_bits() == i128::MAX && Span::MIN.to_bits() == i128::MIN);
        assert!(Span::from_bits(3 << 63).floor_secs() == 1);
        assert!(Span::from_secs(-2).abs().as_micros() == 2_000_000);
        assert!(Span::from_millis(1600).round_secs() == 2);
        assert!(Span::from_micros(7).as_nanos() == 7000);
        assert!(Span::from_nanos(-1).floor_secs() == -1);
        assert!(Span::from_ratio(1, 4).to_bits() == 1 << 62);
    }
    let mut span = s(3) + s(4) - s(1);
    span += s(2);
    span -= s(4);
    assert_eq!(-span * 3 / 2, s(-6));
    assert_eq!(Span::MAX + span, Span::MAX);
    assert_eq!(format!("{} {:+.2}", ms(-250), s(1)), "-0.250000000 +1.00");
}

fn instants() {
    const {
        let instant = Instant::after_epoch(Span::from_bits(5 << 63));
        assert!(instant.unix_seconds() == 2 && instant.fraction().to_bits() == 1 << 63);
        assert!(Instant::from_unix(9).since_epoch().floor_secs() == 9);
        assert!(Instant::EPOCH.unix_seconds() == 0);
    }
    let mut instant = NOON + s(5) - s(2);
    instant += s(1);
    assert_eq!(instant - NOON, s(4));
    assert_eq!(instant.to_string(), "2024-07-01T12:00:04.000000000Z");
    assert_eq!(Instant::EPOCH.julian_timestamp(), 210_866_760_000_000_000);
}

fn rates() {
    const {
        assert!(Rate::ZERO.to_bits() == 0 && Rate::from_bits(-5).abs().to_bits() == 5);
        assert!(Rate::from_ppm(3).as_ppt() == 3_000_000);
        assert!(Rate::from_ppt(1_000_000).as_scaled_ppm() == 65_536);
        assert!(Rate::from_scaled_ppm(32_768).as_ppt() == 500_000);
    }
    let mut rate = Rate::from_ppm(10) + Rate::from_ppm(5) - Rate::from_ppm(3);
    rate += Rate::from_ppt(500_000);
    assert_eq!((-rate).to_string(), "-12.500000");
    assert_eq!((s(2) * rate).as_nanos(), 25_000);
    assert_eq!((ms(1) / s(10)).as_ppt(), 100_000_000);
}

fn frequencies() {
    const KILOHERTZ: Frequency = Frequency::from_hz(1000);
    const {
        assert!(Frequency::measured(5000, Span::from_secs(2)).as_hz() == 2500);
        assert!(KILOHERTZ.span_of(250).as_micros() == 250_000);
        assert!(KILOHERTZ.cycles_in(Span::from_micros(7500)) == 7);
    }
    near(KILOHERTZ.gaining(Rate::from_ppm(100)).span_of(1000), us(1_000_100), us(1));
}

fn dates() {
    type Parts = ((i32, u8, u8), (u8, u8, u8), u32, u8);
    const fn parts(date: DateTime) -> Parts {
        (date.date(), date.time(), date.nanosecond(), date.weekday())
    }
    let noon = DateTime::new((2024, 7, 1), (12, 0, 0)).unwrap();
    assert_eq!((noon.to_instant(), DateTime::from_instant(NOON)), (NOON, Ok(noon)));

    let leap: DateTime = "2016-12-31T23:59:60.25Z".parse().unwrap();
    assert_eq!(parts(leap), ((2016, 12, 31), (23, 59, 60), 250_000_000, 6));
    let denver = leap.at_offset(-7 * 3600).unwrap();
    assert_eq!(denver.offset(), -7 * 3600);
    assert_eq!(format!("{denver:.2}"), "2016-12-31T16:59:60.25-07:00");

    let refusals = [
        (DateTime::new((-1, 1, 1), (0, 0, 0)), DateError::Year),
        (DateTime::new((2023, 13, 1), (0, 0, 0)), DateError::Month),
        (DateTime::new((2023, 2, 29), (0, 0, 0)), DateError::Day { last: 28 }),
        (DateTime::new((2023, 1, 1), (25, 0, 0)), DateError::Time),
        (DateTime::new((2023, 1, 1), (12, 0, 60)), DateError::LeapSecond),
        (noon.at_offset(100 * 3600), DateError::Offset),
        ("not a date".parse(), DateError::Syntax),
    ];
    for (result, error) in refusals {
        assert_eq!(result, Err(error));
        all_print(&[error]);
    }
}

fn conversions() {
    let (span, instant) = (ms(1500), Instant::after_epoch(ms(1500)));
    let timespec = Timespec { tv_sec: 1i64, tv_nsec: 500_000_000i64 };
    let timeval = Timeval { tv_sec: 1i64, tv_usec: 500_000i64 };
    assert_eq!([Timespec::from(span), Timespec::from(instant)], [timespec; 2]);
    assert_eq!([Timeval::from(span), Timeval::from(instant)], [timeval; 2]);
    assert_eq!([Span::try_from(timespec), Span::try_from(timeval)], [Ok(span); 2]);
    assert_eq!([Instant::try_from(timespec), Instant::try_from(timeval)], [Ok(instant); 2]);
    assert_eq!(Span::try_from(Duration::from_millis(1500)), Ok(span));
    assert_eq!(Duration::try_from(span), Ok(Duration::from_millis(1500)));
    assert_eq!(Duration::try_from(-span), Err(RangeError::Duration));
    assert_eq!(Span::try_from(Timeval { tv_sec: 0, tv_usec: -1 }), Err(RangeError::Fraction));
}

fn states() {
    use State::{Delete, Error, InProgress, Insert, Ok, Wait};
    const { assert!(!Ok.name().is_empty()) }
    for state in [Ok, Insert, Delete, InProgress, Wait, Error] {
        let expected = match state {
            Ok => (0, "TIME_OK"),
            Insert => (1, "TIME_INS"),
            Delete => (2, "TIME_DEL"),
            InProgress => (3, "TIME_OOP"),
            Wait => (4, "TIME_WAIT"),
            Error => (5, "TIME_ERROR"),
        };
        assert_eq!((state as i32, state.name()), expected);
    }
}

/// The methods of a set of flags, two of which are `$a` and `$b`.
macro_rules! use_flags {
    ($name:ident: $bits:ty, $a:ident, $b:ident) => {{
        const A: $name = $name::$a;
        const B: $name = $name::$b;
        const BITS: $bits = A.union(B).bits();
        const BOTH: $name = $name::from_bits_retain(BITS);
        const {
            assert!($name::empty().is_empty() && $name::all().is_all());
            assert!($name::from_bits(BITS).unwrap().contains(A));
            assert!($name::from_bits_truncate(BITS).intersects(B));
            assert!(BOTH.intersection(A).bits() == BOTH.difference(B).bits());
            assert!(BOTH.symmetric_difference(A).complement().contains(A));
        }
        assert_eq!($name::from_name(stringify!($a)), Some(A));
        assert_eq!((const { BOTH.iter() }.count(), const { BOTH.iter_names() }.count()), (2, 2));
        let mut flags = A;
        flags.insert(B);
        flags.remove(A);
        flags.toggle(B);
        flags.set(A, true);
        assert_eq!(flags, A);
    }};
}

fn flags() {
    use_flags!(Status: u16, PLL, FLL);
    use_flags!(SyncFlags: u32, ACTIVE, SYNCHRONIZED);
    let status = [
        Status::PLL,
        Status::PPSFREQ,
        Status::PPSTIME,
        Status::FLL,
        Status::INS,
        Status::DEL,
        Status::UNSYNC,
        Status::FREQHOLD,
        Status::PPSSIGNAL,
        Status::PPSJITTER,
        Status::PPSWANDER,
        Status::PPSERROR,
        Status::CLOCKERR,
        Status::NANO,
        Status::MODE,
    ];
    assert!(status.iter().enumerate().all(|(bit, flag)| flag.bits() == 1 << bit));
    let sync = [
        SyncFlags::SYNCHRONIZED,
        SyncFlags::NETWORK_SYNCHRONIZED,
        SyncFlags::ACTIVE,
        SyncFlags::SERVER_TYPE,
    ];
    assert_eq!(sync.map(|flag| flag.bits()), [1, 2, 4, 0xf00]);
}
