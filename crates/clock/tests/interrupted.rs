//! A writer that is interrupted after every instruction, as by an NMI, by a handler that lets time
//! pass and reads the clock. The processor's trap flag does the interrupting.
#![cfg(all(target_arch = "x86_64", target_os = "linux", not(loom)))]

use std::arch::asm;
use std::cell::{Cell, RefCell};

use syncclock::system::{Board, Config, SystemClock};
use syncclock::{
    ClockGuard, Counter, CounterSpec, Frequency, Instant, Leap, LeapMode, Rate, Scale, Span, Status,
};

const SCALES: [Scale; 6] =
    [Scale::Monotonic, Scale::Raw, Scale::BootTime, Scale::Tai, Scale::Utc, Scale::CoarseMonotonic];
const GIGAHERTZ: CounterSpec = CounterSpec::new(Frequency::from_hz(1_000_000_000));
const MIDNIGHT: Instant = Instant::from_unix(1_483_228_800);

/// Counter 1 counts nanoseconds, and counter 2 microseconds in 16 bits.
struct Time(Cell<u64>);

impl Counter for Time {
    fn read(&self, id: u8) -> u64 {
        if id == 1 { self.0.get() } else { self.0.get() / 1000 % 65_536 }
    }
}

type Clock = SystemClock<Board<Time>>;

struct Handler {
    clock: *const Clock,
    random: u64,
    /// Each interrupt takes 30 ns, and one in 500 this many more.
    stall: u64,
    last: [Span; SCALES.len()],
    interrupts: u32,
    fell: Option<(Scale, Span)>,
}

thread_local! {
    static HANDLER: RefCell<Option<Handler>> = const { RefCell::new(None) };
}

impl Handler {
    /// Reads at only some interrupts, since a writer that nobody disturbs takes another path.
    fn interrupt(&mut self, always: bool) {
        // SAFETY: `interrupted` keeps the clock alive for as long as the handler is there.
        let clock = unsafe { &*self.clock };
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let (draw, time) = (self.random >> 33, &clock.platform().counter().0);
        let stalls = draw % 500 == 0 && self.interrupts < 10_000;
        time.set(time.get() + 30 + if stalls { self.stall } else { 0 });
        self.interrupts += 1;
        if !(always || stalls || self.stall == 0) {
            return;
        }
        for (scale, last) in SCALES.into_iter().zip(&mut self.last) {
            let by_vdso =
                clock.page().read(scale, |id| (id != 0).then(|| clock.platform().read(id)));
            for now in by_vdso.into_iter().chain([clock.read(scale)]) {
                self.fell = self.fell.or((now < *last).then_some((scale, *last - now)));
                *last = now;
            }
        }
    }
}

extern "C" fn on_trap(_: libc::c_int) {
    HANDLER.with_borrow_mut(|handler| handler.as_mut().unwrap().interrupt(false));
}

#[inline(never)]
fn with_trap_flag(work: &dyn Fn()) {
    // SAFETY: the handler returns, and only this thread traps. The flag is cleared again.
    unsafe {
        libc::signal(libc::SIGTRAP, on_trap as *const () as usize);
        asm!("pushf", "or qword ptr [rsp], 0x100", "popf");
        work();
        asm!("pushf", "and qword ptr [rsp], -0x101", "popf");
    }
}

