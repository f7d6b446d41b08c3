//! QEMU's firmware configuration device, through which the launcher hands over options and files.

use super::memory;
use core::{
    array,
    sync::atomic::{AtomicU32, Ordering, fence},
};
use spin::Once;
use x86_64::instructions::port::Port;

const SELECTOR_PORT: u16 = 0x510;
const DATA_PORT: u16 = 0x511;
const DMA_PORT: u16 = 0x514;

const SIGNATURE: u16 = 0;
const DIRECTORY: u16 = 0x19;

const DMA_READ: u32 = 2;
const DMA_SELECT: u32 = 8;

/// A fresh copy of the file `name`, or `None` if there is no such file or the machine is not QEMU.
pub fn read(name: &str) -> Option<&'static [u8]> {
    select(SIGNATURE);
    if next() != *b"QEMU" {
        return None;
    }
    select(DIRECTORY);
    let (size, item) = (0..u32::from_be_bytes(next())).find_map(|_| {
        let (size, item, _reserved, padded_name) = (next(), next(), next::<2>(), next::<56>());
        let found = padded_name.split(|&byte| byte == 0).next() == Some(name.as_bytes());
        found.then(|| (u32::from_be_bytes(size), u16::from_be_bytes(item)))
    })?;
    let contents =
        memory::allocate(size as usize).unwrap_or_else(|| panic!("no memory for {name}"));
    transfer(item, contents);
    Some(contents)
}

fn select(item: u16) {
    // SAFETY: no other device of a PC has this port, and selecting touches no memory.
    unsafe { Port::new(SELECTOR_PORT).write(item) };
}

fn next<const N: usize>() -> [u8; N] {
    // SAFETY: as for the selector.
    array::from_fn(|_| unsafe { Port::new(DATA_PORT).read() })
}

/// Reads `item` by DMA, which takes milliseconds for a file that the data port would take seconds
/// over.
fn transfer(item: u16, allocated: &mut [u8]) {
    static REQUEST: Once<u64> = Once::new();
    let at = *REQUEST.call_once(|| {
        memory::physical(memory::allocate(16).expect("no memory for DMA").as_mut_ptr())
    });
    // SAFETY: the page was allocated for this alone, and the device's writes to it are allowed by
    // the atomics.
    let request: &[AtomicU32; 4] = unsafe { memory::at(at).as_ref() };

    let target = memory::physical(allocated.as_mut_ptr());
    let control = u32::from(item) << 16 | DMA_SELECT | DMA_READ;
    for (field, value) in
        request.iter().zip([control, allocated.len() as u32, (target >> 32) as u32, target as u32])
    {
        field.store(value.to_be(), Ordering::Relaxed);
    }
    fence(Ordering::SeqCst);
    // SAFETY: the device writes only to `allocated` and `request`. QEMU has finished when the
    // second write returns.
    unsafe {
        Port::new(DMA_PORT).write(((at >> 32) as u32).to_be());
        Port::new(DMA_PORT + 4).write((at as u32).to_be());
    }
    fence(Ordering::SeqCst);
    assert_eq!(request[0].load(Ordering::Relaxed), 0, "fw_cfg refused a DMA transfer");
}
