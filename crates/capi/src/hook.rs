//! A place for one of the kernel's functions.

use core::marker::PhantomData;
use core::mem::transmute_copy;
use core::sync::atomic::AtomicPtr;
use core::sync::atomic::Ordering::Relaxed;

/// A function pointer, or an `Option` of one, that any CPU may read while another sets it. Starting
/// the clock publishes it.
pub struct Hook<F>(AtomicPtr<()>, PhantomData<F>);

impl<F: Copy> Hook<F> {
    /// # Safety
    ///
    /// `F` is a function pointer, or an `Option` of one.
    pub const unsafe fn new(function: F) -> Self {
        // SAFETY: such a type has the size of a pointer, and no padding.
        Self(AtomicPtr::new(unsafe { transmute_copy(&function) }), PhantomData)
    }

    pub fn set(&self, function: F) {
        // SAFETY: as in `new`.
        self.0.store(unsafe { transmute_copy(&function) }, Relaxed);
    }

    #[inline(always)]
    pub fn get(&self) -> F {
        // SAFETY: only an `F` is ever stored.
        unsafe { transmute_copy(&self.0.load(Relaxed)) }
    }
}
