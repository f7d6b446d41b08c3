//! Mills' `hardpps` (section 3.2.3): phase and frequency from a pulse per second.

use core::ops::Sub;

use crate::{Rate, Span, Stamp, Status, Timekeeper};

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

#[derive(Clone)]
pub(super) struct Pps {
    report: PpsReport,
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
        offsets: Median(None),
        frequencies: Median(None),
        opened: None,
        silence: 0,
        glitches: 0,
        jittery: 0,
        steady: 0,
    };

    pub fn frequency(&self) -> Rate {
        self.report.frequency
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

impl Timekeeper {
    /// Takes the on-time edge of a pulse per second, [stamped](crate::Clock::stamp) in its
    /// interrupt. [`Status::PPSTIME`] lets it steer the phase, and [`Status::PPSFREQ`] the
    /// frequency.
    pub fn hardpps(&mut self, pulse: Stamp) {
        self.discipline.pps.silence = 0;
        self.flag(Status::PPSSIGNAL, true);

        // Going by monotonic time keeps the stamp good across a step.
        let utc = self.scales.true_utc(pulse.monotonic).since_epoch();
        let offset = Span::from_secs(utc.round_secs()) - utc;
        let jitters = self.discipline.pps.filter_phase(offset, self.sum.tick);
        self.flag(Status::PPSJITTER, jitters);
        if self.discipline.pps.is_suspect() {
            return;
        }
        self.calibrate(pulse.raw);
        // The loop's own slewing looks like jitter while it pulls in, so jitter alone does not
        // stop the pulses from steering. They give way if there is another source of offsets.
        let gives_way = jitters && self.discipline.pll.has_other_source();
        if self.status().contains(Status::PPSTIME) && !gives_way {
            self.update_loop(self.discipline.pps.report.offset);
        }
    }

    fn calibrate(&mut self, raw: Span) {
        let (tick, steers) = (self.sum.tick, self.status().contains(Status::PPSFREQ));
        let locked =
            (self.pps_steers_phase() && self.pps().shift == MAX_SHIFT).then(|| self.frequency());
        let pps = &mut self.discipline.pps;
        let Some((seconds, elapsed)) = pps.end_calibration(raw) else { return };
        let sample = (seconds - elapsed) / elapsed;
        let miss = (seconds - elapsed - elapsed * pps.frequency()).abs();
        pps.adapt_interval(miss, tick);
        // The extra microsecond lets an oscillator right at the limit through.
        let too_fast = (seconds - elapsed).abs() > seconds * MAX_FREQUENCY + Span::from_micros(1);
        let discarded = too_fast || miss > tick * 2;
        if discarded {
            pps.report.error_count = pps.report.error_count.wrapping_add(1);
        } else {
            let median = pps.filter_frequency(sample);
            if let Some(median) = median.filter(|_| steers) {
                pps.report.frequency = average(pps.frequency(), median);
                // A loop that is locked to the same pulses has this correction already, from all
                // of them and not from two. The share then changes hands, and the total stays.
                self.set_frequency(locked.unwrap_or(self.frequency()));
            }
            self.flag(Status::PPSWANDER, median.is_none());
        }
        self.flag(Status::PPSERROR, discarded);
    }

    pub(super) fn pps_steers_phase(&self) -> bool {
        let status = self.status();
        status.contains(Status::PPSTIME | Status::PPSSIGNAL) && !status.contains(Status::PPSJITTER)
    }

    /// When the signal is lost the clock coasts on the frequency that it has.
    pub(super) fn pps_second(&mut self, seconds: u32) {
        let pps = &mut self.discipline.pps;
        pps.silence = pps.silence.saturating_add(seconds);
        if pps.silence >= VALID && self.scales.status().contains(Status::PPSSIGNAL) {
            pps.opened = None;
            let faults = Status::PPSJITTER | Status::PPSWANDER | Status::PPSERROR;
            self.flag(Status::PPSSIGNAL | faults, false);
        }
    }

    /// The state of the pulse-per-second discipline.
    pub fn pps(&self) -> PpsReport {
        self.discipline.pps.report
    }
}
