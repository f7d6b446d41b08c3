//! NetWare's algorithm: what the sources that count say together.

use syncclock::{Span, Stamp};

use super::selection::{Undecided, Verdict, Word};
use crate::server::LOCAL_STRATUM;
use crate::settings::{ServerType, Settings};
use crate::source::{Condition, Sample, Source, ballots, margin, placed_ballots};

#[inline(never)]
pub(crate) fn decide(
    sources: &mut [Source],
    settings: &Settings,
    now: &Stamp,
) -> Result<Verdict, Undecided> {
    let ours = settings.server_type;
    let word = elect(sources, settings.radius, now);
    outvote(sources, word.as_ref().ok(), settings);
    let (word, error, upstream) = match ours {
        ServerType::Single => (word.ok(), Span::ZERO, None),
        ServerType::Secondary => word.map(|word| (Some(word), word.offset, Some(word.place)))?,
        ServerType::Primary => (Some(word?), mean(sources, ours, now), best_reference(sources)),
        ServerType::Reference => (Some(word?), mean(sources, ours, now), None),
    };
    let followed = upstream.and_then(|place| sources[place].ballot());
    let max_error = max_error(sources, followed, ours, ours.share(error), now);
    Ok(Verdict {
        word,
        error,
        frequency: None,
        vouched: ours.is_source() || followed.is_some_and(Sample::is_synchronized),
        max_error,
        upstream,
    })
}

/// The first source that most of the weight agrees with. Failing that, TIMESYNC servers are taken
/// in the order of the list, and among others our own clock has the casting vote.
#[inline(never)]
fn elect(sources: &[Source], radius: Span, now: &Stamp) -> Result<Word, Undecided> {
    let word = |(place, sample): (usize, &Sample), contested| Word {
        place,
        offset: sample.offset(now),
        contested,
    };
    let has_majority = |one: &Sample| margin(sources, |it| it.agrees_with(one, radius)) > 0;
    let mut candidates = placed_ballots(sources);
    if let Some(winner) = candidates.clone().find(|(_, sample)| has_majority(sample)) {
        Ok(word(winner, false))
    } else if ballots(sources).any(Sample::is_plain) {
        let near = candidates.find(|(_, sample)| sample.offset(now).abs() < radius);
        near.map(|near| word(near, true)).ok_or(Undecided::NoMajority)
    } else if sources.iter().any(Source::is_expected) && candidates.clone().next().is_none() {
        Err(Undecided::NothingNew)
    } else {
        candidates.next().map(|first| word(first, true)).ok_or(Undecided::NoSource)
    }
}

/// Takes the vote from the sources that differ from the elected one. TIMESYNC's time sources
/// average their times however far apart they are, so among those alone nobody is outvoted.
#[inline(never)]
fn outvote(sources: &mut [Source], word: Option<&Word>, settings: &Settings) {
    if settings.server_type.is_source() && !ballots(sources).any(Sample::is_plain) {
        return;
    }
    for place in 0..sources.len() {
        let Some(sample) = sources[place].ballot() else { continue };
        let elected = word.and_then(|word| sources[word.place].ballot());
        if !elected.is_some_and(|elected| elected.agrees_with(sample, settings.radius)) {
            sources[place].report.condition = Condition::Outvoted;
        }
    }
}

/// The weighted mean of the offsets, which includes our own clock at zero.
fn mean(sources: &[Source], ours: ServerType, now: &Stamp) -> Span {
    let sum = ballots(sources).fold(Span::ZERO, |sum, it| sum + it.offset(now) * it.weight());
    sum / (ballots(sources).map(Sample::weight).sum::<i64>() + i64::from(ours.weight()))
}

/// Only a Reference is upstream of a Primary: Primaries would count each other's strata up.
fn best_reference(sources: &[Source]) -> Option<usize> {
    let references = placed_ballots(sources)
        .filter(|(_, sample)| sample.server_type().is_reference() && sample.is_synchronized());
    references.min_by_key(|(_, sample)| sample.distance()).map(|(place, _)| place)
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
    let bounds = ballots(sources).map(|sample| match ours {
        ServerType::Single => Span::ZERO,
        ServerType::Reference if !sample.is_plain() => Span::ZERO,
        // Voters that follow nobody would count each other's bounds up.
        _ if !sample.is_plain() && matches!(sample.reply.stratum, 0 | LOCAL_STRATUM) => {
            apart(sample) + sample.accuracy()
        }
        _ => apart(sample) + sample.distance(),
    });
    bounds.fold(Span::ZERO, Span::max)
}
