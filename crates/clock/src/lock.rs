//! The writer's spin lock, for processors with and without compare-and-swap.

#[cfg(target_has_atomic = "8")]
pub use spin::mutex::{SpinMutex as Lock, SpinMutexGuard as LockGuard};

/// A spin lock.
#[cfg(not(target_has_atomic = "8"))]
pub type Lock<T> = lock_api::Mutex<flag::Flag, T>;
#[cfg(not(target_has_atomic = "8"))]
pub(crate) type LockGuard<'a, T> = lock_api::MutexGuard<'a, flag::Flag, T>;

#[cfg(not(target_has_atomic = "8"))]
#[allow(unsafe_code, reason = "a lock is a promise that the compiler cannot check")]
mod flag {
    use core::sync::atomic::AtomicBool;
    use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

    /// Only testing and setting it is a critical section. Interrupts stay on while it is held.
    pub struct Flag(AtomicBool);

    // SAFETY: no two critical sections overlap, so only one caller finds the flag clear.
    unsafe impl lock_api::RawMutex for Flag {
        const INIT: Self = Self(AtomicBool::new(false));
        type GuardMarker = lock_api::GuardSend;

        fn lock(&self) {
            while !self.try_lock() {
                core::hint::spin_loop();
            }
        }

        fn try_lock(&self) -> bool {
            critical_section::with(|_| {
                let was_clear = !self.0.load(Acquire);
                if was_clear {
                    self.0.store(true, Relaxed);
                }
                was_clear
            })
        }

        unsafe fn unlock(&self) {
            self.0.store(false, Release);
        }

        fn is_locked(&self) -> bool {
            self.0.load(Relaxed)
        }
    }
}
