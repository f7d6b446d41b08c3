//! Classic mode: combines the candidates by NetWare's weighted vote.

use syncclock::{Span, Stamp};

use super::selection::{NoUpdate, Selection, SystemPeer};
use crate::server::LOCAL_STRATUM;
use crate::settings::{ServerType, Settings};
use crate::source::{Condition, Sample, Source, candidates, indexed_candidates, weight_margin};

#[inline(never)]
pub(crate) fn decide(
    sources: &mut [Source],
    settings: &Settings,
    now: &Stamp,
) -> Result<Selection, NoUpdate> {
    let ours = settings.server_type;
    let peer = elect(sources, settings.radius, now);
    outvote(sources, peer.as_ref().ok(), settings);
    let (peer, error, upstream) = match ours {
        ServerType::Single => (peer.ok(), Span::ZERO, None),
        ServerType::Secondary => peer.map(|peer| (Some(peer), peer.offset, Some(peer.index)))?,
        ServerType::Primary => (Some(peer?), mean(sources, ours, now), best_reference(sources)),
        ServerType::Reference => (Some(peer?), mean(sources, ours, now), None),
    };
    let followed = upstream.and_then(|index| sources[index].candidate());
    let max_error = max_error(sources, followed, ours, ours.share(error), now);
    Ok(Selection {
        peer,
        error,
        frequency: None,
        can_synchronize: ours.is_source() || followed.is_some_and(Sample::is_synchronized),
        max_error,
        upstream,
    })
}

/// Chooses the first candidate that most of the weight agrees with. Without one, it is the first
/// TIMESYNC server, or if any candidate is plain NTP, the first that agrees with our clock.
#[inline(never)]
fn elect(sources: &[Source], radius: Span, now: &Stamp) -> Result<SystemPeer, NoUpdate> {
    let peer = |(index, sample): (usize, &Sample), no_majority| SystemPeer {
        index,
        offset: sample.offset(now),
        no_majority,
    };
    let has_majority = |one: &Sample| weight_margin(sources, |it| it.agrees_with(one, radius)) > 0;
    let mut indexed = indexed_candidates(sources);
    if let Some(winner) = indexed.clone().find(|(_, sample)| has_majority(sample)) {
        Ok(peer(winner, false))
    } else if candidates(sources).any(Sample::is_plain) {
        let near = indexed.find(|(_, sample)| sample.offset(now).abs() < radius);
        near.map(|near| peer(near, true)).ok_or(NoUpdate::NoMajority)
    } else if sources.iter().any(Source::is_expected) && indexed.clone().next().is_none() {
        Err(NoUpdate::NothingNew)
    } else {
        indexed.next().map(|first| peer(first, true)).ok_or(NoUpdate::NoSource)
    }
}

/// Rejects the candidates that differ from the system peer. A time source that hears only TIMESYNC
/// servers rejects none, since it averages their times however far apart they are.
#[inline(never)]
fn outvote(sources: &mut [Source], peer: Option<&SystemPeer>, settings: &Settings) {
    if settings.server_type.is_source() && !candidates(sources).any(Sample::is_plain) {
        return;
    }
    for index in 0..sources.len() {
        let Some(sample) = sources[index].candidate() else { continue };
        let elected = peer.and_then(|peer| sources[peer.index].candidate());
        if !elected.is_some_and(|elected| elected.agrees_with(sample, settings.radius)) {
            sources[index].report.condition = Condition::Outvoted;
        }
    }
}

/// The weighted mean of the offsets, which includes our own clock at zero.
fn mean(sources: &[Source], ours: ServerType, now: &Stamp) -> Span {
    let sum = candidates(sources).fold(Span::ZERO, |sum, it| sum + it.offset(now) * it.weight());
    sum / (candidates(sources).map(Sample::weight).sum::<i64>() + i64::from(ours.weight()))
}

/// A Primary takes its stratum only from a Reference, or Primaries would raise each other's.
fn best_reference(sources: &[Source]) -> Option<usize> {
    let references = indexed_candidates(sources)
        .filter(|(_, sample)| sample.server_type().is_reference() && sample.is_synchronized());
    references.min_by_key(|(_, sample)| sample.distance()).map(|(index, _)| index)
}

/// How far the clock is from true time, before and after a `correction`. Without a source to
/// follow, true time is that of any voter; but a Reference defines it for TIMESYNC servers.
#[inline(never)]
fn max_error(
    sources: &[Source],
    followed: Option<&Sample>,
    ours: ServerType,
    correction: Span,
    now: &Stamp,
) -> Span {
    let apart = |it: &Sample| it.offset(now).abs().max((it.offset(now) - correction).abs());
    if let Some(sample) = followed {
        return apart(sample) + sample.distance();
    }
    let bounds = candidates(sources).map(|sample| match ours {
        ServerType::Single => Span::ZERO,
        ServerType::Reference if !sample.is_plain() => Span::ZERO,
        // Omit the root distance of a voter with no source, or voters would inflate each other's.
        _ if !sample.is_plain() && matches!(sample.reply.stratum, 0 | LOCAL_STRATUM) => {
            apart(sample) + sample.accuracy()
        }
        _ => apart(sample) + sample.distance(),
    });
    bounds.fold(Span::ZERO, Span::max)
}
