//! Playing a seed, and telling the story of one that fails.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Result, anyhow};
use fastrand::Rng;

use super::board::BoardRig;
use super::draw::Dice;
use super::kernel::Kernel;
use super::pc::PcRig;
use super::rig::Rig;
use super::story::{Hardware, Operation, Story};
use super::tally::Tally;
use super::together;

/// One seed in this many is of machines that start together.
const TOGETHER: u32 = 25;

type Tell<'a> = Option<&'a dyn Fn(String)>;

/// A broken promise.
#[derive(Clone, Debug)]
pub struct Failure {
    /// The seed of its story.
    pub seed: u64,
    /// The promise, a colon, and what was found.
    pub message: String,
}

impl Failure {
    /// Which promise was broken.
    pub fn promise(&self) -> &str {
        promise(&self.message)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "seed {}: {}", self.seed, self.message)
    }
}

fn promise(message: &str) -> &str {
    message.split(':').next().unwrap_or_default()
}

/// Plays the story of a seed, and adds what passes to `tally`.
pub fn play(seed: u64, tally: &mut Tally) -> Result<(), Failure> {
    let dice = &mut Dice(Rng::with_seed(seed));
    let played = match dice.one_in(TOGETHER) {
        true => caught(|| together::play(dice, tally, None)),
        false => play_story(&dice.story(), tally, None),
    };
    played.map_err(|error| Failure { seed, message: error.to_string() })
}

/// Plays a seed, and gives `tell` a line for each operation. A story that fails is first cut down
/// to the operations that the failure needs.
pub fn replay(seed: u64, tell: &dyn Fn(String)) -> Result<(), Failure> {
    let (dice, tally) = (&mut Dice(Rng::with_seed(seed)), &mut Tally::default());
    let played = match dice.one_in(TOGETHER) {
        true => caught(|| together::play(dice, tally, Some(tell))),
        false => play_story(&shorten(dice.story()), tally, Some(tell)),
    };
    played.map_err(|error| Failure { seed, message: error.to_string() })
}

/// A panic is a failure like any other.
fn caught(play: impl FnOnce() -> Result<()>) -> Result<()> {
    catch_unwind(AssertUnwindSafe(play)).unwrap_or_else(|_| Err(anyhow!("nothing panics: it did")))
}

pub fn play_story(story: &Story, tally: &mut Tally, tell: Tell<'_>) -> Result<()> {
    caught(|| match story.machine.hardware {
        Hardware::Board(parts) => {
            play_on(&*BoardRig::new(story.machine, parts), story, tally, tell)
        }
        Hardware::Pc(parts) => play_on(&PcRig::new(story.machine, parts), story, tally, tell),
    })
}

fn play_on(rig: &impl Rig, story: &Story, tally: &mut Tally, tell: Tell<'_>) -> Result<()> {
    tell.inspect(|tell| tell(format!("{:?}", story.machine)));
    let mut kernel = Kernel::boot(rig, story.machine)?;
    let played = story.operations.iter().try_for_each(|&operation| {
        let applied = kernel.apply(operation);
        tell.inspect(|tell| tell(line(rig, &kernel, operation)));
        applied.map(|()| kernel.judge.tally.operations += 1)
    });
    kernel.judge.tally.interruptions = rig.reads().interruptions.get();
    *tally += kernel.judge.tally;
    played
}

/// An operation and the state after it. It touches no device, which would change the story.
fn line<R: Rig>(rig: &R, kernel: &Kernel<'_, R>, operation: Operation) -> String {
    let (look, awake, state) = (&kernel.judge.last, rig.awake(), kernel.judge.state);
    let (error, interval, rtc, writes) =
        (look.error, look.interval, look.rtc.error, look.rtc.writes);
    format!(
        "{operation:?}\n    {awake:.3} s: clock {error:+.6} in {interval:.6?}, \
         RTC {rtc:+.3} after {writes} writes, {state:?}"
    )
}

/// Leaves out the operations that the failure does not need, many at a time and then singly.
fn shorten(mut story: Story) -> Story {
    let broken = |story: &Story| {
        let error = play_story(story, &mut Tally::default(), None).err()?;
        Some(promise(&error.to_string()).to_owned())
    };
    let mut tally = Tally::default();
    if play_story(&story, &mut tally, None).is_ok() {
        return story;
    }
    story.operations.truncate(tally.operations as usize + 1);
    let wanted = broken(&story);
    for count in [128, 32, 8, 2, 1, 1] {
        for start in (0..story.operations.len()).step_by(count).rev() {
            let mut shorter = story.clone();
            shorter.operations.drain(start..story.operations.len().min(start + count));
            if broken(&shorter) == wanted {
                story = shorter;
            }
        }
    }
    story
}
