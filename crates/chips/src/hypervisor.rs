//! The clocks of KVM and Hyper-V, as their documents describe them.

use std::collections::BTreeMap;

use syncclock::Instant;

use crate::units::SECOND;

/// The virtual and the physical address of the page that the guest offers.
pub const HYPERVISOR_PAGE: (usize, u64) = (0x7000_0000, 0x1_2345_6000);

/// Whose clock it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vendor {
    /// KVM's.
    Kvm,
    /// Hyper-V's.
    HyperV,
}

/// A host. Its clock shows the guest's true time awake.
pub struct Hypervisor {
    vendor: Vendor,
    /// The TSC's frequency that it states.
    pub tsc_hz: u64,
    /// It updates the page after each so many reads of it, so that some reads straddle an update.
    pub updates_every: Option<u32>,
    /// The page stays in mid-update: KVM's version is odd, and Hyper-V's sequence 0.
    pub is_stuck: bool,
    /// The guest has enabled the page. A loss of power clears this.
    pub is_enabled: bool,
    /// It is in mid-update for this many more reads.
    updating: u32,
    reads: u32,
    version: u32,
    page: [u8; 4096],
}

impl Hypervisor {
    /// A host whose guest has yet to enable the page, which holds rubbish.
    pub fn new(vendor: Vendor, tsc_hz: u64) -> Self {
        Self {
            vendor,
            tsc_hz,
            updates_every: None,
            is_stuck: false,
            is_enabled: false,
            updating: 0,
            reads: 0,
            version: 0,
            page: [0xa7; 4096],
        }
    }

    /// The leaves of CPUID that announce it.
    pub fn leaves(&self) -> BTreeMap<u32, [u32; 4]> {
        let word = |text: &[u8; 4]| u32::from_le_bytes(*text);
        let own = match self.vendor {
            Vendor::Kvm => vec![
                [0x4000_0001, word(b"KVMK"), word(b"VMKV"), word(b"M\0\0\0")],
                [1 << 3 | 1 << 24, 0, 0, 0],
            ],
            Vendor::HyperV => vec![
                [0x4000_0005, word(b"Micr"), word(b"osof"), word(b"t Hv")],
                [word(b"Hv#1"), 0, 0, 0],
                [0; 4],
                [1 << 1 | 1 << 9 | 1 << 11, 0, 0, 1 << 8],
            ],
        };
        (0x4000_0000..).zip(own).chain([(0, [1, 0, 0, 0]), (1, [0, 0, 1 << 31, 0])]).collect()
    }

    fn put(&mut self, offset: usize, bytes: &[u8]) {
        self.page[offset..][..bytes.len()].copy_from_slice(bytes);
    }

    /// Rewrites the page for a TSC that shows `tsc` at `now`.
    pub fn update(&mut self, now: u64, tsc: u64) {
        self.version += 2;
        self.put(0, &self.version.to_le_bytes());
        if self.vendor == Vendor::Kvm {
            // The shift brings the frequency to between 1 and 2 GHz.
            let shift = (1e9 / self.tsc_hz as f64).log2().floor() as i8 + 1;
            let multiplier = (u128::from(SECOND) << (32 - shift)) / u128::from(self.tsc_hz);
            self.put(8, &tsc.to_le_bytes());
            self.put(16, &now.to_le_bytes());
            self.put(24, &u32::try_from(multiplier).unwrap().to_le_bytes());
            self.put(28, &[shift as u8, self.page[29] & 2 | 1]);
        } else {
            let scale = (10_000_000 << 64) / u128::from(self.tsc_hz);
            let offset = (now / 100).wrapping_sub(((u128::from(tsc) * scale) >> 64) as u64);
            self.put(8, &(scale as u64).to_le_bytes());
            self.put(16, &offset.to_le_bytes());
        }
    }

    /// Sets KVM's flag that tells of a pause.
    pub fn tell_of_pause(&mut self) {
        self.page[29] |= 2;
    }

    pub(crate) fn read(&mut self, address: usize, now: u64, tsc: u64) -> u32 {
        let offset = address - HYPERVISOR_PAGE.0;
        assert_eq!(offset % 4, 0);
        self.reads += 1;
        if self.is_enabled && self.updates_every.is_some_and(|it| self.reads.is_multiple_of(it)) {
            self.update(now, tsc);
            self.updating = 3;
        }
        self.updating = self.updating.saturating_sub(1);
        let is_torn = self.is_stuck || self.updating > 0;
        match (offset, self.vendor) {
            (0, Vendor::Kvm) if is_torn => self.version - 1,
            (0, Vendor::HyperV) if is_torn => 0,
            (8..28, _) if is_torn => 0xdead_beef,
            _ => u32::from_le_bytes(self.page[offset..][..4].try_into().unwrap()),
        }
    }

    pub(crate) fn write(&mut self, address: usize, value: u8) {
        assert_eq!(self.vendor, Vendor::Kvm, "Hyper-V's page is read-only");
        self.page[address - HYPERVISOR_PAGE.0] = value;
    }

    /// Any other register faults.
    pub(crate) fn read_msr(&self, register: u32, now: u64) -> u64 {
        match (self.vendor, register) {
            (Vendor::HyperV, 0x4000_0020) => now / 100,
            (Vendor::HyperV, 0x4000_0021) => 0x0aa,
            (Vendor::HyperV, 0x4000_0022) => self.tsc_hz,
            _ => panic!("#GP: rdmsr {register:#x}"),
        }
    }

    pub(crate) fn write_msr(&mut self, register: u32, value: u64, at: (u64, u64), origin: Instant) {
        match (self.vendor, register, value - HYPERVISOR_PAGE.1) {
            (Vendor::Kvm, 0x4b56_4d01, 1) | (Vendor::HyperV, 0x4000_0021, 0x0ab) => {
                self.is_enabled = true;
                self.update(at.0, at.1);
            }
            (Vendor::Kvm, 0x4b56_4d00, offset @ 32..) => {
                let words = [2, origin.unix_seconds() as u32, origin.fraction().as_nanos() as u32];
                self.put(offset as usize, words.map(u32::to_le_bytes).as_flattened());
            }
            _ => panic!("#GP: wrmsr {register:#x}, {value:#x}"),
        }
    }
}
