//! Puts a static Linux program in memory, with the vDSO and the stack that it expects.

use super::space::{self, OutOfMemory};
use core::{arch::x86_64::_rdtsc, ops::Range};
use elf::{ElfBytes, abi, endian::LittleEndian, file::Class, segment::ProgramHeader};
use syncclock_kernel::{clock::CLOCK, machine::memory::PAGE};

/// Where a program and its heap may be. Page 0 stays empty, so that null pointers fault.
pub const PROGRAM: Range<u64> = PAGE..0x7000_0000_0000;
/// Where a position-independent program goes.
const PIE_BASE: u64 = 0x5555_0000_0000;
/// Where the vDSO goes. Its linker script expects the time page just below.
const VDSO: u64 = 0x7ff0_0000_0000;
const STACK: Range<u64> = space::END - (8 << 20)..space::END;
/// The most that the arguments and their pointers may take of the stack.
const ARGUMENTS_LIMIT: usize = 2 << 20;

const AT_NULL: u64 = 0;
const AT_PHDR: u64 = 3;
const AT_PHENT: u64 = 4;
const AT_PHNUM: u64 = 5;
const AT_PAGESZ: u64 = 6;
const AT_ENTRY: u64 = 9;
const AT_CLKTCK: u64 = 17;
const AT_RANDOM: u64 = 25;
const AT_SYSINFO_EHDR: u64 = 33;

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("it is not an ELF file; only a static x86_64 ELF program can run here")]
    NotElf,
    #[error("it is for another processor; only a static x86_64 ELF program can run here")]
    WrongProcessor,
    #[error("it is an object file or a library; only a static x86_64 ELF program can run here")]
    NotAProgram,
    #[error("it is dynamically linked; link it with -static or -static-pie")]
    Dynamic,
    #[error("the ELF file is truncated or damaged")]
    Damaged,
    #[error("it has a segment outside the addresses {PROGRAM:#x?}")]
    OutOfRange,
    #[error("its arguments take more than the limit of {ARGUMENTS_LIMIT} bytes")]
    Arguments,
    #[error(transparent)]
    OutOfMemory(#[from] OutOfMemory),
}

/// A program that is ready to start.
pub struct Loaded {
    pub entry: u64,
    pub stack_pointer: u64,
    /// The first free page after the program.
    pub heap: u64,
}

/// Loads `file`. Each of `arguments` ends with a zero byte.
pub fn load(file: &[u8], arguments: &[u8]) -> Result<Loaded, LoadError> {
    let program = Image::parse(file, PIE_BASE)?;
    let entry = program.base.wrapping_add(program.elf.ehdr.e_entry);
    let starts_here = |segment| program.place(&segment).is_ok_and(|place| place.contains(&entry));
    space::clear();
    let heap = program.map(PROGRAM)?.next_multiple_of(PAGE);
    if program.elf.ehdr.e_entry == 0 || !program.segments(abi::PT_LOAD).any(starts_here) {
        return Err(LoadError::NotAProgram);
    }

    Image::parse(include_bytes!(env!("CARGO_BIN_FILE_SYNCCLOCK_VDSO")), VDSO)?
        .map(VDSO..STACK.start)?;
    space::share(VDSO - PAGE, CLOCK.page())?;

    let header = &program.elf.ehdr;
    let facts = [
        [AT_PHDR, program.address_of(header.e_phoff)],
        [AT_PHENT, header.e_phentsize.into()],
        [AT_PHNUM, header.e_phnum.into()],
        [AT_PAGESZ, PAGE],
        [AT_ENTRY, entry],
        [AT_CLKTCK, 100],
        [AT_SYSINFO_EHDR, VDSO],
    ];
    Ok(Loaded { entry, stack_pointer: build_stack(arguments, facts.as_flattened())?, heap })
}

struct Image<'a> {
    elf: ElfBytes<'a, LittleEndian>,
    /// What is added to the file's addresses.
    base: u64,
}

