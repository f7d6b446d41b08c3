//! One source's tracker, and its opinion in the poll that is being decided.

use core::net::SocketAddr;

use syncclock::Span;

use super::combine::{Lean, Voice, square};
use super::tracker::Tracker;
use super::units::{from_seconds, seconds};
use crate::source::{Sample, Source};

/// The standard deviations of a tracker that count towards its source's interval.
const MARGIN: f64 = 4.0;

/// A bias counts as this much variance for its square, since it does not average out.
const BIAS_PENALTY: f64 = 4.0;

/// A poll can wait while the clock is expected to stay within this part of one sample's error. An
/// error below the first of these, in seconds, is always small, and one above the second never.
const AFFORDABLE: f64 = 0.4;
const SMALL: [f64; 2] = [20e-6, 500e-6];

/// What one source says of our clock now. Plain numbers are in seconds.
#[derive(Clone, Debug)]
pub(super) struct Opinion {
    pub error: Span,
    /// How far true time can be from `error`, if the source is honest.
    pub radius: Span,
    pub rate: f64,
    pub rate_variance: f64,
    /// The square of its likely bias, once the opinions have been compared.
    pub bias: f64,
    variance: f64,
    /// The part of the radius that no filter can see: half the floor, and the source's own bound.
    room: f64,
}

impl Opinion {
    pub fn admits(&self, error: Span) -> bool {
        (error - self.error).abs() <= self.radius
    }

    pub fn weight(&self) -> f64 {
        1.0 / (self.variance + BIAS_PENALTY * self.bias)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Slot {
    pub address: Option<SocketAddr>,
    pub tracker: Tracker,
    pub opinion: Option<Opinion>,
    lean: Lean,
}

impl Slot {
    pub const IDLE: Self =
        Self { address: None, tracker: Tracker::IDLE, opinion: None, lean: Lean::NONE };

    pub fn is_for(&self, source: &Source) -> bool {
        self.address == Some(source.report.address)
    }

    pub fn give_to(&mut self, source: &Source) {
        (self.address, self.lean) = (Some(source.report.address), Lean::NONE);
        self.tracker.forget();
    }

    /// Its opinion at `raw` of a clock that is `ours` ahead of that. `sample` is its latest.
    pub fn opine(&self, sample: &Sample, raw: Span, ours: Span) -> Option<Opinion> {
        let belief = self.tracker.belief(raw);
        let error = self.tracker.lead(&belief)? - ours;
        let floor = self.tracker.path.floor();
        let room = floor / 2.0 + seconds(sample.reply.root_distance() + sample.reply.resolution());
        Some(Opinion {
            error,
            radius: from_seconds(room + MARGIN * libm::sqrt(belief.offset_variance)),
            rate: belief.rate,
            rate_variance: belief.rate_variance,
            bias: 0.0,
            variance: belief.offset_variance,
            room,
        })
    }

    /// Its opinion, counted from `base`.
    pub fn voice(&self, base: Span) -> Option<Voice> {
        let &Opinion { error, variance, room, .. } = self.opinion.as_ref()?;
        Some(Voice { offset: seconds(error - base), variance, room, lean: self.lean })
    }

    /// Notes the error that the sources have found together.
    pub fn note_result(&mut self, error: Span) {
        if let Some(opinion) = &self.opinion {
            self.lean.note(seconds(opinion.error - error));
        }
    }

    /// Whether the next sample can wait until `raw`.
    pub fn affords(&self, raw: Span) -> bool {
        let allowed =
            (AFFORDABLE * libm::sqrt(self.tracker.path.jitter())).clamp(SMALL[0], SMALL[1]);
        self.tracker.belief(raw).offset_variance < square(allowed)
    }
}
