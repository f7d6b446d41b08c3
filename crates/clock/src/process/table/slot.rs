//! What a slot holds: a timer, and for a process or a thread an account too.
//!
//! | Slot of | Its timer |
//! | --- | --- |
//! | A process | `ITIMER_REAL`. Two more slots have its other itimers |
//! | A thread | Ends its sleep or its wait, so that neither can run out of slots |
//! | A POSIX timer or a timerfd | That one |
//!
//! An empty slot is all zeros, so that an array of them costs a kernel's image nothing.

use crate::timer::{HasNode, Node};
use crate::{Scale, Span};

/// A slot's place in the table. Slot 0 is the table's own, so 0 also means none.
pub(crate) type Index = u32;

/// Names a slot for as long as it holds the same thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Handle {
    pub index: Index,
    pub generation: u32,
}

/// The number by which a process knows something, and whose numbers those are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Key {
    /// One of the constants below, or for a POSIX timer its process's slot.
    pub space: u32,
    pub number: u32,
}

impl Key {
    pub const NONE: Self = Self { space: 0, number: 0 };
    pub const PROCESS: u32 = u32::MAX;
    pub const THREAD: u32 = u32::MAX - 1;
    pub const FILE: u32 = u32::MAX - 2;
}

/// The lists that a slot can head, and be a member of.
#[derive(Clone, Copy)]
pub(super) enum Ring {
    /// The timers that wait for the head: for an account's CPU time, for a timerfd to be readable,
    /// or at slot 0 for the time to be set.
    Waiting,
    /// For each signal that is pending for the head, the timer that sent it first. The others that
    /// sent it are that one's twins.
    Pending,
    /// A process's POSIX timers.
    Owned,
}

/// The links before and after one in a ring.
#[derive(Clone, Copy, Debug)]
pub(super) struct Links {
    pub before: u32,
    pub after: u32,
}

/// What a timer counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Base {
    Scale(Scale),
    Cpu { account: Handle, user_only: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Idle,
    Armed,
    /// Its expiry has not been consumed. Until it is, a periodic timer is not armed again.
    Fired,
    /// Only its pending signal is left.
    Deleted,
}

/// What an expiry does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Nothing,
    Wake,
    File,
    Signal,
    Itimer,
}

/// What setting the time does to a timerfd.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OnSet {
    Nothing,
    Cancel,
    Cancelled,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Timer {
    /// The expiry that is next, or that has not been consumed.
    pub at: Span,
    /// When to act on it. That is later for a period that is too short to follow.
    pub due: Span,
    pub period: Span,
    /// A signal's value; or for a timerfd, UTC's offset when it was last looked at.
    pub value: u64,
    pub clock: Base,
    /// Who gets its signal.
    pub target: Handle,
    /// What `timer_getoverrun` returns.
    pub overrun: i32,
    /// Expiries that found the signal of an earlier setting still pending.
    pub unsent: i32,
    pub signal: u8,
    pub is_relative: bool,
    pub is_scheduled: bool,
    pub state: State,
    pub action: Action,
    pub on_set: OnSet,
}

impl Timer {
    pub const IDLE: Self = Self {
        at: Span::ZERO,
        due: Span::ZERO,
        period: Span::ZERO,
        value: 0,
        clock: Base::Scale(Scale::Utc),
        target: Handle { index: 0, generation: 0 },
        overrun: 0,
        unsent: 0,
        signal: 0,
        is_relative: false,
        is_scheduled: false,
        state: State::Idle,
        action: Action::Nothing,
        on_set: OnSet::Nothing,
    };

    /// What `at` is counted on. A length of time is not moved by steps or leaps.
    #[inline]
    pub fn base(&self) -> Base {
        match self.clock {
            Base::Scale(Scale::Utc | Scale::Tai) if self.is_relative => {
                Base::Scale(Scale::Monotonic)
            }
            clock => clock,
        }
    }
}

/// CPU time, by the mode that it was spent in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CpuTimes {
    /// In user mode.
    pub user: Span,
    /// In the kernel.
    pub system: Span,
}

impl CpuTimes {
    const ZERO: Self = Self { user: Span::ZERO, system: Span::ZERO };

    pub(super) fn add(&mut self, other: Self) {
        self.user += other.user;
        self.system += other.system;
    }
}

/// A process or a thread.
#[derive(Clone, Copy, Debug)]
pub(super) struct Account {
    /// Its CPU time is this, plus raw time for each thread that is `running`.
    pub origin: Span,
    pub running: u32,
    /// Its CPU time, as far as its threads have told.
    pub times: CpuTimes,
    /// Of the timers that wait for its CPU time, the one that is in the heaps.
    pub first: Index,
    /// Bit 0 is signal 1.
    pub pending: u64,
    /// The rest is a process's.
    pub children: CpuTimes,
    pub threads: u32,
    pub timers: u32,
    pub cpu_timers: u32,
    pub next_id: u32,
    pub cpu_itimers: [Index; 2],
}

/// Room for one timer or thread of [`ProcessTimers`](crate::process::ProcessTimers). A process takes
/// three more, and the table keeps one for itself.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    node: Node,
    pub(super) timer: Timer,
    pub(super) account: Account,
    pub(super) key: Key,
    /// The slot of the process that a thread or a POSIX timer belongs to.
    pub(super) process: Index,
    pub(super) generation: u32,
    /// Each slot lends the index of keys one bucket.
    pub(super) bucket: Index,
    /// The next slot in its key's bucket, or the next free one.
    pub(super) chain: Index,
    /// For each [`Ring`], as its head and as a member; and last among its twins, whose ring has no
    /// head.
    pub(super) links: [Links; 7],
}

impl Slot {
    /// A slot that holds nothing.
    pub const EMPTY: Self = Self {
        node: Node::EMPTY,
        timer: Timer::IDLE,
        account: Account {
            origin: Span::ZERO,
            running: 0,
            times: CpuTimes::ZERO,
            first: 0,
            pending: 0,
            children: CpuTimes::ZERO,
            threads: 0,
            timers: 0,
            cpu_timers: 0,
            next_id: 0,
            cpu_itimers: [0; 2],
        },
        key: Key::NONE,
        process: 0,
        generation: 0,
        bucket: 0,
        chain: 0,
        links: [Links { before: 0, after: 0 }; 7],
    };
}

impl HasNode for Slot {
    #[inline]
    fn node(&self) -> &Node {
        &self.node
    }

    #[inline]
    fn node_mut(&mut self) -> &mut Node {
        &mut self.node
    }
}
