//! Selection. The [`selector`] decides which samples are candidates, by [`precedence`] (whose time
//! is older) and [`step_guard`] (limits on unsigned advertisers). In classic mode, [`vote`] then
//! combines the candidates into a [`selection`].

mod precedence;
mod selection;
mod selector;
mod step_guard;
pub(crate) mod vote;

pub(crate) use precedence::{Precedence, Rank};
pub(crate) use selection::{NoUpdate, Selection, SystemPeer};
pub(crate) use selector::Selector;
pub(crate) use step_guard::StepGuard;
