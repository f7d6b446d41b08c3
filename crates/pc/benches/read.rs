//! Nanoseconds for a read of the clock on this machine's TSC, beside the host's own `clock_gettime`.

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

    use syncclock::system::SystemClock;
    use syncclock::{Frequency, Rate, Timespec};
    use syncclock_pc::{Chips, Hardware, Pc};

    /// A PC with this machine's TSC and no other chip.
    struct Host;

    impl Hardware for Host {
        #[inline]
        fn tsc(&self) -> u64 {
            // SAFETY: every x86_64 has both instructions.
            unsafe {
                _mm_lfence();
                _rdtsc()
            }
        }

        fn inb(&self, _: u16) -> u8 {
            0xff
        }

        fn outb(&self, _: u16, _: u8) {}

        fn without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T {
            work()
        }
    }

    static CLOCK: SystemClock<Pc<Host>> = SystemClock::new(Pc::with_hardware(Host));

    fn ours() -> i64 {
        black_box(Timespec::from(CLOCK.now())).tv_nsec
    }

    fn hosts() -> i64 {
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: the pointer is to a `timespec`, and the call only reads the clock.
        unsafe { libc::clock_gettime(libc::CLOCK_REALTIME, &mut time) };
        time.tv_nsec
    }

    /// Nanoseconds for each of many reads.
    fn time(read: fn() -> i64) -> f64 {
        const READS: u32 = 100_000;
        let (read, start) = (black_box(read), Instant::now());
        (0..READS).for_each(|_| _ = black_box(read()));
        start.elapsed().as_secs_f64() * 1e9 / f64::from(READS)
    }

    /// The same while another thread reads too.
    fn time_with_another(read: fn() -> i64) -> f64 {
        let (started, done) = (AtomicBool::new(false), AtomicBool::new(false));
        thread::scope(|scope| {
            scope.spawn(|| {
                started.store(true, Relaxed);
                while !done.load(Relaxed) {
                    black_box(read());
                }
            });
            while !started.load(Relaxed) {
                std::hint::spin_loop();
            }
            let nanos = time(read);
            done.store(true, Relaxed);
            nanos
        })
    }

    /// The median of rounds that take turns, so that noise falls on both alike.
    fn compare(name: &str, round: impl Fn(fn() -> i64) -> f64) {
        let mut rounds = [Vec::new(), Vec::new()];
        for _ in 0..301 {
            for (read, rounds) in [hosts as fn() -> i64, ours].into_iter().zip(&mut rounds) {
                CLOCK.tick();
                rounds.push(round(read));
            }
        }
        let [hosts, ours] =
            rounds.map(|mut rounds| *rounds.select_nth_unstable_by(150, f64::total_cmp).1);
        let verdict = if ours <= hosts { "met" } else { "MISSED" };
        println!("{name:<28}{hosts:>7.1}{ours:>7.1}{:>7.2}  no slower: {verdict}", ours / hosts);
    }

    let (start, cycles) = (Instant::now(), Host.tsc());
    thread::sleep(Duration::from_millis(100));
    let frequency = Frequency::measured(Host.tsc() - cycles, start.elapsed().try_into().unwrap());
    let mut chips = Chips::new();
    (chips.own_tick, chips.tsc_frequency) = (true, Some(frequency));
    // SAFETY: `Host` touches no port.
    CLOCK.init(unsafe { chips.claim() }.with_tick_rate(100)).unwrap();

    println!("Nanoseconds for the clock's UTC as a timespec, on this machine's TSC.");
    println!("{:<28}{:>7}{:>7}{:>7}  Target", "", "Host", "Ours", "Ratio");
    compare("one reader", time);
    compare("two readers", time_with_another);

    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            let start = Instant::now();
            for millis in (1..).take_while(|_| !done.load(Relaxed)) {
                thread::sleep(Duration::from_millis(millis).saturating_sub(start.elapsed()));
                CLOCK.lock(|it| it.set_frequency(Rate::from_ppm(millis as i64 % 100)));
                if millis % 10 == 0 {
                    CLOCK.tick();
                }
            }
        });
        compare("with a writer steering", time);
        done.store(true, Relaxed);
    });
}
