//! Keeping other tasks and interrupts out while the clock is locked, in the way that the kernel chose.

use syncclock::system::Exclusion;

use crate::hook::Hook;
use crate::masks::{self, Enter, Leave, Pair};
use crate::setup::{CHooks, CSetup, SYNCCLOCK_RISCV_MACHINE, SYNCCLOCK_RISCV_SUPERVISOR};

impl CHooks {
    /// `None` if only one of the two is given.
    fn or(&self, default: Pair) -> Option<Pair> {
        match (self.enter, self.leave) {
            (Some(enter), Some(leave)) => Some(Pair { enter, leave }),
            (None, None) => Some(default),
            _ => None,
        }
    }
}

/// The pair in use.
struct Installed(Hook<Enter>, Hook<Leave>);

static INTERRUPTS: Installed = Installed::new();
static PREEMPTION: Installed = Installed::new();

impl Installed {
    const fn new() -> Self {
        // SAFETY: both are function pointers.
        unsafe { Self(Hook::new(masks::IN_ANY_MODE.enter), Hook::new(masks::IN_ANY_MODE.leave)) }
    }

    fn set(&self, pair: Pair) {
        self.0.set(pair.enter);
        self.1.set(pair.leave);
    }

    #[inline(always)]
    fn around<T>(&self, work: impl FnOnce() -> T) -> T {
        // SAFETY: it is a default, or the caller of `install` vouched for it.
        let word = unsafe { self.0.get()() };
        let result = work();
        // SAFETY: likewise, and the word is from its other half.
        unsafe { self.1.get()(word) };
        result
    }
}

/// The [`Exclusion`] that was last installed.
pub struct Hooks;

impl Hooks {
    /// Takes a setup's hooks, or returns `None` and changes nothing if they are bad.
    ///
    /// # Safety
    ///
    /// They stay safe to call, and no call that locks overlaps this one.
    pub unsafe fn install(setup: &CSetup) -> Option<()> {
        let interrupts = setup.interrupts.or(match setup.riscv_mode {
            SYNCCLOCK_RISCV_MACHINE => masks::INTERRUPTS,
            SYNCCLOCK_RISCV_SUPERVISOR => masks::SUPERVISOR,
            _ => return None,
        })?;
        PREEMPTION.set(setup.preemption.or(interrupts)?);
        INTERRUPTS.set(interrupts);
        Some(())
    }

    /// Goes back to the state before any start.
    ///
    /// # Safety
    ///
    /// No call that locks overlaps this one.
    pub unsafe fn remove() {
        PREEMPTION.set(masks::IN_ANY_MODE);
        INTERRUPTS.set(masks::IN_ANY_MODE);
    }
}

impl Exclusion for Hooks {
    #[inline(always)]
    fn without_interrupts<T>(work: impl FnOnce() -> T) -> T {
        INTERRUPTS.around(work)
    }

    #[inline(always)]
    fn without_preemption<T>(work: impl FnOnce() -> T) -> T {
        PREEMPTION.around(work)
    }
}
