//! The banner, and the screen's page of status.

use core::fmt::{self, Display, Write};
use heapless::String;
use spin::mutex::SpinMutex;
use syncclock::{Instant, Rate, Span};
use syncclock_kernel::{
    clock::{self, CLOCK},
    idle::Task,
    machine::interrupts,
    screen::{self, Ink, Page},
    tick,
};

static DRAW: Task = Task::new();
/// Interrupt handlers do not take this lock.
static RTC_SECONDS: SpinMutex<Option<RtcSeconds>> = SpinMutex::new(None);

/// A run of the RTC's seconds, in which it was not written.
struct RtcSeconds {
    writes: u32,
    /// The raw times at which the run starts and ends.
    first: Span,
    last: Span,
    /// Negative until the run has started.
    count: i64,
}

/// What ticks and what counts, and why.
pub fn banner() -> impl Display {
    fmt::from_fn(|f| {
        write!(f, "syncclock: {}", tick::Source)?;
        let Some(counter) = CLOCK.counter_reports().find(|counter| counter.in_use) else {
            return Ok(());
        };
        let (kind, hertz) = (counter.kind, counter.frequency.as_hz());
        let why = if clock::chosen_counter() == Some(kind) { "as asked" } else { "the best here" };
        write!(
            f,
            ".\nThe clock counts with the {kind}, {why}: {hertz} Hz, {}.",
            counter.calibration
        )
    })
}

/// If there is a screen, has the page drawn at each second.
pub fn init() {
    if screen::is_open() {
        DRAW.start(draw);
        DRAW.wake();
    }
}

fn draw() {
    clock::print_warnings();
    let now = CLOCK.reading();
    let (stamp, mut page) = (now.stamp(), Page::default());
    let into_second = stamp.utc - Instant::from_unix(stamp.utc.unix_seconds());
    DRAW.wake_by(stamp.raw + Span::SECOND - into_second);

    page.line(Ink::Dim, format_args!("{}\n", banner()));
    if let (Ok(utc), Ok(local)) = (now.date_time(), now.local()) {
        page.line(Ink::Plain, format_args!("UTC         {utc:.0}\nLocal       {local:.0}"));
    }
    let up = stamp.raw.floor_secs();
    page.line(
        Ink::Plain,
        format_args!(
            "Running     {}:{:02}:{:02}\nInterrupts  {} from timers, {} from devices through the {}\n",
            up / 3600,
            up / 60 % 60,
            up % 60,
            tick::taken(),
            interrupts::taken(),
            interrupts::controller(),
        ),
    );
    counters(&mut page);
    page.finish();
}

fn counters(page: &mut Page) {
    let mut row = |ink, [name, hertz, on_clock, on_rtc, state]: [&dyn Display; 5]| {
        let [name, hertz, on_clock, on_rtc] = [name, hertz, on_clock, on_rtc].map(cell);
        page.line(ink, format_args!("{name:<10}{hertz:>12}{on_clock:>15}{on_rtc:>13}  {state}"));
    };
    let reference = CLOCK.counter_reports().find(|counter| counter.in_use);
    let reference = reference.map(|counter| cell(counter.kind)).unwrap_or_default();
    row(Ink::Dim, [&"Counter", &"Hz", &format_args!("ppm on {reference}"), &"ppm on RTC", &""]);

    let rtc = rtc_rate();
    for counter in CLOCK.counter_reports() {
        let rate = if counter.in_use { Some(Rate::ZERO) } else { counter.rate };
        let on_rtc = rate.zip(rtc).map(|(rate, rtc)| rate - rtc);
        let (ink, state): (_, &dyn Display) = match &counter.fault {
            Some(fault) => (Ink::Warning, fault),
            None => (Ink::Plain, if counter.in_use { &"in use" } else { &"" }),
        };
        row(ink, [&counter.kind, &counter.frequency.as_hz(), &ppm(rate), &ppm(on_rtc), state]);
    }
    let trusted = CLOCK.rtc(|rtc| rtc.report().error.is_none());
    let (ink, state) = if trusted { (Ink::Plain, "") } else { (Ink::Warning, "not trusted") };
    row(ink, [&"RTC", &1, &ppm(rtc), &ppm(rtc.map(|_| Rate::ZERO)), &state]);
}

/// What the RTC has gained on raw time, since boot or since it was last written.
fn rtc_rate() -> Option<Rate> {
    CLOCK.request_rtc_interrupt().ok()?;
    let (edge, writes) = (clock::last_rtc_edge()?, CLOCK.rtc(|rtc| rtc.report().writes));
    let mut seconds = RTC_SECONDS.lock();
    seconds.take_if(|run| run.writes != writes);
    let run = seconds.get_or_insert(RtcSeconds { writes, first: edge, last: edge, count: -1 });
    // The edge that is first seen may be from before the write, or have waited for the boot to end.
    if run.count < 0 && edge != run.last {
        (run.first, run.count) = (edge, 0);
    } else {
        run.count += (edge - run.last).round_secs();
    }
    run.last = edge;
    let elapsed = run.last - run.first;
    (run.count > 0).then(|| (Span::from_secs(run.count) - elapsed) / elapsed)
}

/// A value as text, which can be padded.
fn cell(value: impl Display) -> String<16> {
    let mut text = String::new();
    let _ = write!(text, "{value}");
    text
}

/// A rate to a hundredth of a ppm, or a dash while it is not known.
fn ppm(rate: Option<Rate>) -> impl Display {
    fmt::from_fn(move |f| {
        let Some(ppt) = rate.map(Rate::as_ppt) else { return f.write_char('-') };
        let hundredths = (ppt.abs() + 5000) / 10_000;
        let sign = if ppt < 0 && hundredths > 0 { '-' } else { '+' };
        write!(f, "{sign}{}.{:02}", hundredths / 100, hundredths % 100)
    })
}
