//! Nanoseconds to set, cancel and collect a timer, in a queue of 100 and in one of 10,000.

#[cfg(loom)]
fn main() {}

#[cfg(not(loom))]
fn main() {
    println!("Nanoseconds for a timer on this machine, with deadlines in random order.");
    println!("{:<28}{:>7}{:>7}{:>7}  Target", "Timers in the queue", 100, 10_000, "Ratio");
    let mut benches = [100, 10_000].map(bench::Bench::new);
    // The two take turns, so that noise falls on both alike. Most rounds are too short to be preempted.
    let rounds: Vec<_> = (0..1001).map(|_| benches.each_mut().map(bench::Bench::round)).collect();
    for (row, name) in ["insert", "cancel", "expire"].into_iter().enumerate() {
        let [few, many] = [0, 1].map(|size| {
            let mut costs: Vec<_> = rounds.iter().map(|round| round[size][row]).collect();
            *costs.select_nth_unstable_by(500, f64::total_cmp).1
        });
        let verdict = if many <= 2.0 * few { "met" } else { "MISSED" };
        println!("{name:<28}{few:>7.1}{many:>7.1}{:>7.2}  at most 2 x: {verdict}", many / few);
    }
}

#[cfg(not(loom))]
mod bench {
    use std::hint::black_box;
    use std::time::{Duration, Instant};

    use syncclock::timer::{Queue, Slot, TimerId};
    use syncclock::{Clock, Counter, CounterSpec, Deadline, Frequency, Scale, Span};

    /// Calls that are timed together. The queue is at most this far from its size.
    const BATCH: usize = 16;
    const BATCHES: usize = 100;

    /// The host's counter, read as a kernel would have to.
    struct Host(Instant);

    impl Counter for Host {
        fn read(&self, _: u8) -> u64 {
            self.0.elapsed().as_nanos() as u64
        }
    }

    pub struct Bench {
        clock: Clock<Host>,
        queue: Queue<u32, Vec<Slot<u32>>>,
        /// A timer's value is its index here.
        ids: Vec<TimerId>,
        /// The last deadline to expire. All lie long before the clock's time, so any can.
        reached: Span,
        random: u64,
    }

    impl Bench {
        pub fn new(size: usize) -> Self {
            let clock = Clock::new(Host(Instant::now()));
            let counter = CounterSpec::new(Frequency::from_hz(1_000_000_000));
            clock.start(Span::from_ratio(1, 100), counter).unwrap();
            let (queue, ids) = (Queue::with_slots(vec![Slot::EMPTY; size]), Vec::new());
            let reached = Span::from_secs(-1 << 30);
            let mut bench = Self { clock, queue, ids, reached, random: 1994 };
            for value in 0..size as u32 {
                let deadline = bench.deadline();
                bench.ids.push(bench.queue.set(deadline, value).unwrap());
            }
            bench
        }

        /// The mean cost of each call, without that of timing it.
        pub fn round(&mut self) -> [f64; 3] {
            let [mut insert, mut cancel, mut expire, mut idle] = [Duration::ZERO; 4];
            self.clock.hardclock();
            for _ in 0..BATCHES {
                let (first, size) = (self.random() as usize, self.ids.len());
                let values: [_; BATCH] = std::array::from_fn(|it| (first + it * 7) % size);
                let ids = values.map(|value| self.ids[value]);
                cancel += time(|it| _ = black_box(self.queue.cancel(ids[it]).unwrap()));
                insert += self.refill(values);

                let mut values = [0; BATCH];
                expire += time(|it| {
                    let timer = self.queue.expire(&self.clock).unwrap();
                    (values[it], self.reached) = (timer.value as usize, timer.deadline.at);
                });
                insert += self.refill(values);
                idle += time(|_| ());
            }
            [insert / 2, cancel, expire].map(|total| {
                total.saturating_sub(idle).as_nanos() as f64 / (BATCH * BATCHES) as f64
            })
        }

        fn refill(&mut self, values: [usize; BATCH]) -> Duration {
            let deadlines = values.map(|_| self.deadline());
            time(|it| {
                self.ids[values[it]] = self.queue.set(deadlines[it], values[it] as u32).unwrap()
            })
        }

        /// Up to 4.3 s after the last to expire.
        fn deadline(&mut self) -> Deadline {
            let at = self.reached + Span::from_nanos(self.random().into());
            Deadline { scale: Scale::Monotonic, at }
        }

        fn random(&mut self) -> u32 {
            self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (self.random >> 32) as u32
        }
    }

    fn time(call: impl FnMut(usize)) -> Duration {
        let start = Instant::now();
        (0..BATCH).for_each(call);
        start.elapsed()
    }
}
