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
pub(super) struct Word(pub atomic::AtomicU64);

#[cfg(target_pointer_width = "64")]
impl Word {
    #[cfg(not(loom))]
    const fn new() -> Self {
        Self(atomic::AtomicU64::new(0))
    }

    #[inline(always)]
    pub fn load(&self) -> u64 {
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
pub(super) struct Word(atomic::AtomicU32, atomic::AtomicU32);

#[cfg(not(target_pointer_width = "64"))]
impl Word {
    const fn new() -> Self {
        Self(atomic::AtomicU32::new(0), atomic::AtomicU32::new(0))
    }

    #[inline(always)]
    pub fn load(&self) -> u64 {
        u64::from(self.0.load(Relaxed)) | u64::from(self.1.load(Relaxed)) << 32
    }

    #[inline(always)]
    fn store(&self, word: u64) {
        self.0.store(word as u32, Relaxed);
        self.1.store((word >> 32) as u32, Relaxed);
    }
}

/// A way to load the page's words.
pub(super) trait Loader: Copy {
    /// Whether the usual read goes on when a narrow counter wraps, which takes one load more.
    const FOLLOWS_WRAPS: bool;

    fn load(self, word: &Word) -> u64;
}

/// In the program that writes them.
#[derive(Clone, Copy)]
pub(super) struct Shared;

impl Loader for Shared {
    const FOLLOWS_WRAPS: bool = true;

    #[inline(always)]
    fn load(self, word: &Word) -> u64 {
        word.load()
    }
}

/// The words of a structure, and how to load them.
pub(super) struct Loaded<'a, L>(&'a [Word], L);

impl<L: Loader> Loaded<'_, L> {
    /// See [`Words::get`].
    #[inline(always)]
    pub fn get<T: Pod>(&self, offset: usize) -> T {
        let first = self.1.load(&self.0[offset / 8]);
        let second = if size_of::<T>() > 8 { self.1.load(&self.0[offset / 8 + 1]) } else { 0 };
        bytemuck::pod_read_unaligned(&bytemuck::bytes_of(&[first, second])[..size_of::<T>()])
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
        self.by(Shared).get(offset)
    }

    #[inline(always)]
    pub fn by<L>(&self, loader: L) -> Loaded<'_, L> {
        Loaded(&self.0, loader)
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

/// Copies as many values as there are words.
#[cfg(target_pointer_width = "64")]
#[inline]
fn store(words: &[Word], values: &[u64]) {
    for (word, &value) in words.iter().zip(values) {
        word.store(value);
    }
}

/// Two at a time, since with 32 bits no such loop is unrolled.
#[cfg(not(target_pointer_width = "64"))]
#[inline(never)]
fn store(words: &[Word], values: &[u64]) {
    let pairs: &[[u64; 2]] = bytemuck::try_cast_slice(values).unwrap_or_default();
    for (words, &[first, second]) in words.chunks_exact(2).zip(pairs) {
        words[0].store(first);
        words[1].store(second);
    }
}
