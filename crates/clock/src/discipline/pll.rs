//! Mills' hybrid phase- and frequency-lock loop (section 3.2), with his parameters or Linux's.
//!
//! He divides a second's phase among its ticks by shifting. Here it is a slew at a rate, so the
//! loop behaves the same at any tick rate, and a second with 18 ticks leaves a little to the next.

use crate::keeper::Slew;
use crate::{Rate, Span, Status, Timekeeper};

/// Whose gains and limits the loop uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LoopModel {
    /// Linux: ±500 ms, ±500 ppm and time constants up to 10. The FLL adds to the PLL when updates
    /// are over 2048 s apart, or with [`Status::FLL`] at least 256 s.
    #[default]
    Linux,
    /// Mills: ±512 ms, ±512 ppm and time constants up to 6, each as stiff as Linux's plus 4. With
    /// [`Status::FLL`] and updates at least 16 s apart, the FLL replaces the PLL.
    Mills,
}

impl LoopModel {
    const fn max_phase(self) -> Span {
        match self {
            Self::Linux => const { Span::from_millis(500) },
            Self::Mills => const { Span::from_millis(512) },
        }
    }

    pub(crate) const fn max_frequency(self) -> Rate {
        match self {
            Self::Linux => const { Rate::from_ppm(500) },
            Self::Mills => const { Rate::from_ppm(512) },
        }
    }

    pub(crate) const fn max_time_constant(self) -> u8 {
        match self {
            Self::Linux => 10,
            Self::Mills => 6,
        }
    }
}

/// Mills' `MINSEC` and `MAXSEC`: the least interval of the FLL and the greatest of the PLL.
const MINSEC: u32 = 16;
const MAXSEC: u32 = 1024;

#[derive(Clone)]
pub(crate) struct Pll {
    /// The phase that has not yet been handed to the ticks.
    offset: Span,
    /// The loop's own share of the frequency.
    frequency: Rate,
    /// Seconds since the last update.
    interval: u32,
    /// Seconds since [`Timekeeper::hardupdate`] last offered an offset.
    since_offer: u32,
    time_constant: u8,
    model: LoopModel,
}

impl Pll {
    pub const NEW: Self = Self {
        offset: Span::ZERO,
        frequency: Rate::ZERO,
        interval: 0,
        since_offer: u32::MAX,
        time_constant: 2,
        model: LoopModel::Linux,
    };

    pub fn restart_interval(&mut self) {
        self.interval = 0;
    }

    pub fn has_other_source(&self) -> bool {
        self.since_offer <= MAXSEC
    }

    pub fn forget_phase(&mut self) {
        self.offset = Span::ZERO;
        self.restart_interval();
    }

    /// The loop removes 2^−this of its phase each second.
    fn phase_shift(&self) -> u8 {
        self.time_constant + if self.model == LoopModel::Mills { 6 } else { 2 }
    }

    /// The change of frequency for a new offset, and whether the FLL had a part in it.
    fn frequency_step(&self, interval: u32, fll_selected: bool) -> (Rate, bool) {
        // The offset is below 2⁶⁴ in its units and the interval is capped at 2¹³. Each result is at
        // most 2⁻⁵, since the cap is at most 2^(shift + 4) and the FLL's interval at least 16.
        let (offset, shift) = (self.offset.to_bits(), self.phase_shift());
        let pll = |cap: u32| (offset * i128::from(interval.min(cap))) >> (2 * shift + 4);
        let fll = || offset / i128::from(interval) / 4;
        let (step, used_fll) = match self.model {
            LoopModel::Mills if fll_selected && interval >= MINSEC => (fll(), true),
            LoopModel::Mills => (pll(MAXSEC), false),
            LoopModel::Linux if interval >= 256 && (fll_selected || interval > 2048) => {
                (pll(2 << shift) + fll(), true)
            }
            LoopModel::Linux => (pll(2 << shift), false),
        };
        (Rate::from_bits(step as i64), used_fll)
    }
}

impl Timekeeper {
    /// Mills' `hardupdate`: tells the loop that the clock is `offset` behind. The offset is clamped
    /// to the [model](LoopModel)'s limit. It is ignored without [`Status::PLL`], and while the
    /// pulse per second steers the phase.
    pub fn hardupdate(&mut self, offset: Span) {
        if self.status().contains(Status::PLL) {
            self.discipline.pll.since_offer = 0;
            if !self.pps_steers_phase() {
                self.update_loop(offset);
            }
        }
    }

    pub(super) fn update_loop(&mut self, offset: Span) {
        let (status, pll) = (self.status(), &mut self.discipline.pll);
        let limit = pll.model.max_phase();
        pll.offset = offset.clamp(-limit, limit);
        let interval = core::mem::take(&mut pll.interval);
        let (step, used_fll) = pll.frequency_step(interval, status.contains(Status::FLL));
        self.flag(Status::MODE, used_fll);
        if !status.contains(Status::FREQHOLD) {
            self.set_frequency(self.frequency() + step);
        }
    }

    pub(super) fn pll_second(&mut self, seconds: u32) {
        let (status, pll) = (self.status(), &mut self.discipline.pll);
        pll.interval = pll.interval.saturating_add(seconds);
        pll.since_offer = pll.since_offer.saturating_add(seconds);
        let share = if pll.model == LoopModel::Mills && status.contains(Status::FLL | Status::MODE)
        {
            let most = pll.model.max_phase() / i64::from(MINSEC);
            pll.offset.clamp(-most, most)
        } else {
            // Rounding towards zero lets either sign die away alike.
            let magnitude = Span::from_bits(pll.offset.abs().to_bits() >> pll.phase_shift());
            if pll.offset < Span::ZERO { -magnitude } else { magnitude }
        };
        pll.offset -= share;
        let remaining = self.sum.phase.remaining + share;
        let per_second = i64::try_from(remaining.abs().to_bits()).unwrap_or(i64::MAX);
        self.sum.phase = Slew { remaining, rate: Rate::from_bits(per_second) };
    }

    /// What the loop has yet to take of the last offset.
    pub fn offset(&self) -> Span {
        self.discipline.pll.offset
    }

    /// The frequency correction, the pulse per second's share included: the value to save.
    pub fn frequency(&self) -> Rate {
        self.discipline.pll.frequency + self.discipline.pps.frequency()
    }

    /// Sets or restores the frequency correction, clamped to the [model](LoopModel)'s limit. The
    /// loop takes what the pulse per second does not already supply.
    pub fn set_frequency(&mut self, frequency: Rate) {
        let limit = self.tolerance();
        self.discipline.pll.frequency =
            frequency.clamp(-limit, limit) - self.discipline.pps.frequency();
        self.apply_frequency();
    }

    /// The loop's time constant: each step up doubles its response time.
    pub fn time_constant(&self) -> u8 {
        self.discipline.pll.time_constant
    }

    /// Sets the time constant, clamped to the [model](LoopModel)'s limit.
    pub fn set_time_constant(&mut self, constant: u8) {
        self.discipline.pll.time_constant = constant.min(self.loop_model().max_time_constant());
    }

    /// Whose gains and limits the loop uses.
    pub fn loop_model(&self) -> LoopModel {
        self.discipline.pll.model
    }

    /// Chooses the gains and limits. The time constant and frequency are kept, within the limits.
    pub fn set_loop_model(&mut self, model: LoopModel) {
        self.discipline.pll.model = model;
        self.scales.tolerance = model.max_frequency().to_bits();
        self.set_time_constant(self.time_constant());
        self.set_frequency(self.frequency());
    }
}