impl<'a> Image<'a> {
    fn parse(file: &'a [u8], base_if_movable: u64) -> Result<Self, LoadError> {
        let elf = ElfBytes::<LittleEndian>::minimal_parse(file).map_err(|error| match error {
            _ if !file.starts_with(&abi::ELFMAGIC) => LoadError::NotElf,
            elf::ParseError::UnsupportedElfEndianness(_) => LoadError::WrongProcessor,
            _ => LoadError::Damaged,
        })?;
        let image = match (elf.ehdr.class, elf.ehdr.e_machine, elf.ehdr.e_type) {
            (Class::ELF64, abi::EM_X86_64, abi::ET_EXEC) => Self { elf, base: 0 },
            (Class::ELF64, abi::EM_X86_64, abi::ET_DYN) => Self { elf, base: base_if_movable },
            (Class::ELF64, abi::EM_X86_64, _) => return Err(LoadError::NotAProgram),
            _ => return Err(LoadError::WrongProcessor),
        };
        if image.segments(abi::PT_INTERP).next().is_some() {
            Err(LoadError::Dynamic)
        } else {
            Ok(image)
        }
    }

    fn segments(&self, kind: u32) -> impl Iterator<Item = ProgramHeader> + use<'a> {
        self.elf.segments().into_iter().flatten().filter(move |segment| segment.p_type == kind)
    }

    fn place(&self, segment: &ProgramHeader) -> Result<Range<u64>, LoadError> {
        let start = self.base.checked_add(segment.p_vaddr).ok_or(LoadError::OutOfRange)?;
        Ok(start..start.checked_add(segment.p_memsz).ok_or(LoadError::OutOfRange)?)
    }

    /// Where the file's byte at `offset` was loaded, or 0.
    fn address_of(&self, offset: u64) -> u64 {
        let address = |segment: ProgramHeader| {
            let within =
                offset.checked_sub(segment.p_offset).filter(|&within| within < segment.p_filesz)?;
            Some(self.base + segment.p_vaddr + within)
        };
        self.segments(abi::PT_LOAD).find_map(address).unwrap_or(0)
    }

    /// Copies the segments to pages of their own and returns where they end. As on Linux, a page
    /// that two segments share gets the rights of the later.
    fn map(&self, allowed: Range<u64>) -> Result<u64, LoadError> {
        let mut end = allowed.start;
        for segment in self.segments(abi::PT_LOAD) {
            let place = self.place(&segment)?;
            if place.start < allowed.start || place.end > allowed.end {
                return Err(LoadError::OutOfRange);
            }
            let data = self
                .elf
                .segment_data(&segment)
                .ok()
                .filter(|_| segment.p_filesz <= segment.p_memsz);
            space::allocate(place.clone(), space::READ_WRITE)?;
            data.and_then(|data| space::write(place.start, data)).ok_or(LoadError::Damaged)?;
            end = end.max(place.end);
            let has = |flag: u32| segment.p_flags & flag != 0;
            space::protect(place, space::rights(has(abi::PF_R), has(abi::PF_W), has(abi::PF_X)));
        }
        Ok(end)
    }
}

/// Lays out the System V start-up stack, with an empty environment, and returns the stack pointer.
fn build_stack(arguments: &[u8], facts: &[u64]) -> Result<u64, LoadError> {
    let each_argument = || arguments.split_inclusive(|&byte| byte == 0);
    let count = each_argument().count();
    if arguments.len() + 8 * count > ARGUMENTS_LIMIT {
        return Err(LoadError::Arguments);
    }
    space::allocate(STACK, space::READ_WRITE)?;
    let put = |address, bytes: &[u8]| space::write(address, bytes).expect("the stack has room");

    // The C library makes its stack canary of these 16 bytes. They vary, but are no secret.
    let random = STACK.end - 16;
    // SAFETY: every x86_64 processor has the instruction.
    put(random, &u128::from(unsafe { _rdtsc() }).wrapping_mul(u128::MAX / 0xfffb).to_le_bytes());
    let strings = random - arguments.len() as u64;
    put(strings, arguments);

    let pointers = each_argument()
        .scan(strings, |at, argument| Some(core::mem::replace(at, *at + argument.len() as u64)));
    let (ends_of_lists, last_facts) = ([0, 0], [AT_RANDOM, random, AT_NULL, 0]);
    let words = [count as u64]
        .into_iter()
        .chain(pointers)
        .chain(ends_of_lists)
        .chain(facts.iter().copied());
    let words = words.chain(last_facts);
    let stack_pointer = (strings - 8 * words.clone().count() as u64) & !15;
    words
        .zip((stack_pointer..).step_by(8))
        .for_each(|(word, address)| put(address, &word.to_le_bytes()));
    Ok(stack_pointer)
}
