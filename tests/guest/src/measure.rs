//! Compares the clock with true time and with the RTC. Each job prints `name=value` lines, in
//! nanoseconds or counts, and leaves the verdict to the test.

use syncclock::Span;
use syncclock_kernel::{clock::CLOCK, idle::wait_for, machine::interrupts, println, sleep, tick};
use x86_64::instructions::{interrupts::without_interrupts, port::Port};

/// By then the clock has found the RTC's second edge.
const SETTLED: Span = Span::from_secs(3);

pub fn tick_rate() {
    pause(SETTLED);
    wait_for_rtc_edge();
    let (mut ticks, mut seconds, mut last) = (0, 0, rtc_second());
    while seconds < 300 {
        wait_for_tick();
        ticks += 1;
        let second = rtc_second();
        seconds += u32::from(core::mem::replace(&mut last, second) != second);
    }
    println!("ticks={ticks}");
}

pub fn ten_minutes() {
    pause(SETTLED);
    println!("first edge={}", error_at_rtc_edge());
    let start = lead();
    pause(Span::from_secs(60));
    let after_a_minute = lead();
    pause(Span::from_secs(540));
    println!("gained={}\ngained in the last 540 s={}", lead() - start, lead() - after_a_minute);
    println!("last edge={}", error_at_rtc_edge());
}

/// The counts start at boot, so they include all that the clock does while it settles.
pub fn idle_hour() {
    pause(SETTLED);
    let start = lead();
    pause(Span::from_secs(3600));
    println!("gained={}\ntimer interrupts={}", lead() - start, tick::taken());
    println!("device interrupts={}", interrupts::taken());
    println!("last edge={}", error_at_rtc_edge());
}

/// Works for a while after a long sleep, without ever halting.
pub fn busy() {
    pause(Span::from_secs(100));
    let (end, mut stalest) = (true_time() + 200_000_000, 0);
    while true_time() < end {
        stalest = stalest.max((CLOCK.now() - CLOCK.coarse()).as_nanos());
        // SAFETY: these do nothing, which QEMU does quickly.
        unsafe { core::arch::asm!(".rept 4000", "nop", ".endr") };
    }
    println!("stalest coarse time={stalest}");
}

/// The longest is beyond the range of the APIC's timer.
pub fn sleeps() {
    pause(SETTLED);
    for micros in [100, 59_000, 61_000, 5_000_000, 700_000_000] {
        let deadline = sleep::after(Span::from_micros(micros));
        sleep::until(deadline);
        println!("late after {micros} us={}", (CLOCK.monotonic() - deadline.at).as_nanos());
    }
}

pub fn interrupts_off() {
    pause(SETTLED);
    let start = lead();
    without_interrupts(|| {
        let end = true_time() + 1_000_000_000;
        while true_time() < end {
            // SAFETY: these do nothing, which QEMU does quickly.
            unsafe { core::arch::asm!(".rept 400", "nop", ".endr") };
        }
        println!("gained meanwhile={}", lead() - start);
    });
    pause(Span::SECOND);
    println!("gained afterwards={}", lead() - start);
}

/// Reads from just before a tick to just after it, while each tick changes the rate by a third.
pub fn back_to_back() {
    pause(SETTLED);
    let (mut reads, mut least, mut most) = (0, i64::MAX, i64::MIN);
    for round in 0..20 {
        wait_for_tick();
        let by = Span::from_millis(if round % 2 == 0 { 18 } else { -18 });
        CLOCK.lock(|clock| clock.adjust(by, 1)).unwrap();
        for _ in 0..2 {
            let start = true_time();
            pause_raw(Span::from_millis(54));
            let (mut last_true, mut last) = (true_time(), CLOCK.now());
            while true_time() - start < 55_500_000 {
                let (before, now) = (true_time(), CLOCK.now());
                let advance = (now - last).as_nanos();
                least = least.min(if now < last { -1 } else { advance });
                most = most.max(advance - (true_time() - last_true) * 4 / 3);
                (last_true, last, reads) = (before, now, reads + 1);
            }
        }
    }
    println!("reads={reads}\nleast advance={least}\nlargest jump={most}");
}

pub fn adjustments() {
    pause(SETTLED);
    let steered = || CLOCK.lock(|clock| clock.now().since_epoch() - clock.raw()).as_nanos();
    for (nanos, ticks) in
        [(1_000_000_007, 91), (-250_000_001, 18), (30_000_000, 1), (-30_000_000, 1), (7, 3)]
    {
        let start = steered();
        CLOCK.lock(|clock| clock.adjust(Span::from_nanos(nanos), ticks)).unwrap();
        (0..ticks + 3).for_each(|_| wait_for_tick());
        println!("{nanos} over {ticks}={}", steered() - start);
    }
}

/// On virtual time the TSC counts true nanoseconds.
fn true_time() -> i64 {
    // SAFETY: every x86_64 processor has the instruction.
    unsafe { core::arch::x86_64::_rdtsc() as i64 }
}

/// How far UTC is ahead of true time.
fn lead() -> i64 {
    without_interrupts(|| CLOCK.now().since_epoch().as_nanos() - true_time())
}

fn pause(span: Span) {
    sleep::until(sleep::after(span));
}

fn pause_raw(span: Span) {
    sleep::until(syncclock::Deadline { scale: syncclock::Scale::Raw, at: CLOCK.raw() + span });
}

/// Only the timer interrupt moves the coarse clock.
fn wait_for_tick() {
    let before = CLOCK.coarse();
    wait_for(|| (CLOCK.coarse() != before).then_some(()));
}

/// The RTC's seconds register, read without the driver.
fn rtc_second() -> u8 {
    // SAFETY: the driver selects a register before each access, and cannot run in between.
    without_interrupts(|| unsafe {
        Port::new(0x70).write(0_u8);
        Port::new(0x71).read()
    })
}

/// Returns within 0.1 ms after the RTC's second changes.
fn wait_for_rtc_edge() {
    let before = rtc_second();
    while rtc_second() == before {
        pause(Span::from_micros(90));
    }
}

/// How far the clock is ahead of the RTC, taking the nearest time with the same second of the
/// minute.
fn error_at_rtc_edge() -> i64 {
    const MINUTE: i64 = 60_000_000_000;
    wait_for_rtc_edge();
    let (now, bcd) = (CLOCK.now().since_epoch().as_nanos(), i64::from(rtc_second()));
    (now - (bcd / 16 * 10 + bcd % 16) * 1_000_000_000 + MINUTE / 2).rem_euclid(MINUTE) - MINUTE / 2
}
