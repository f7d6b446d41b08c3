//! A process with one small page of memory, for the tests of the call layer.

use bytemuck::Pod;
use syncclock::calls::{Board, Caller, Fault, Outcome, dispatch};

use crate::machine::Machine;

/// The same bytes, mapped twice.
pub const WRITABLE: u64 = 0x1000;
pub const READ_ONLY: u64 = 0x2000;

pub struct Process {
    pub memory: [u8; 256],
    pub privileged: bool,
}

impl Process {
    pub fn root() -> Self {
        Self { memory: [0; 256], privileged: true }
    }

    fn bytes(&mut self, base: u64, address: u64, length: usize) -> Result<&mut [u8], Fault> {
        let rest = self.memory.get_mut(address.wrapping_sub(base) as usize..);
        rest.and_then(|rest| rest.get_mut(..length)).ok_or(Fault)
    }

    /// Makes a call with `value` in memory, and returns its result and what became of `value`.
    pub fn call<T: Pod>(
        &mut self,
        machine: &Machine,
        board: &impl Board,
        (number, args): (u64, [u64; 2]),
        value: T,
    ) -> (i64, T) {
        self.memory[..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(&value));
        let Outcome::Return(result) =
            dispatch(machine, board, self, number, [args[0], args[1], 0, 0])
        else {
            panic!("call {number} did not return")
        };
        (result, bytemuck::pod_read_unaligned(&self.memory[..size_of::<T>()]))
    }
}

impl Caller for Process {
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), Fault> {
        let base = if address >= READ_ONLY { READ_ONLY } else { WRITABLE };
        bytes.copy_from_slice(self.bytes(base, address, bytes.len())?);
        Ok(())
    }

    fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), Fault> {
        self.bytes(WRITABLE, address, bytes.len())?.copy_from_slice(bytes);
        Ok(())
    }

    fn is_privileged(&self) -> bool {
        self.privileged
    }
}
