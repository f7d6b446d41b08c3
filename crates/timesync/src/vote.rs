//! NetWare's algorithm: which sources count, and what they say together.

use core::net::SocketAddr;

use syncclock::{Rate, Span, Stamp};

use crate::ServerType;
use crate::sample::Sample;
use crate::source::{Condition, Source};

const TEN_YEARS: Span = Span::from_secs(3653 * 86_400);

/// What a poll has found, by either algorithm.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Verdict {
    /// How far network time is ahead of our clock.
    pub error: Span,
    /// The part of the error that this server corrects.
    pub correction: Span,
    /// How much faster than our raw clock network time runs, in precision mode.
    pub frequency: Option<Rate>,
    pub synchronized: bool,
    /// A bound on the clock's error, before and after the correction.
    pub max_error: Span,
    pub estimated_error: Span,
    /// The source that our stratum derives from; `None` if no better clock than ours has a say.
    pub upstream: Option<(SocketAddr, Sample)>,
}

/// The server that weighs the samples.
#[derive(Clone, Copy)]
pub(crate) struct Voter {
    pub server_type: ServerType,
    pub precise: bool,
    pub radius: Span,
    pub now: Stamp,
    /// It has set its clock from the network.
    pub contacted: bool,
    /// It has not, and has only just started.
    pub starting: bool,
}

impl Voter {
    /// Whether a sample counts, and if not, why.
    pub fn judge(&self, sample: &Sample) -> Condition {
        let needs_synchronized = sample.reply.mark().is_none() || self.precise;
        if self.server_type.is_source() && !sample.server_type().is_source() {
            Condition::Secondary
        } else if needs_synchronized && !sample.is_synchronized() {
            Condition::Unsynchronized
        } else if sample.is_starting() && !self.heeds_starting(sample) {
            Condition::Starting
        } else if self.contacted && sample.offset(self.now).abs() > TEN_YEARS {
            Condition::OutOfRange
        } else {
            Condition::Used
        }
    }

    /// A newcomer must not disturb the network, and two newcomers must not swap their times: the
    /// lesser type gives way, and between equals the earlier clock, so that neither goes back.
    fn heeds_starting(&self, sample: &Sample) -> bool {
        let (ours, offset) = (self.server_type, sample.offset(self.now));
        if self.contacted {
            offset.abs() < self.radius
        } else {
            let outranked = (sample.server_type(), offset + sample.delay) >= (ours, Span::ZERO);
            !ours.is_source() || self.starting && outranked
        }
    }

    /// The sample to follow. It is the first, except that a settled source goes before
    /// a starting one, and a near one before one that is ten years out.
    pub fn first_choice(&self, sources: &[Source]) -> Option<(SocketAddr, Sample)> {
        ballots(sources).min_by_key(|(_, sample)| self.drawbacks(sample))
    }

    /// Whether a Secondary need ask no further down its list.
    pub fn is_content_with(&self, sample: &Sample) -> bool {
        self.judge(sample) == Condition::Used && self.drawbacks(sample) == (false, false)
    }

    fn drawbacks(&self, sample: &Sample) -> (bool, bool) {
        (sample.is_starting(), sample.offset(self.now).abs() > TEN_YEARS)
    }

    /// `None` if no source counts, and the server may not vouch for itself.
    pub fn decide(&self, sources: &[Source]) -> Option<Verdict> {
        let ours = self.server_type;
        let offset = |sample: &Sample| sample.offset(self.now);
        let first = self.first_choice(sources);
        let (error, upstream) = match ours {
            ServerType::Single => (Span::ZERO, None),
            ServerType::Secondary => (offset(&first?.1), first),
            ServerType::Primary | ServerType::Reference => {
                first?;
                // The average includes our own clock, at an offset of zero.
                let (mut sum, mut total) = (Span::ZERO, i64::from(ours.weight()));
                for (_, sample) in ballots(sources) {
                    let weight = i64::from(sample.server_type().weight());
                    (sum, total) = (sum + offset(&sample) * weight, total + weight);
                }
                // Only a Reference is upstream: Primaries would count each other's strata up.
                let above = |s: &Sample| {
                    !ours.is_reference() && s.server_type().is_reference() && s.is_synchronized()
                };
                let references = ballots(sources).filter(|(_, sample)| above(sample));
                (sum / total, references.min_by_key(|(_, sample)| sample.distance()))
            }
        };
        let correction = match ours {
            ServerType::Secondary => error,
            ServerType::Primary => error / 2,
            ServerType::Reference | ServerType::Single => Span::ZERO,
        };
        let apart = |sample: &Sample| offset(sample).abs().max((offset(sample) - correction).abs());
        let max_error = match upstream {
            Some((_, sample)) => apart(&sample) + sample.distance(),
            None if ours.is_reference() => Span::ZERO,
            None => ballots(sources).map(|(_, s)| apart(&s) + s.delay / 2).max()?,
        };
        let vouched = ours.is_source() || upstream.is_some_and(|(_, s)| s.is_synchronized());
        Some(Verdict {
            error,
            correction,
            frequency: None,
            synchronized: vouched && error.abs() < self.radius,
            max_error,
            estimated_error: error.abs().min(max_error),
            upstream,
        })
    }
}

pub(crate) fn ballots(sources: &[Source]) -> impl Iterator<Item = (SocketAddr, Sample)> {
    sources.iter().filter_map(|source| Some((source.report.address, *source.ballot()?)))
}
