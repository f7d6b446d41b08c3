//! Whatever parses prints as something that parses to the same, at any offset.
#![no_main]

use syncclock::DateTime;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(time) = text.parse::<DateTime>() else { return };
    assert_eq!(time.to_string().parse(), Ok(time));
    for offset in [0, -time.offset(), 359_999] {
        assert!(time.at_offset(offset).ok().is_none_or(|it| it.to_instant() == time.to_instant()));
    }
});
