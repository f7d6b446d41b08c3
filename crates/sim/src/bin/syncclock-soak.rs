//! Runs the soak test on every core, or replays one seed.

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::sync::Mutex;
use std::time::{Instant, SystemTime, UNIX_EPOCH};
use std::{num::NonZero, thread};

use clap::Parser;
use syncclock_sim::soak::{Failure, Tally, play, replay};

/// Gives the clock sleeps, failing chips and bad sources, and checks its promises after each.
#[derive(Parser)]
#[command(bin_name = "./qemu-run.sh bench soak")]
struct Options {
    /// Run for this long [default: 60]
    #[arg(long, conflicts_with = "operations")]
    seconds: Option<u64>,
    /// Run until this many operations have passed
    #[arg(long)]
    operations: Option<u64>,
    /// Tell the story of this seed, cut down to what its failure needs
    #[arg(long, conflicts_with_all = ["seconds", "operations", "from"])]
    seed: Option<u64>,
    /// The first seed [default: a fresh one]
    #[arg(long, value_name = "SEED")]
    from: Option<u64>,
}

struct Progress {
    next_seed: u64,
    tally: Tally,
    /// For each promise, how often it was broken.
    broken: BTreeMap<String, u64>,
}

impl Progress {
    /// Prints the first few failures of each promise.
    fn note(&mut self, failure: &Failure) {
        let count = self.broken.entry(failure.promise().to_owned()).or_default();
        *count += 1;
        if *count <= 5 {
            println!("After {} operations, {failure}", self.tally.operations);
        }
    }
}

fn main() -> ExitCode {
    let options = Options::parse();
    let passed = match options.seed {
        Some(seed) => {
            replay(seed, &|line| println!("{line}")).map_err(|it| println!("{it}")).is_ok()
        }
        None => soak(&options),
    };
    if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn soak(options: &Options) -> bool {
    let fresh = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_micros();
    let (first, began) = (options.from.unwrap_or(fresh as u64), Instant::now());
    let progress = Progress { next_seed: first, tally: Tally::default(), broken: BTreeMap::new() };
    let progress = Mutex::new(progress);
    let lock = || progress.lock().expect("nothing panics under the lock");
    let take_seed = || {
        let mut progress = lock();
        let goes_on = match options.operations {
            Some(operations) => progress.tally.operations < operations,
            None => began.elapsed().as_secs() < options.seconds.unwrap_or(60),
        };
        let seed = progress.next_seed;
        progress.next_seed = seed.wrapping_add(goes_on.into());
        goes_on.then_some(seed)
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, NonZero::get) {
            scope.spawn(|| {
                while let Some(seed) = take_seed() {
                    let mut tally = Tally::default();
                    let played = play(seed, &mut tally);
                    let mut progress = lock();
                    progress.tally += tally;
                    played.unwrap_or_else(|failure| progress.note(&failure));
                }
            });
        }
    });
    let Progress { next_seed, tally, broken } = &*lock();
    println!("Seeds {first}..{next_seed} in {:.1?}: {tally}.", began.elapsed());
    for (promise, count) in broken {
        println!("{count} seeds broke \"{promise}\".");
    }
    match broken.is_empty() {
        true => println!("Every promise held."),
        false => println!("`./qemu-run.sh bench soak --seed SEED` tells a seed's story."),
    }
    broken.is_empty()
}