/// Runs `steer` on a clock that is `prepared` 50 ms before midnight: once with a read after every
/// instruction, and a few times with long interrupts.
fn interrupted(counter: CounterSpec, prepare: fn(&mut ClockGuard<'_>), steer: fn(&Clock)) {
    let longest = if counter.bits == 64 { 60_000_000 } else { 3_000_000 };
    for (random, stall) in [(1, 0), (2, longest), (3, longest), (4, longest / 6), (5, 100_000)] {
        let clock = Clock::new(Board::new(Time(Cell::new(0)), ()));
        clock.init(Config::new(counter).with_tick_rate(200)).unwrap();
        clock.lock(|keeper| {
            keeper.set_time(MIDNIGHT - Span::from_millis(50)).unwrap();
            keeper.set_status(Status::empty());
            prepare(keeper);
        });
        clock.tick();
        let last = SCALES.map(|scale| clock.read(scale));
        HANDLER.set(Some(Handler {
            clock: &clock,
            random,
            stall,
            last,
            interrupts: 0,
            fell: None,
        }));
        with_trap_flag(&|| steer(&clock));
        let mut handler = HANDLER.take().unwrap();
        // Some eight tries, where the lead has to grow from nothing.
        assert!((100..200_000).contains(&handler.interrupts), "{} steps", handler.interrupts);
        for _ in 0..2000 {
            handler.interrupt(true);
            clock.tick();
        }
        assert_eq!(handler.fell, None, "with stalls of {stall} ns");
    }
}

fn on_both_counters(prepare: fn(&mut ClockGuard<'_>), steer: fn(&Clock)) {
    let narrow = CounterSpec::new(Frequency::from_hz(1_000_000)).with_bits(16).with_id(2);
    [GIGAHERTZ, narrow].into_iter().for_each(|counter| interrupted(counter, prepare, steer));
}

fn race_ahead(keeper: &mut ClockGuard<'_>) {
    keeper.adjust(Span::from_secs(3600), 1000).unwrap();
}

#[test]
fn an_adjustment_that_nearly_stops_the_clock() {
    on_both_counters(
        |_| {},
        |clock| clock.lock(|it| it.adjust(Span::from_millis(-3990), 800)).unwrap(),
    );
}

#[test]
fn a_step_that_ends_a_fast_adjustment() {
    on_both_counters(race_ahead, |clock| clock.lock(|it| it.step(Span::from_nanos(1))).unwrap());
}

#[test]
fn a_tick_increment_that_alternates() {
    on_both_counters(
        |_| {},
        |clock| {
            for micros in [5500, 4500] {
                clock.lock(|it| it.set_tick_increment(Span::from_micros(micros))).unwrap();
            }
        },
    );
}

#[test]
fn ticks_while_the_loop_and_a_slew_run() {
    on_both_counters(
        |keeper| {
            keeper.set_status(Status::PLL);
            keeper.hardupdate(Span::from_millis(-400));
            keeper.adjtime(Span::from_micros(10)).unwrap();
        },
        |clock| (0..8).for_each(|_| _ = clock.tick()),
    );
}

#[test]
fn a_new_frequency_for_the_counter() {
    interrupted(GIGAHERTZ, race_ahead, |clock| {
        clock.lock(|it| it.set_counter_frequency(Frequency::from_hz(2_000_000_000))).unwrap();
    });
    on_both_counters(|_| {}, |clock| clock.detune(Rate::from_ppm(-1000)).unwrap());
}

#[test]
fn a_switch_to_a_counter_that_seems_slower() {
    interrupted(GIGAHERTZ, race_ahead, |clock| {
        let counter = CounterSpec::new(Frequency::from_hz(1_200_000)).with_bits(16).with_id(2);
        let (new, old) = (clock.platform().read(2), clock.platform().read(1));
        clock.lock(|it| it.switch_counter(counter, old, new)).unwrap();
    });
}

#[test]
fn a_suspend_and_a_resume() {
    on_both_counters(race_ahead, |clock| {
        clock.suspend().unwrap();
        clock.resume(Some(Span::ZERO)).unwrap();
    });
}

#[test]
fn a_held_or_smeared_leap_that_is_announced_at_the_last_moment() {
    let announce = |clock: &Clock| clock.lock(|it| it.announce_leap(Some(Leap::Insert)));
    interrupted(GIGAHERTZ, |keeper| keeper.set_leap_mode(LeapMode::Hold).unwrap(), announce);
    interrupted(GIGAHERTZ, |keeper| keeper.set_leap_mode(LeapMode::Smear).unwrap(), announce);
}

#[test]
fn a_deleted_second_that_is_withdrawn_at_the_last_moment() {
    interrupted(
        GIGAHERTZ,
        |keeper| {
            keeper.step(-Span::SECOND).unwrap();
            keeper.announce_leap(Some(Leap::Delete));
        },
        |clock| clock.lock(|it| it.announce_leap(None)),
    );
}
