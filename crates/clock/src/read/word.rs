//! Shared memory, in words of 64 bits. The page's sequence number makes them consistent, so a
//! 32-bit machine moves them in halves. It must even if it has 64-bit atomics, whose loads may be
//! made of a compare-and-swap, and would fault on a read-only mapping.

#[cfg(not(loom))]
pub(super) use core::sync::atomic;

use atomic::Ordering::Relaxed;
use bytemuck::Pod;
#[cfg(loom)]
pub(super) use loom::sync::atomic;

#[cfg(target_pointer_width = "64")]
#[derive(Default)]
#[repr(C)]
struct Word(atomic::AtomicU64);

#[cfg(target_pointer_width = "64")]
impl Word {
    #[cfg(not(loom))]
    const fn new() -> Self {
        Self(atomic::AtomicU64::new(0))
    }

    #[inline(always)]
    fn load(&self) -> u64 {
        self.0.load(Relaxed)
    }

    #[inline(always)]
    fn store(&self, word: u64) {
        // A store that changes nothing would only multiply the cases that loom explores.
        if !cfg!(loom) || self.load() != word {
            self.0.store(word, Relaxed);
        }
    }
}

/// The low half, and the high one.
#[cfg(not(target_pointer_width = "64"))]
#[derive(Default)]
#[repr(C, align(8))]
struct Word(atomic::AtomicU32, atomic::AtomicU32);

#[cfg(not(target_pointer_width = "64"))]
impl Word {
    const fn new() -> Self {
        Self(atomic::AtomicU32::new(0), atomic::AtomicU32::new(0))
    }

    #[inline(always)]
    fn load(&self) -> u64 {
        u64::from(self.0.load(Relaxed)) | u64::from(self.1.load(Relaxed)) << 32
    }

    #[inline(always)]
    fn store(&self, word: u64) {
        self.0.store(word as u32, Relaxed);
        self.1.store((word >> 32) as u32, Relaxed);
    }
}

/// Room for a structure of `N` words.
#[repr(C)]
pub(super) struct Words<const N: usize>([Word; N]);

impl<const N: usize> Words<N> {
    #[cfg(not(loom))]
    pub const fn new() -> Self {
        Self([const { Word::new() }; N])
    }

    /// The field of one or two words that begins at a byte offset.
    #[inline(always)]
    pub fn get<T: Pod>(&self, offset: usize) -> T {
        let second = if size_of::<T>() > 8 { self.0[offset / 8 + 1].load() } else { 0 };
        let words = [self.0[offset / 8].load(), second];
        bytemuck::pod_read_unaligned(&bytemuck::bytes_of(&words)[..size_of::<T>()])
    }

    /// Stores such a field.
    #[inline(always)]
    pub fn set<T: Pod>(&self, offset: usize, field: T) {
        let mut words = [0u64; 2];
        bytemuck::bytes_of_mut(&mut words)[..size_of::<T>()]
            .copy_from_slice(bytemuck::bytes_of(&field));
        self.0[offset / 8].store(words[0]);
        if size_of::<T>() > 8 {
            self.0[offset / 8 + 1].store(words[1]);
        }
    }

    /// The whole structure. It calls no `memset` or `memcpy`, which a vDSO could not link.
    #[inline(always)]
    pub fn load<T: Pod>(&self) -> T {
        bytemuck::cast::<[u64; N], T>(core::array::from_fn(
            #[inline(always)]
            |index| self.0[index].load(),
        ))
    }

    #[inline(always)]
    pub fn store<T: Pod>(&self, value: &T) {
        self.store_first(N, value);
    }

    /// Stores the first `count` words of a structure, which is an even number.
    #[inline(always)]
    pub fn store_first<T: Pod>(&self, count: usize, value: &T) {
        store(&self.0[..count], bytemuck::cast_ref::<T, [u64; N]>(value));
    }
}

impl<const N: usize> Default for Words<N> {
    fn default() -> Self {
        Self(core::array::from_fn(|_| Word::default()))
    }
}

/// Copies as many values as there are words. Two at a time halves the loop's own cost.
#[cfg_attr(target_pointer_width = "64", inline)]
#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
fn store(words: &[Word], values: &[u64]) {
    for (words, values) in words.chunks_exact(2).zip(values.chunks_exact(2)) {
        let (first, second) = (values[0], values[1]);
        words[0].store(first);
        words[1].store(second);
    }
}
