//! The process as the library's calls see its memory.

use super::space;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use syncclock::calls::{Caller, Errno, Fault};

pub type Result<T = i64> = core::result::Result<T, Errno>;

/// The number of the one process, and of its one thread.
pub const PID: u32 = 1;

/// Whether the process may set the clock.
pub static PRIVILEGED: AtomicBool = AtomicBool::new(false);

pub struct Process;

impl Caller for Process {
    #[inline]
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> core::result::Result<(), Fault> {
        space::reading(address, bytes.len(), |memory| bytes.copy_from_slice(memory)).ok_or(Fault)
    }

    #[inline]
    fn write(&mut self, address: u64, bytes: &[u8]) -> core::result::Result<(), Fault> {
        space::write(address, bytes).ok_or(Fault)
    }

    fn is_privileged(&self) -> bool {
        PRIVILEGED.load(Relaxed)
    }
}

pub fn uid() -> u32 {
    const NOBODY: u32 = 65534;
    if Process.is_privileged() { 0 } else { NOBODY }
}

pub fn read_words<const N: usize>(address: u64) -> Result<[u64; N]> {
    let mut words = [[0; 8]; N];
    Process.read(address, words.as_flattened_mut())?;
    Ok(words.map(u64::from_le_bytes))
}

pub fn write_words<const N: usize>(address: u64, words: [u64; N]) -> Result<()> {
    Ok(Process.write(address, words.map(u64::to_le_bytes).as_flattened())?)
}
