//! What a poll finds, by either algorithm. Sources are named by their place in the list.

use syncclock::{Rate, Span};

/// The time that the sources give, leaving our own clock out of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SystemPeer {
    /// The source that speaks for them.
    pub index: usize,
    /// How far they are ahead of our clock.
    pub offset: Span,
    /// It has no majority, and speaks only because it is first in the list.
    pub no_majority: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Selection {
    /// `None` for a Single Reference that has heard nobody.
    pub peer: Option<SystemPeer>,
    /// How far network time is ahead of our clock.
    pub error: Span,
    /// How much faster than our raw clock network time runs, in precision mode.
    pub frequency: Option<Rate>,
    /// Whether an error within the radius makes the server synchronized.
    pub can_synchronize: bool,
    /// A bound on the clock's error, before and after the correction.
    pub max_error: Span,
    /// The source that our stratum derives from; `None` if no better clock than ours has a say.
    pub upstream: Option<usize>,
}

/// Why a poll gives the clock no new course.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoUpdate {
    /// No source is usable.
    NoSource,
    /// The sources disagree.
    NoMajority,
    /// The sources that were followed have missed this poll, or given only outliers.
    NothingNew,
    /// The sources would move the clock far, and must say so again.
    Unconfirmed,
}
