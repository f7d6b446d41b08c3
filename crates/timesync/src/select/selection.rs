//! The result of selecting and combining a poll's samples, in either mode.

use syncclock::{Rate, Span};

/// The source chosen to represent the survivors, and their offset without our own clock's vote.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SystemPeer {
    /// Its index in the list of sources.
    pub index: usize,
    /// How far the survivors are ahead of our clock.
    pub offset: Span,
    /// No majority agrees with it: it was chosen by list order, or for agreeing with our clock.
    pub no_majority: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Selection {
    /// `None` for a Single Reference with no usable source.
    pub peer: Option<SystemPeer>,
    /// How far network time is ahead of our clock.
    pub error: Span,
    /// How much faster than our raw clock network time runs, in precision mode.
    pub frequency: Option<Rate>,
    /// Whether an error within the radius makes the server synchronized.
    pub can_synchronize: bool,
    /// A bound on the clock's error, before and after the correction.
    pub max_error: Span,
    /// The index of the source that our stratum derives from; `None` if that is our own clock.
    pub upstream: Option<usize>,
}

/// Why a poll does not update the clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoUpdate {
    /// No source is usable.
    NoSource,
    /// The sources disagree.
    NoMajority,
    /// The sources that were followed have missed this poll, or given only outliers.
    NothingNew,
    /// The correction is large, and another poll must confirm it.
    Unconfirmed,
}
