//! Two processors read the clock while the second steers it.
//!
//! On virtual time QEMU runs one processor at a time, and changes over at a `pause` or when a timer
//! expires. The first pauses after each read, and the second's timer expires every microsecond or so.
//! They therefore interleave within a single correction, and the host cannot hold either up.

use crate::second_cpu;
use core::{
    hint::spin_loop,
    sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::SeqCst},
};
use syncclock::Span;
use syncclock_kernel::{
    clock::CLOCK,
    machine::apic::{self, Register},
    println, sleep,
};
use syncclock_pc::Pc;

const CORRECTIONS: i64 = 600;
const READS_BETWEEN: u32 = 20;
/// In nanoseconds. The prime keeps the changeovers from falling at the same places in each round.
const SLICE: u32 = 701;

const PERIODIC: u32 = 1 << 17;
const DIVIDE_BY_1: u32 = 0b1011;
const ANY_VECTOR: u32 = 64;

static STEEP: AtomicBool = AtomicBool::new(false);
static READY: AtomicBool = AtomicBool::new(false);
static STEERING: AtomicBool = AtomicBool::new(false);
static DONE: AtomicBool = AtomicBool::new(false);
/// The latest time that either has read, in nanoseconds.
static LATEST: AtomicI64 = AtomicI64::new(0);
static BACKWARD: AtomicU64 = AtomicU64::new(0);

pub fn run(steep: bool) {
    sleep::until(sleep::after(Span::from_secs(3)));
    STEEP.store(steep, SeqCst);
    second_cpu::start(steer);
    Pc::check_tsc(&CLOCK).unwrap();
    READY.store(true, SeqCst);

    let mut overlapping = 0;
    while !DONE.load(SeqCst) {
        overlapping += u32::from(STEERING.load(SeqCst));
        read();
        spin_loop();
    }
    println!("reads during a correction={overlapping}");
    println!("reads that went back={}", BACKWARD.load(SeqCst));
}

/// A read must not be before any that had ended when it began, on either processor.
fn read() {
    let earlier = LATEST.load(SeqCst);
    let now = CLOCK.monotonic().as_nanos();
    BACKWARD.fetch_add((now < earlier).into(), SeqCst);
    LATEST.fetch_max(now, SeqCst);
}

extern "C" fn steer() -> ! {
    CLOCK.platform().answer_tsc_check().unwrap();
    while !READY.load(SeqCst) {
        spin_loop();
    }
    // SAFETY: this processor never takes an interrupt.
    unsafe {
        apic::init();
        Register::Divider.write(DIVIDE_BY_1);
        Register::Timer.write(PERIODIC | ANY_VECTOR);
        Register::InitialCount.write(SLICE);
    }
    // Over one tick of 55 ms, the rate goes to and fro by 900 ppm or by 90 %.
    let size = Span::from_micros(if STEEP.load(SeqCst) { 50_000 } else { 50 });
    for round in 0..CORRECTIONS {
        STEERING.store(true, SeqCst);
        CLOCK.lock(|clock| clock.adjust(if round % 2 == 0 { size } else { -size }, 1)).unwrap();
        STEERING.store(false, SeqCst);
        (0..READS_BETWEEN).for_each(|_| read());
    }
    DONE.store(true, SeqCst);
    loop {
        x86_64::instructions::hlt();
    }
}
