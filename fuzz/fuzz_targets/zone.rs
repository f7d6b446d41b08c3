//! In any zone that parses, local time leads back to UTC and a transition changes the status.
#![no_main]

use syncclock::zone::Zone;
use syncclock::{Instant, Span};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(zone) = text.parse::<Zone>() else { return };
    let start = Instant::from_unix(syncclock_fuzz::START);
    assert!(zone.to_string().parse::<Zone>().is_ok());
    assert_eq!(zone.fields(start).timezone_string.last(), Some(&0));

    for at in
        std::iter::successors(zone.next_transition(start), |&at| zone.next_transition(at)).take(9)
    {
        let before = at - Span::SECOND;
        assert_ne!(zone.is_daylight_at(before), zone.is_daylight_at(at));
        for utc in [before, at] {
            assert_eq!(zone.to_utc_near(zone.to_local(utc), utc), utc);
        }
    }
});
