//! The whole system on virtual time: the clock and its drivers on the chip models, the console, the
//! system calls and TIMESYNC, among sources that lie for a while.
//!
//! `SEEDS=7..8` chooses the seeds. `MINUTES=20` goes on from the first of them for that long.
//! `TRACE=1` prints every operation and every look at the machine.

mod draw;
mod operator;
mod promises;
mod recovery;
mod sources;
mod story;
mod system;

use std::env;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use story::{Effect, Rtc, Story};
use syncclock::Cause;
use syncclock::system::CounterKind;
use syncclock_chips::Timer;
use system::System;

/// Returns the seconds that the story took. A panic is a failure like any other.
fn play(story: &Story) -> Result<f64> {
    let play = || {
        let mut system = System::boot(&story.machine)?;
        let played = story.operations.iter().try_for_each(|operation| system.apply(operation));
        let ended = played.and_then(|()| recovery::recover(&mut system, story));
        let awake = system.pc.true_seconds();
        ended.map(|()| awake).map_err(|error| anyhow!("{error}, at {awake:.3} s"))
    };
    catch_unwind(AssertUnwindSafe(play)).unwrap_or_else(|_| Err(anyhow!("no panic: there was one")))
}

/// Leaves out the operations that the failure does not need, many at a time and then singly.
fn shrink(mut story: Story) -> Story {
    let promise =
        |story: &Story| Some(play(story).err()?.to_string().split(':').next()?.to_owned());
    let broken = promise(&story);
    for count in [16, 4, 1] {
        for start in (0..story.operations.len()).step_by(count).rev() {
            let mut shorter = story.clone();
            shorter.operations.drain(start..story.operations.len().min(start + count));
            if promise(&shorter) == broken {
                story = shorter;
            }
        }
    }
    story
}

fn seeds() -> Range<u64> {
    let Ok(text) = env::var("SEEDS") else { return 0..100 };
    let (first, end) = text.split_once("..").expect("SEEDS is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

#[test]
fn every_promise_holds_and_honest_sources_put_all_right() {
    let minutes =
        env::var("MINUTES").ok().map(|it| it.parse::<u64>().expect("MINUTES is a number"));
    let (seeds, began) = (seeds(), Instant::now());
    let goes_on = |seed: &u64| {
        minutes.map_or(*seed < seeds.end, |it| began.elapsed() < Duration::from_secs(60 * it))
    };
    let (mut stories, mut operations, mut seconds, mut failed) = (0, 0, 0.0, Vec::new());
    for seed in (seeds.start..).take_while(goes_on) {
        let story = draw::story(seed);
        stories += 1;
        match play(&story) {
            Ok(took) => {
                (operations, seconds) = (operations + story.operations.len(), seconds + took)
            }
            Err(error) => {
                println!("seed {seed}: {error}");
                failed.push(seed);
            }
        }
    }
    let (days, took) = (seconds / 86_400.0, began.elapsed());
    println!("{stories} seeds in {took:.0?}; {operations} operations passed, over {days:.1} days");
    if let Some(&seed) = failed.first() {
        let story = shrink(draw::story(seed));
        let error = play(&story).unwrap_err();
        panic!("seeds {failed:?} fail. Seed {seed}, shortened:\n{story}{error}");
    }
}

/// Reads gain at most a second in each cycle, which on the PIT is two weeks in a second.
#[test]
fn a_slew_of_years_on_a_slow_counter_does_not_overshoot() -> Result<()> {
    let mut machine = draw::story(0).machine;
    (machine.counter, machine.timer, machine.rtc) = (CounterKind::Pit, Timer::Pit, Rtc::Ahead(0.0));
    (machine.boots_at, machine.leap) = ("2024-06-01T12:00:00Z".into(), None);
    let mut system = System::boot(&machine)?;
    system.command("Time Source = 10.0.0.4", Effect::None)?;
    system.wait(30.0)?;
    system.command("step -2000d", Effect::Steps(Cause::Operator))?;
    for _ in 0..120 {
        system.wait(10.0)?;
        assert!(system.last.error() < 1.0, "{}", system.last);
    }
    assert!(system.last.error() > -1.0, "{}", system.last);
    Ok(())
}
