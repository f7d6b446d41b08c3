//! Nanoseconds for a read on this machine's TSC, beside the host's own `clock_gettime`.

#[cfg(not(all(target_arch = "x86_64", unix, not(loom))))]
fn main() {
    println!("This benchmark needs a Unix host with a TSC.");
}

#[cfg(all(target_arch = "x86_64", unix, not(loom)))]
fn main() {
    use std::arch::x86_64::{_mm_lfence, _rdtsc};
    use std::hint::black_box;
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    use std::thread;
    use std::time::{Duration, Instant};

    use syncclock::{Clock, Counter, CounterSpec, Frequency, Rate, Span, Timespec};

    struct Tsc;

    impl Counter for Tsc {
        #[inline]
        fn read(&self, _: u8) -> u64 {
            // SAFETY: every x86_64 has both instructions.
            unsafe {
                _mm_lfence();
                _rdtsc()
            }
        }
    }

    static CLOCK: Clock<Tsc> = Clock::new(Tsc);

    fn ours() -> i64 {
        black_box(Timespec::from(CLOCK.now())).tv_nsec
    }

    fn hosts() -> i64 {
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: the pointer is to a `timespec`, and the call only reads the clock.
        unsafe { libc::clock_gettime(libc::CLOCK_REALTIME, &mut time) };
        time.tv_nsec
    }

    /// The median of rounds that take turns, so that noise falls on both alike. A round is a tick
    /// long, and `between` runs before each.
    fn compare(name: &str, between: impl Fn()) {
        const READS: u32 = 300_000;
        let mut rounds = [Vec::new(), Vec::new()];
        for _ in 0..101 {
            for (read, rounds) in [hosts as fn() -> i64, ours].into_iter().zip(&mut rounds) {
                between();
                let (read, start) = (black_box(read), Instant::now());
                (0..READS).for_each(|_| _ = black_box(read()));
                rounds.push(start.elapsed().as_secs_f64() * 1e9 / f64::from(READS));
            }
        }
        let [hosts, ours] =
            rounds.map(|mut rounds| *rounds.select_nth_unstable_by(50, f64::total_cmp).1);
        let verdict = if ours <= hosts { "met" } else { "MISSED" };
        println!("{name:<28}{hosts:>7.1}{ours:>7.1}{:>7.2}  no slower: {verdict}", ours / hosts);
    }

    let (start, cycles) = (Instant::now(), Tsc.read(1));
    thread::sleep(Duration::from_millis(100));
    let frequency = Frequency::measured(Tsc.read(1) - cycles, start.elapsed().try_into().unwrap());
    CLOCK.start(Span::from_ratio(1, 100), CounterSpec::new(frequency)).unwrap();

    println!("Nanoseconds for UTC as a timespec, on this machine's TSC.");
    println!("{:<28}{:>7}{:>7}{:>7}  Target", "", "Host", "Ours", "Ratio");
    compare("one reader", || _ = CLOCK.hardclock());

    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            let start = Instant::now();
            for millis in (1..).take_while(|_| !done.load(Relaxed)) {
                thread::sleep(Duration::from_millis(millis).saturating_sub(start.elapsed()));
                CLOCK.lock().set_frequency(Rate::from_ppm(millis as i64 % 100));
                if millis % 10 == 0 {
                    CLOCK.hardclock();
                }
            }
        });
        compare("with a writer steering", || ());
        done.store(true, Relaxed);
    });
}
