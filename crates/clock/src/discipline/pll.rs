//! Mills' hybrid phase- and frequency-lock loop (section 3.2), with his parameters or Linux's.
//!
//! He divides a second's phase among its ticks by shifting. Here that share is a rate that lasts
//! the second, so the loop behaves the same at any tick rate, or with none.

use crate::{Rate, Span, Status};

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

/// An offset below this, a quarter of a nanosecond, is taken in one share. The loop then rests,
/// and a tickless clock stops asking for a call each second.
const NEGLIGIBLE: Span = Span::from_bits(1 << 32);

#[derive(Clone)]
pub(crate) struct Pll {
    /// The phase whose shares have not started.
    offset: Span,
    /// What the running share falls short by. Linux loses that; here it rejoins the offset.
    leftover: Span,
    /// The frequency correction, the pulses' share included.
    frequency: Rate,
    /// Seconds since the last update.
    interval: u32,
    /// Seconds since anything but the pulses last offered an offset.
    since_offer: u32,
    time_constant: u8,
    model: LoopModel,
}

impl Pll {
    pub const NEW: Self = Self {
        offset: Span::ZERO,
        leftover: Span::ZERO,
        frequency: Rate::ZERO,
        interval: 0,
        since_offer: u32::MAX,
        time_constant: 2,
        model: LoopModel::Linux,
    };

    pub fn offset(&self) -> Span {
        self.offset
    }

    pub fn frequency(&self) -> Rate {
        self.frequency
    }

    pub fn set_frequency(&mut self, frequency: Rate) {
        let limit = self.model.max_frequency();
        self.frequency = frequency.clamp(-limit, limit);
    }

    pub fn model(&self) -> LoopModel {
        self.model
    }

    pub fn time_constant(&self) -> u8 {
        self.time_constant
    }

    pub fn configure(&mut self, model: LoopModel, time_constant: u8) {
        (self.model, self.time_constant) = (model, time_constant.min(model.max_time_constant()));
        self.set_frequency(self.frequency);
    }

    pub fn second(&mut self, seconds: u32) {
        self.interval = self.interval.saturating_add(seconds);
        self.since_offer = self.since_offer.saturating_add(seconds);
    }

    pub fn restart_interval(&mut self) {
        self.interval = 0;
    }

    pub fn note_offer(&mut self) {
        self.since_offer = 0;
    }

    pub fn has_other_source(&self) -> bool {
        self.since_offer <= MAXSEC
    }

    /// Takes an offset in place of the last, and says whether the FLL had a part in the frequency.
    pub fn update(&mut self, offset: Span, status: Status) -> bool {
        let limit = self.model.max_phase();
        self.offset = offset.clamp(-limit, limit);
        let interval = core::mem::take(&mut self.interval);
        let (step, used_fll) = self.frequency_step(interval, status.contains(Status::FLL));
        if !status.contains(Status::FREQHOLD) {
            self.set_frequency(self.frequency + step);
        }
        used_fll
    }

    /// All that it has yet to ask for.
    pub fn owed(&self) -> Span {
        self.offset + self.leftover
    }

    /// What the next second takes from the offset, at most an eighth of a second, and by how much
    /// the phase that it adds falls short of that.
    fn next_second(&self, status: Status) -> (Span, Span) {
        if self.offset.abs() < NEGLIGIBLE {
            (self.owed(), Span::ZERO)
        } else if self.model == LoopModel::Mills && status.contains(Status::FLL | Status::MODE) {
            let most = self.model.max_phase() / i64::from(MINSEC);
            (self.offset.clamp(-most, most), Span::ZERO)
        } else {
            // Mills and Linux add this at so much a second, until the clock's own second is over.
            // That comes sooner by the same fraction.
            let taken = Span::from_bits(self.offset.to_bits() >> self.phase_shift());
            (taken, taken * Rate::from_bits(taken.to_bits() as i64))
        }
    }

    /// The phase that the loop wants added in the next second.
    pub fn share(&self, status: Status) -> Span {
        let (taken, short) = self.next_second(status);
        taken - short
    }

    /// Takes note that a share has started.
    pub fn take(&mut self, share: Span, status: Status) {
        let (taken, _) = self.next_second(status);
        (self.offset, self.leftover) = (self.owed() - taken, taken - share);
    }

    pub fn drop_offset(&mut self) {
        (self.offset, self.leftover) = (Span::ZERO, Span::ZERO);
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
        let fll = || (self.offset / (4 * i64::from(interval))).to_bits();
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
