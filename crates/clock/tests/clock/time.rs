//! Instants, spans, dates and their text.

use std::time::Duration;

use proptest::prelude::*;
use syncclock::{
    DateError, DateTime, Frequency, Instant, RangeError, Rate, Span, Timespec, Timeval,
};

use crate::machine::*;

#[test]
fn every_day_of_the_years_1_to_9999_agrees_with_jiff() {
    let mut date = jiff::civil::date(1, 1, 1);
    for day in -719_162i64.. {
        let instant = Instant::from_unix(day * 86_400 + 86_399);
        let ours = DateTime::from_instant(instant).unwrap();
        assert_eq!(ours.date(), (date.year().into(), date.month() as u8, date.day() as u8));
        assert_eq!(ours.weekday(), date.weekday().to_sunday_zero_offset() as u8);
        assert_eq!(DateTime::new(ours.date(), (23, 59, 59)).unwrap().to_instant(), instant);
        let Ok(next) = date.tomorrow() else { break };
        date = next;
    }
    assert_eq!(date.year(), 9999);
}

#[test]
fn rfc_3339s_own_examples_parse() {
    for (text, tv_sec, tv_nsec) in [
        ("1985-04-12T23:20:50.52Z", 482_196_050, 520_000_000),
        ("1996-12-19T16:39:57-08:00", 851_042_397, 0),
        ("1990-12-31T23:59:60Z", 662_687_999, 0),
        ("1990-12-31t15:59:60-08:00", 662_687_999, 0),
        ("1937-01-01 12:00:27.87+00:20", -1_041_337_173, 870_000_000),
    ] {
        assert_eq!(Timespec::from(utc(text)), Timespec { tv_sec, tv_nsec });
    }
}

#[test]
fn second_60_survives_printing_and_a_change_of_offset() {
    let leap: DateTime = "2016-12-31T23:59:60.25Z".parse().unwrap();
    assert_eq!(leap.to_string(), "2016-12-31T23:59:60.250000000Z");
    assert_eq!(format!("{:.0}", leap.at_offset(19_800).unwrap()), "2017-01-01T05:29:60+05:30");
}

#[test]
fn a_bad_date_names_its_fault() {
    for (text, error) in [
        ("2023-02-29T00:00:00Z", DateError::Day { last: 28 }),
        ("2100-02-29T00:00:00Z", DateError::Day { last: 28 }),
        ("2023-13-01T00:00:00Z", DateError::Month),
        ("2023-01-01T24:00:00Z", DateError::Time),
        ("2023-01-01T12:00:60Z", DateError::LeapSecond),
        ("2023-01-01T12:00:00", DateError::Syntax),
        ("2023-01-01T12:00:00Z ", DateError::Syntax),
    ] {
        assert_eq!(text.parse::<DateTime>(), Err(error), "{text}");
    }
    assert_eq!(DateTime::from_instant(Instant::from_unix(i64::MAX)), Err(DateError::Year));
}

#[test]
fn values_that_do_not_fit_are_refused() {
    for tv_nsec in [-1, 1_000_000_000] {
        assert_eq!(Span::try_from(Timespec { tv_sec: 0, tv_nsec }), Err(RangeError::Fraction));
    }
    assert_eq!(Duration::try_from(Span::from_nanos(-1)), Err(RangeError::Duration));
    assert_eq!(Span::try_from(Duration::MAX), Err(RangeError::Duration));
}

#[test]
fn spans_and_rates_print_in_seconds_and_parts_per_million() {
    assert_eq!(
        format!("{} {:+}", Span::from_millis(-250), Span::SECOND),
        "-0.250000000 +1.000000000"
    );
    assert_eq!((Span::from_millis(-864) / Span::from_secs(86_400)).to_string(), "-10.000000");
    assert_eq!(format!("{0:.2} {0:.0}", Span::from_millis(1996)), "2.00 2");
    assert_eq!(Rate::from_scaled_ppm(98_304).to_string(), "1.500000");
}

