//! The structures as a 32-bit caller lays them out.
//!
//! In the 64-bit layout every field that can shrink has an 8-byte slot, which holds a `long`, or
//! an `int` and its padding. The 32-bit layout has the same fields in 4-byte slots.

use bytemuck::{Pod, bytes_of, bytes_of_mut};

use super::host::{Caller, Errno};
use super::layout::{NtpTimeval, NtpTimex, SyncClock, Timex};
use crate::{Span, Timespec, Timeval};

/// How wide a caller's `long`, pointers and `time_t` are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Width {
    /// All have 64 bits: a `timespec` has 16 bytes, and Linux's `timex` 208.
    Long64,
    /// All have 32 bits: a `timespec` has 8 bytes, and Linux's `timex` 128. A call that would
    /// return a time after January 2038 gives [`Errno::Overflow`], except in a `timex`, which gets
    /// the low 32 bits.
    Time32,
    /// A 32-bit caller with a 64-bit `time_t`. The structures are `Long64`'s, but the high half
    /// of `tv_nsec` or `tv_usec` is padding.
    Time64,
}

/// A structure that crosses the call boundary.
pub(crate) trait Structure: Pod {
    /// Its size for [`Width::Time32`].
    const NARROW: usize = size_of::<Self>() / 2;
    /// A bit for each slot that holds an `int`.
    const INTS: u32 = 0;

    /// The field of which [`Width::Time64`] gives only the low half.
    fn fraction(&mut self) -> Option<&mut i64> {
        None
    }
}

impl Structure for i64 {}
impl Structure for NtpTimeval {}
impl<const N: usize> Structure for [i64; N] where Self: Pod {}

impl Structure for Timespec {
    fn fraction(&mut self) -> Option<&mut i64> {
        Some(&mut self.tv_nsec)
    }
}

impl Structure for Timeval {
    fn fraction(&mut self) -> Option<&mut i64> {
        Some(&mut self.tv_usec)
    }
}

impl Structure for Timex {
    /// The reserved words do not shrink.
    const NARROW: usize = LARGEST;
    const INTS: u32 = 1 | 1 << 5 | 1 << 14 | u32::MAX << 20;
}

impl Structure for NtpTimex {
    const INTS: u32 = 1 | 1 << 5 | 1 << 11;
}

impl Structure for SyncClock {
    const NARROW: usize = size_of::<Self>();
}

impl<const N: usize> Structure for [u32; N] {
    const NARROW: usize = size_of::<Self>();
}

impl Structure for [i32; 2] {
    const NARROW: usize = size_of::<Self>();
}

/// The largest structure that shrinks.
const LARGEST: usize = 128;

impl Width {
    /// Writes the time `left` of an interrupted sleep to the `remainder` of its
    /// [`Outcome::Sleep`](super::Outcome::Sleep), unless that is 0.
    pub fn write_remainder(
        self,
        caller: &mut impl Caller,
        remainder: u64,
        left: Span,
    ) -> Result<(), Errno> {
        if remainder == 0 { Ok(()) } else { self.write(caller, remainder, &Timespec::from(left)) }
    }

    fn shrinks<T: Structure>(self) -> bool {
        self == Self::Time32 && T::NARROW < size_of::<T>()
    }

    #[inline(always)]
    pub(crate) fn read<T: Structure>(
        self,
        caller: &mut impl Caller,
        address: u64,
        value: &mut T,
    ) -> Result<(), Errno> {
        if self.shrinks::<T>() {
            return read_narrow(caller, address, bytes_of_mut(value), T::NARROW, T::INTS);
        }
        caller.read(address, bytes_of_mut(value))?;
        if let (Self::Time64, Some(fraction)) = (self, value.fraction()) {
            *fraction = (*fraction as i32).into();
        }
        Ok(())
    }

    /// `Pod` types have no padding, so every byte that leaves the kernel is a field's.
    #[inline(always)]
    pub(crate) fn write<T: Structure>(
        self,
        caller: &mut impl Caller,
        address: u64,
        value: &T,
    ) -> Result<(), Errno> {
        if self.shrinks::<T>() {
            return write_narrow(caller, address, bytes_of(value), T::NARROW, T::INTS);
        }
        Ok(caller.write(address, bytes_of(value))?)
    }
}

/// Reads `size` bytes into the front of `wide`, and spreads them from the back.
#[inline(never)]
fn read_narrow(
    caller: &mut impl Caller,
    address: u64,
    wide: &mut [u8],
    size: usize,
    ints: u32,
) -> Result<(), Errno> {
    caller.read(address, &mut wide[..size])?;
    for slot in (0..wide.len() / 8).rev() {
        let field: i32 = bytemuck::pod_read_unaligned(&wide[slot * 4..][..4]);
        let spread = match ints >> slot & 1 {
            0 => i64::from(field).to_ne_bytes(),
            _ => bytemuck::cast([field, 0]),
        };
        wide[slot * 8..][..8].copy_from_slice(&spread);
    }
    Ok(())
}

/// A structure that begins with a `long` begins with its seconds, which must fit.
#[inline(never)]
fn write_narrow(
    caller: &mut impl Caller,
    address: u64,
    wide: &[u8],
    size: usize,
    ints: u32,
) -> Result<(), Errno> {
    let mut narrow = [0i32; LARGEST / 4];
    for (slot, (field, bytes)) in narrow.iter_mut().zip(wide.chunks_exact(8)).enumerate() {
        let long: i64 = bytemuck::pod_read_unaligned(bytes);
        *field = match (slot, ints >> slot & 1) {
            (0, 0) => long.try_into().map_err(|_| Errno::Overflow)?,
            (_, 0) => long as i32,
            _ => bytemuck::pod_read_unaligned(&bytes[..4]),
        };
    }
    Ok(caller.write(address, &bytes_of(&narrow)[..size])?)
}
