//! The core's reads, and every way to steer it. A steering call counts with its lock and unlock.

use core::hint::black_box;

use syncclock::zone::Zone;
use syncclock::{
    Adjustment, Deadline, Frequency, Leap, LeapMode, LoopModel, Rate, Scale, ScheduledStep, Series,
    Span, Status, SyncFlags, Timecode,
};

use crate::bench::{Bench, MEGAHERTZ, MIDNIGHT, SCENES, pass, stage, started, tick_after, zone};
use crate::files;
use crate::paint::{measure, measure_locked, measure_methods};

const DAY: Span = Span::from_secs(86_400);
const MILLISECOND: Span = Span::from_millis(1);

pub fn run() {
    for (mode, leap) in SCENES {
        // Before the leap, inside it, after the scheduled step, and when all is long overdue.
        for untended in [100_000, 2_000_000, 4_000_000, 200_000_000_000] {
            let scene = || {
                let clock = started();
                clock.lock(|it| stage(it, mode, leap));
                pass(&clock, untended);
                clock
            };
            read(&scene());
            inspect(scene);
            steer(scene);
        }
    }
    follow_pulses_and_timecodes();
}

fn read(clock: &Bench) {
    use Scale::{BootTime, CoarseMonotonic, CoarseUtc, Monotonic, Raw, Tai, Utc};
    let (reading, count) =
        (measure!("Clock::reading", clock.reading()), clock.platform().counter().0.get());
    for scale in [Utc, Monotonic, Raw, BootTime, Tai, CoarseUtc, CoarseMonotonic] {
        let deadline = Deadline { scale, at: clock.read(scale) + DAY };
        measure_methods!("Clock", clock; read(scale), time_until(deadline));
        measure_methods!("Reading", reading; get(scale));
        measure_methods!("TimePage", clock.page();
            read(scale, |_| Some(count)), try_read(scale, |_| Some(count)));
    }
    measure_methods!("Clock", clock;
        now(), coarse(), monotonic(), raw(), boot_time(), tai(), interval(), stamp());
    measure_methods!("Reading", reading;
        utc(), date_time(), local(), microtime(), tai_offset(), state(), leap_state(), interval(),
        stamp());

    let now = reading.utc();
    for zone in [zone(), files::zone()] {
        measure_methods!("Zone", zone;
            offset_at(now), name_at(now), is_daylight_at(now), next_transition(now), to_local(now),
            to_utc(now), to_utc_near(now, now), fields(now));
    }
    let table = files::leap_table();
    measure_methods!("LeapTable", table; tai_offset_at(now), next_leap(now));
}

fn inspect(scene: impl Fn() -> Bench) {
    let mut clock = scene();
    measure!("SystemClock::lock", clock.lock(|_| ()));
    clock = scene();
    measure!("SystemClock::try_lock", clock.try_lock(|_| ()));
    measure_locked!(clock, before: clock = scene(), after: {};
        reading(), now(), clock(), ticks(), rate(), pending(), adjustment(), slew_remaining(),
        scheduled_step(), max_error(), status(), offset(), frequency(), pps(), external_state());
}

fn steer(scene: impl Fn() -> Bench) {
    let adjustment = Adjustment { count: 9, value: MILLISECOND, gross_correction: -MILLISECOND };
    let step = ScheduledStep { at: MIDNIGHT, offset: DAY };
    let (zone, count) = (zone(), scene().platform().counter().0.get());
    let table = files::leap_table();
    let mut clock;
    measure_locked!(clock,
        before: clock = scene(),
        after: (0..5).for_each(|_| tick_after(&clock, 700_000));
        set_time(MIDNIGHT - DAY), step(DAY), catch_up(DAY), resume(DAY), schedule_step(Some(step)),
        adjtime(DAY), adjust(MILLISECOND, 7), set_adjustment(adjustment),
        set_tick_increment(MILLISECOND * 11), set_sync_flags(SyncFlags::ACTIVE),
        announce_leap(None), announce_leap(Some(Leap::Delete)), set_leap_mode(LeapMode::Smear),
        set_leap_table(Some(table)), set_leap_table(None),
        set_tai_offset(37), set_status(Status::FLL), set_max_error(MILLISECOND),
        set_estimated_error(MILLISECOND), set_zone(zone), set_zone_holding_local(Zone::UTC),
        hardupdate(DAY), set_frequency(Rate::from_ppm(9)), set_time_constant(0),
        set_loop_model(LoopModel::Mills), set_series(Series::G), use_external_clock(true),
        systemclock_set(6, 1_000_000, None), systemclock_set(3, -9_000_000_000, None),
        systemclock_set(7, MIDNIGHT.julian_timestamp(), None), systemclock_set(9, 1000, None),
        set_counter_frequency(Frequency::from_hz(1_000_100)),
        switch_counter(MEGAHERTZ.with_id(2), count, count),
    );
}

/// The source is 20 ppm slow, jumps a little and then far, and at last fails.
fn follow_pulses_and_timecodes() {
    let clock = started();
    clock.lock(|it| stage(it, LeapMode::Smear, Leap::Insert));
    clock.lock(|it| it.set_status(Status::PLL | Status::PPSFREQ | Status::PPSTIME | Status::INS));
    clock.lock(|it| it.use_external_clock(true));
    tick_after(&clock, 500_000);
    for second in 0..2500 {
        tick_after(&clock, 1_000_020);
        let jump = match second {
            ..1200 => 0,
            1200..1300 => 5,
            _ => 5000,
        };
        let (stamp, into_year) = (clock.stamp(), Span::from_secs(second + jump));
        let timecodes = [Timecode::Utc(MIDNIGHT + into_year), Timecode::InYear(into_year)];
        let timecode = black_box(timecodes[second as usize % 2]);
        measure_locked!(clock;
            hardpps(stamp), external_timecode(timecode, stamp, MILLISECOND));
        if second % 100 == 0 {
            read(&clock);
        }
    }
    measure_locked!(clock; external_fault(), use_external_clock(false));
    tick_after(&clock, 200_000_000);
}