#[test]
fn netwares_tick_is_65536_cycles_of_1193180_hz() {
    assert_eq!((Span::from_ratio(65_536, 1_193_180).to_bits() + (1 << 31)) >> 32, 0x0e0f_98dd);
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn decimal_forms_come_back_unchanged(tv_sec: i64, tv_nsec in 0..1_000_000_000i64) {
        let (spec, val) = (Timespec { tv_sec, tv_nsec }, Timeval { tv_sec, tv_usec: tv_nsec / 1000 });
        prop_assert_eq!(Timespec::from(Instant::try_from(spec)?), spec);
        prop_assert_eq!(Timeval::from(Instant::try_from(val)?), val);
        prop_assert_eq!(Timeval::from(Instant::try_from(spec)?), val);
        prop_assert_eq!(Span::from_nanos(tv_sec).as_nanos(), tv_sec);
        let duration = Duration::new(tv_sec.unsigned_abs() / 2, tv_nsec as u32);
        prop_assert_eq!(Duration::try_from(Span::try_from(duration)?)?, duration);
    }

    #[test]
    fn a_decimal_fraction_rounds_up_to_the_last_bit(nanos in prop_oneof![0..1_000_000_000u32, 999_999_000..1_000_000_000u32]) {
        // Every 5⁹ nanoseconds are exact in binary.
        for nanos in [nanos, nanos - nanos % 5u32.pow(9)] {
            let bits = |count: u32, per_second| (u128::from(count) << 64).div_ceil(per_second) as i128;
            let spec = Timespec { tv_sec: -1, tv_nsec: nanos.into() };
            prop_assert_eq!(Span::try_from(spec)?.to_bits(), bits(nanos, 1_000_000_000) - (1 << 64));
            let val = Timeval { tv_sec: 0, tv_usec: (nanos / 1000).into() };
            prop_assert_eq!(Span::try_from(val)?.to_bits(), bits(nanos / 1000, 1_000_000));
        }
    }

    #[test]
    fn text_agrees_with_jiff(
        tv_sec in -62_135_000_000..253_402_000_000i64,
        tv_nsec in 0..1_000_000_000i64,
        minutes in -1439..1440i32,
    ) {
        let instant = Instant::try_from(Timespec { tv_sec, tv_nsec })?;
        let text = DateTime::from_instant(instant)?.at_offset(minutes * 60)?.to_string();
        let nanos = i128::from(tv_sec) * 1_000_000_000 + i128::from(tv_nsec);
        prop_assert_eq!(text.parse::<jiff::Timestamp>().unwrap().as_nanosecond(), nanos);
        prop_assert_eq!(utc(&text), instant);
    }

    #[test]
    fn a_second_holds_as_many_cycles_as_the_frequency_says(hertz in 2..100_000_000_000u64) {
        let frequency = Frequency::from_hz(hertz);
        prop_assert_eq!((frequency.span_of(hertz), frequency.as_hz()), (Span::SECOND, hertz));
    }

    #[test]
    fn arithmetic_saturates_and_keeps_its_sign(
        a in prop_oneof![any::<i128>(), Just(i128::MIN), Just(i128::MAX)],
        n in prop_oneof![any::<i64>(), -1..=1i64, Just(i64::MIN)],
    ) {
        let (span, rate) = (Span::from_bits(a), Rate::from_bits(n));
        prop_assert_eq!((span * n).to_bits().signum(), a.signum() * i128::from(n.signum()));
        prop_assert!((span * rate).abs() <= span.abs() / 2 + Span::from_bits(2));
        prop_assert!((span / Span::from_secs(n)).abs() >= Rate::ZERO && (span / n).abs() >= Span::ZERO);
        prop_assert_eq!(span.to_string().starts_with('-'), span.as_nanos() < 0);
        prop_assert!(Frequency::measured(n as u64, span).gaining(rate).as_hz() != 1);
    }
}

#[test]
fn a_span_gives_its_nearest_millisecond() {
    let spans = [1_499, 1_501, -2_600].map(Span::from_micros);
    assert_eq!((spans.map(Span::as_millis), Span::MAX.as_millis()), ([1, 2, -3], i64::MAX));
}
