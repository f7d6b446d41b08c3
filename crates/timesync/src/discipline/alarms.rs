//! The troubles that the operator is told of: once, when they begin.

use core::net::SocketAddr;

use crate::action::{Notice, Outbox};
use crate::settings::ServerType;
use crate::source::Source;

/// Those that the last poll had.
#[derive(Clone, Debug)]
pub(crate) struct Troubles {
    rival: Option<SocketAddr>,
    split: bool,
}

impl Troubles {
    pub const NONE: Self = Self { rival: None, split: false };

    /// `split` says that the sources have no majority.
    #[inline(never)]
    pub fn announce(
        &mut self,
        sources: &[Source],
        ours: ServerType,
        split: bool,
        outbox: &mut Outbox,
    ) {
        let rival = rival(sources, ours);
        if let Some(address) = rival.filter(|_| rival != self.rival) {
            outbox.notify(Notice::SingleNotAlone(address));
        }
        if split && !self.split {
            outbox.notify(Notice::NoMajority);
        }
        *self = Self { rival, split };
    }
}

/// A time source that cannot share a network with one of our type.
fn rival(sources: &[Source], ours: ServerType) -> Option<SocketAddr> {
    let clashes =
        |theirs: ServerType| ours.min(theirs).is_source() && ours.max(theirs) == ServerType::Single;
    let mut reports = sources.iter().map(|source| &source.report).filter(|it| it.reach != 0);
    reports.find(|report| report.server_type.is_some_and(clashes)).map(|report| report.address)
}
