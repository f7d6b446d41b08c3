//! The quick part of the soak test. `./qemu-run.sh bench soak` is the long one.

use syncclock_sim::soak::{Tally, play};

#[test]
fn every_promise_holds_and_every_check_has_work() {
    let mut tally = Tally::default();
    let found = [
        // It sets the time across a smeared leap for the second time.
        1_798_146_004_863_616,
        // It slews towards true time after losing some in going to sleep.
        1_798_159_636_591_634,
        // The RTC drifts by a second in the first of three sleeps that follow a write.
        1_798_159_921_039_543,
    ];
    let seeds = (0..500).chain(found);
    let failures = Vec::from_iter(seeds.filter_map(|seed| play(seed, &mut tally).err()));
    assert!(failures.is_empty(), "`./qemu-run.sh bench soak --seed SEED` tells of {failures:#?}");
    assert!(tally.intervals > tally.looks / 5 && tally.excused < tally.intervals / 5, "{tally}");
    assert!(tally.writes.min(tally.recoveries).min(tally.interruptions) > 500, "{tally}");
}
