//! Mills' `hardpps` (section 3.2.3): phase and frequency from a pulse per second.

use core::ops::Sub;

use crate::{Rate, Span, Status};

/// `MAXGLITCH`: how many pulses the glitch detector may hide.
const MAX_GLITCH: u8 = 30;
/// `PPS_VALID`: seconds without a pulse after which the signal is lost.
const VALID: u32 = 120;
/// `MAXTIME`.
const MAX_JITTER: Span = Span::from_micros(200);
/// `MAXFREQ`.
const MAX_FREQUENCY: Rate = Rate::from_ppm(100);
const MAX_WANDER: Rate = Rate::from_ppm(25);
/// `PPS_SHIFT` and `PPS_SHIFTMAX`: calibration takes 4 to 256 s.
const MIN_SHIFT: u8 = 2;
const MAX_SHIFT: u8 = 8;
/// 2^`PPS_AVG`: the weight of a new sample in an average is one part in this.
const AVERAGE: i64 = 4;

/// What the clock has learnt from the pulse per second. The counters wrap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::Zeroable)]
#[non_exhaustive]
pub struct PpsReport {
    /// The filtered offset: how far the clock is behind the pulses.
    pub offset: Span,
    /// `jitter`: the average spread of three offsets.
    pub jitter: Span,
    /// `ppsfreq`: the pulses' share of the frequency correction.
    pub frequency: Rate,
    /// `stabil`: the average spread of three frequency samples.
    pub stability: Rate,
    /// `shift`: a calibration takes 2 to this power seconds.
    pub shift: u8,
    /// `jitcnt`: pulses at which the jitter exceeded 200 µs.
    pub jitter_count: u32,
    /// `calcnt`: calibrations.
    pub calibration_count: u32,
    /// `errcnt`: calibrations that were discarded.
    pub error_count: u32,
    /// `stbcnt`: calibrations at which the stability exceeded 25 ppm.
    pub wander_count: u32,
}

/// The last three samples, newest first.
#[derive(Clone, Copy)]
struct Median<T>(Option<[T; 3]>);

impl<T: Copy + Ord + Sub<Output = T>> Median<T> {
    /// The median, and the distance between the other two. The first sample stands for all three.
    fn filter(&mut self, sample: T) -> (T, T) {
        let [b, c, _] = self.0.unwrap_or([sample; 3]);
        self.0 = Some([sample, b, c]);
        let (low, high) = (b.min(c), b.max(c));
        (sample.clamp(low, high), sample.max(high) - sample.min(low))
    }
}

/// What a pulse is judged against.
pub(crate) struct Circumstances {
    pub status: Status,
    pub tick: Span,
    /// The clock's frequency correction.
    pub frequency: Rate,
    /// Something else has lately offered the loop an offset.
    pub has_other_source: bool,
}

/// What the pulses ask for.
#[derive(Default)]
pub(crate) struct Wanted {
    /// An offset for the loop.
    pub offset: Option<Span>,
    /// A new frequency correction.
    pub frequency: Option<Rate>,
}

#[derive(Clone)]
pub(crate) struct Pps {
    pub report: PpsReport,
    /// `PPSSIGNAL`, `PPSJITTER`, `PPSWANDER` and `PPSERROR`.
    status: Status,
    offsets: Median<Span>,
    frequencies: Median<Rate>,
    /// The raw time of the pulse that opened this calibration.
    opened: Option<Span>,
    /// Seconds since the last pulse.
    silence: u32,
    /// Pulses hidden by the glitch detector so far.
    glitches: u8,
    /// Pulses in a row at which the jitter was excessive.
    jittery: u8,
    /// Calibrations in a row that ended within a quarter of a tick.
    steady: u8,
}

impl Pps {
    pub const NEW: Self = Self {
        report: PpsReport { shift: MIN_SHIFT, ..bytemuck::zeroed() },
        status: Status::empty(),
        offsets: Median(None),
        frequencies: Median(None),
        opened: None,
        silence: 0,
        glitches: 0,
        jittery: 0,
        steady: 0,
    };

    pub fn status(&self) -> Status {
        self.status
    }

    /// Takes a pulse that came at `raw`, and found the clock `offset` behind.
    pub fn pulse(&mut self, offset: Span, raw: Span, clock: &Circumstances) -> Wanted {
        self.silence = 0;
        let jitters = self.filter_phase(offset, clock.tick);
        self.status.insert(Status::PPSSIGNAL);
        self.status.set(Status::PPSJITTER, jitters);
        if self.is_suspect() {
            return Wanted::default();
        }
        let steers_phase = clock.status.contains(Status::PPSTIME);
        // A loop that is locked to the same pulses has the frequency already, from all of them and
        // not from two.
        let locked = steers_phase && !jitters && self.report.shift == MAX_SHIFT;
        let measured = self.calibrate(raw, clock);
        // The loop's own slewing looks like jitter while it pulls in, so jitter alone does not
        // stop the pulses from steering. They give way if there is another source of offsets.
        let gives_way = jitters && clock.has_other_source;
        Wanted {
            offset: (steers_phase && !gives_way).then_some(self.report.offset),
            // A calibration measures the oscillator itself, so it is the whole correction, and
            // nothing to add to one that is there already.
            frequency: measured.filter(|_| !locked).map(|rate| average(clock.frequency, rate)),
        }
    }

