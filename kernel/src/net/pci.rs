//! Finds the network card on the PCI bus, and gives its driver memory.

use core::{ops::RangeInclusive, ptr::NonNull};
use syncclock_kernel::machine::memory;
use virtio_drivers::{
    BufferDirection, Hal, PAGE_SIZE, PhysAddr,
    transport::{
        DeviceType,
        pci::{
            PciTransport, VirtioPciError,
            bus::{
                Command, ConfigurationAccess, DeviceFunction, DeviceFunctionInfo, HeaderType,
                PciRoot,
            },
            virtio_device_type,
        },
    },
};
use x86_64::instructions::port::Port;

const ADDRESS_PORT: u16 = 0xcf8;
const DATA_PORT: u16 = 0xcfc;
const BRIDGE_BUSES: u8 = 0x18;
const INTERRUPT_LINE: u8 = 0x3c;

/// Why a card that is there cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the firmware gave it no interrupt line")]
    NoInterrupt,
    #[error("{0}")]
    Transport(#[from] VirtioPciError),
    #[error("{0}")]
    Driver(#[from] virtio_drivers::Error),
}

/// The first virtio network card, and its interrupt line.
pub fn find() -> Result<Option<(PciTransport, u8)>, Error> {
    let mut root = PciRoot::new(Ports);
    let is_card = |(_, info): &(_, _)| virtio_device_type(info) == Some(DeviceType::Network);
    let Some((card, _)) = devices().find(is_card) else { return Ok(None) };

    let line = Ports.read_word(card, INTERRUPT_LINE) as u8;
    if !(1..16).contains(&line) {
        return Err(Error::NoInterrupt);
    }
    // The other devices have no driver, and one that shared the line could hold it for ever.
    for (device, info) in devices() {
        let (_, mut command) = root.get_status_command(device);
        if buses_behind(device, &info).is_some_and(|buses| buses.contains(&card.bus)) {
            command |= Command::MEMORY_SPACE | Command::BUS_MASTER;
        }
        root.set_command(device, command | Command::INTERRUPT_DISABLE);
    }
    root.set_command(card, Command::MEMORY_SPACE | Command::BUS_MASTER);
    Ok(Some((PciTransport::new::<Dma, _>(&mut root, card)?, line)))
}

/// The devices of bus 0, and of every bus that the firmware has numbered behind its bridges.
fn devices() -> impl Iterator<Item = (DeviceFunction, DeviceFunctionInfo)> {
    let on = |bus| PciRoot::new(Ports).enumerate_bus(bus);
    let behind = on(0).filter_map(|(device, info)| buses_behind(device, &info)).flatten();
    on(0).chain(behind.flat_map(on))
}

fn buses_behind(device: DeviceFunction, info: &DeviceFunctionInfo) -> Option<RangeInclusive<u8>> {
    let [_, first, last, _] = Ports.read_word(device, BRIDGE_BUSES).to_le_bytes();
    (info.header_type == HeaderType::PciPciBridge && first != 0).then_some(first..=last)
}

/// Configuration space, through the two ports that every PC has.
struct Ports;

impl Ports {
    fn select(at: DeviceFunction, register: u8) -> Port<u32> {
        let address = u32::from_be_bytes([0x80, at.bus, at.device << 3 | at.function, register]);
        // SAFETY: the port is the host bridge's, and only this module uses it, at boot.
        unsafe { Port::new(ADDRESS_PORT).write(address) };
        Port::new(DATA_PORT)
    }
}

impl ConfigurationAccess for Ports {
    fn read_word(&self, at: DeviceFunction, register: u8) -> u32 {
        // SAFETY: reading configuration space has no effect.
        unsafe { Self::select(at, register).read() }
    }

    fn write_word(&mut self, at: DeviceFunction, register: u8, data: u32) {
        // SAFETY: `PciRoot` writes only the command word, and base addresses that it puts back.
        unsafe { Self::select(at, register).write(data) }
    }

    unsafe fn unsafe_clone(&self) -> Self {
        Self
    }
}

/// Memory for the card. Every buffer that it is given must come from [`memory::allocate`].
pub struct Dma;

// SAFETY: `allocate` gives zeroed, contiguous pages that nothing else will ever use, and both they and the registers
// stay mapped.
unsafe impl Hal for Dma {
    fn dma_alloc(pages: usize, _: BufferDirection) -> (PhysAddr, NonNull<u8>) {
        let pages = memory::allocate(pages * PAGE_SIZE).expect("no memory for the network card");
        (memory::physical(pages.as_ptr()), NonNull::from(pages).cast())
    }

    unsafe fn dma_dealloc(_: PhysAddr, _: NonNull<u8>, _: usize) -> i32 {
        0
    }

    unsafe fn mmio_phys_to_virt(address: PhysAddr, bytes: usize) -> NonNull<u8> {
        memory::map_device(address, bytes)
    }

    unsafe fn share(buffer: NonNull<[u8]>, _: BufferDirection) -> PhysAddr {
        memory::physical(buffer.as_ptr().cast())
    }

    unsafe fn unshare(_: PhysAddr, _: NonNull<[u8]>, _: BufferDirection) {}
}
