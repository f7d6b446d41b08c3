//! The page that the kernel shares with its hypervisor.

use crate::hardware::Hardware;

pub const SIZE: u64 = 4096;

/// How often to try a read that an update spoils. An update is a few stores.
pub const TRIES: u32 = 1000;

pub struct Page<'a, H> {
    pub hardware: &'a H,
    pub address: usize,
    pub physical: u64,
}

impl<H: Hardware> Page<'_, H> {
    pub fn u32(&self, offset: usize) -> u32 {
        self.hardware.read_page(self.address + offset)
    }

    pub fn u64(&self, offset: usize) -> u64 {
        u64::from(self.u32(offset)) | u64::from(self.u32(offset + 4)) << 32
    }
}