    /// Returns the oscillator's correction, when a calibration has measured it and may steer.
    fn calibrate(&mut self, raw: Span, clock: &Circumstances) -> Option<Rate> {
        let (seconds, elapsed) = self.end_calibration(raw)?;
        let miss = (seconds - elapsed - elapsed * self.report.frequency).abs();
        self.adapt_interval(miss, clock.tick);
        // The extra microsecond lets an oscillator right at the limit through.
        let too_fast = (seconds - elapsed).abs() > seconds * MAX_FREQUENCY + Span::from_micros(1);
        let discarded = too_fast || miss > clock.tick * 2;
        self.status.set(Status::PPSERROR, discarded);
        if discarded {
            self.report.error_count = self.report.error_count.wrapping_add(1);
            return None;
        }
        let median = self.filter_frequency((seconds - elapsed) / elapsed);
        self.status.set(Status::PPSWANDER, median.is_none());
        let median = median.filter(|_| clock.status.contains(Status::PPSFREQ))?;
        self.report.frequency = average(self.report.frequency, median);
        Some(median)
    }

    /// Says whether the signal has just been lost. The clock then coasts on its frequency.
    pub fn second(&mut self, seconds: u32) -> bool {
        self.silence = self.silence.saturating_add(seconds);
        let lost = self.timeout() == Some(0);
        if lost {
            (self.opened, self.status) = (None, Status::empty());
        }
        lost
    }

    pub fn timeout(&self) -> Option<u32> {
        self.status.contains(Status::PPSSIGNAL).then(|| VALID.saturating_sub(self.silence))
    }

    pub fn forget_phase(&mut self) {
        self.offsets = Median(None);
    }

    /// The glitch detector and the median filter. Returns whether the jitter is excessive.
    fn filter_phase(&mut self, offset: Span, tick: Span) -> bool {
        // The median stands for the last offset: the newest may be a glitch too small to latch.
        let last = if self.offsets.0.is_some() { self.report.offset } else { offset };
        if self.glitches == MAX_GLITCH {
            self.forget_phase();
        }
        let glitch = (offset - last).abs() > tick / 2 && self.glitches < MAX_GLITCH;
        self.glitches = if glitch { self.glitches + 1 } else { 0 };
        let (median, spread) = self.offsets.filter(if glitch { last } else { offset });
        let report = &mut self.report;
        report.offset = median;
        report.jitter += (spread - report.jitter) / AVERAGE;
        report.jitter_count = report.jitter_count.wrapping_add((report.jitter > MAX_JITTER).into());
        let jitters = report.jitter > MAX_JITTER / 2;
        self.jittery = if jitters { self.jittery.saturating_add(1) } else { 0 };
        jitters
    }

    /// Whether to pass this pulse over. At 18.2 Hz a glitch of 27 ms gets by the detector, and
    /// shows as a burst of jitter instead. Either is believed once it outlasts `MAXGLITCH`.
    fn is_suspect(&self) -> bool {
        self.glitches > 0 || (1..=MAX_GLITCH).contains(&self.jittery)
    }

    /// Ends the calibration if it is due, and returns its length in seconds and in raw time.
    /// Seconds are counted by the oscillator, so a missing pulse spoils nothing.
    fn end_calibration(&mut self, raw: Span) -> Option<(Span, Span)> {
        let elapsed = raw - *self.opened.get_or_insert(raw);
        let seconds = elapsed.round_secs();
        if seconds < 1 << self.report.shift {
            return None;
        }
        self.opened = Some(raw);
        self.report.calibration_count = self.report.calibration_count.wrapping_add(1);
        Some((Span::from_secs(seconds), elapsed))
    }

    /// Halves the calibration after a miss of a quarter tick, and doubles it after four hits.
    fn adapt_interval(&mut self, miss: Span, tick: Span) {
        let shift = &mut self.report.shift;
        (*shift, self.steady) = match self.steady {
            _ if miss > tick / 4 => ((*shift - 1).max(MIN_SHIFT), 0),
            3 => ((*shift + 1).min(MAX_SHIFT), 0),
            steady => (*shift, steady + 1),
        };
    }

    /// The median filter. Returns the median unless the samples wander.
    fn filter_frequency(&mut self, sample: Rate) -> Option<Rate> {
        let (median, spread) = self.frequencies.filter(sample);
        let report = &mut self.report;
        report.stability = average(report.stability, spread);
        let wanders = report.stability > MAX_WANDER;
        report.wander_count = report.wander_count.wrapping_add(wanders.into());
        (!wanders).then_some(median)
    }
}

fn average(old: Rate, sample: Rate) -> Rate {
    old + Rate::from_bits((sample - old).to_bits() / AVERAGE)
}
