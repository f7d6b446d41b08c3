//! Running a signal's handler, on a stack frame like Linux's, and coming back from it.

use super::{
    caller::{Process, Result, read_words, write_words},
    masks::{self, ATTENTION, IGNORED, bit},
    signals::{self, Action, Info, SAVED_MASK, SIG_DFL},
    space,
    switch::end,
};
use core::{
    arch::x86_64::{_fxrstor64, _fxsave64},
    sync::atomic::Ordering::Relaxed,
};
use spin::mutex::SpinMutex;
use syncclock::calls::{Caller, Errno};
use syncclock_kernel::{eprintln, machine::trap::Registers};
use x86_64::registers::rflags::RFlags;

const SIGABRT: u8 = 6;
const SIGSEGV: u8 = 11;
const SA_RESTART: u64 = 0x1000_0000;
const SA_NODEFER: u64 = 0x4000_0000;
const SA_RESETHAND: u64 = 0x8000_0000;

/// The words of a `ucontext_t`, and the places of some in it.
const CONTEXT: usize = 38;
const GENERAL: usize = 5;
const RSP: usize = 20;
const RIP: usize = 21;
const RFLAGS: usize = 22;
const FLOATS: usize = 28;
const MASK: usize = 37;

/// Below the stack pointer, these bytes are the interrupted function's.
const RED_ZONE: u64 = 128;
/// The arithmetic flags and the direction flag.
const PROGRAMS_FLAGS: u64 = 0xcd5;

/// What a system call has left for the way out, where every register can be reached.
#[derive(Clone, Copy)]
pub enum Errand {
    /// The call with this number was interrupted, and may begin again.
    Restart(u64),
    /// `rt_sigreturn`.
    Return,
}

static ERRAND: SpinMutex<Option<Errand>> = SpinMutex::new(None);

pub fn leave_for_later(errand: Errand) {
    *ERRAND.lock() = Some(errand);
    ATTENTION.store(true, Relaxed);
}

/// The x87's and SSE's registers, as `fxsave` lays them out.
#[repr(align(16))]
struct Floats([u8; 512]);

impl Floats {
    const MXCSR: usize = 24;
    const MXCSR_MASK: usize = 28;

    fn save() -> Self {
        let mut floats = Self([0; 512]);
        // SAFETY: the memory has the size and the alignment.
        unsafe { _fxsave64(floats.0.as_mut_ptr()) };
        floats
    }

    /// A reserved bit of MXCSR would fault here, in ring 0.
    fn restore(mut self) {
        let allowed = Self::save();
        (0..4).for_each(|byte| self.0[Self::MXCSR + byte] &= allowed.0[Self::MXCSR_MASK + byte]);
        // SAFETY: as in `save`, and the kernel keeps nothing in those registers.
        unsafe { _fxrstor64(self.0.as_ptr()) };
    }
}

/// Does what signals ask before the process goes on with these registers. Interrupts are off.
pub extern "C" fn before_return(registers: &mut Registers) {
    if try_before_return(registers).is_err() {
        eprintln!("error: the program crashed: a signal's handler or its stack frame is bad");
        end(128 + SIGSEGV);
    }
    ATTENTION.store(false, Relaxed);
}

fn try_before_return(registers: &mut Registers) -> Result<()> {
    let (errand, mut saved_mask) = (ERRAND.lock().take(), SAVED_MASK.lock().take());
    let mut restart = match errand {
        Some(Errand::Restart(number)) => Some(number),
        Some(Errand::Return) => leave_handler(registers).map(|()| None)?,
        None => None,
    };
    while let Some((number, info)) = signals::take(!masks::blocked()) {
        let action @ [handler, flags, _, mask] = signals::action(number);
        if IGNORED.load(Relaxed) & bit(number) != 0 {
            continue;
        } else if handler == SIG_DFL {
            die(number);
        }
        if let Some(call) = restart.take().filter(|_| flags & SA_RESTART != 0) {
            // `syscall` is two bytes long.
            (registers.general[Registers::RAX], registers.rip) = (call, registers.rip - 2);
        }
        let before = masks::block(
            masks::blocked() | mask | if flags & SA_NODEFER == 0 { bit(number) } else { 0 },
        );
        enter_handler(registers, action, info, saved_mask.take().unwrap_or(before))?;
        if flags & SA_RESETHAND != 0 {
            signals::set_action(number, [SIG_DFL, flags, action[2], mask]);
        }
    }
    saved_mask.map(masks::block);
    Ok(())
}

fn die(number: u8) -> ! {
    match number {
        SIGABRT => eprintln!("error: the program aborted"),
        _ => eprintln!("error: the program was ended by signal {number}"),
    }
    end(128 + number)
}

/// From the new stack pointer up: the return address, the context, the `siginfo_t` and the floats.
fn enter_handler(
    registers: &mut Registers,
    [handler, _, restorer, _]: Action,
    info: Info,
    mask: u64,
) -> Result<()> {
    let floats = registers.rsp.wrapping_sub(RED_ZONE + size_of::<Floats>() as u64) & !63;
    let info_at = floats.wrapping_sub(size_of::<Info>() as u64);
    let context_at = info_at.wrapping_sub(8 * CONTEXT as u64);
    let mut context = [0; CONTEXT];
    context[GENERAL..RSP].copy_from_slice(&registers.general);
    (context[RSP], context[RIP], context[RFLAGS]) =
        (registers.rsp, registers.rip, registers.rflags);
    (context[FLOATS], context[MASK]) = (floats, mask);

    Process.write(floats, &Floats::save().0)?;
    write_words(info_at, info)?;
    write_words(context_at, context)?;
    write_words(context_at.wrapping_sub(8), [restorer])?;
    let general = &mut registers.general;
    (general[Registers::RDI], general[Registers::RSI], general[Registers::RDX]) =
        (info[0], info_at, context_at);
    go_to(registers, [context_at - 8, handler, 0])
}

fn leave_handler(registers: &mut Registers) -> Result<()> {
    let (context, mut floats) = (read_words::<CONTEXT>(registers.rsp)?, Floats([0; 512]));
    Process.read(context[FLOATS], &mut floats.0)?;
    floats.restore();
    masks::block(context[MASK]);
    registers.general.copy_from_slice(&context[GENERAL..RSP]);
    go_to(registers, [context[RSP], context[RIP], context[RFLAGS]])
}

/// An address that is not canonical would fault in ring 0, at the return.
fn go_to(registers: &mut Registers, [rsp, rip, rflags]: [u64; 3]) -> Result<()> {
    (registers.rsp, registers.rip) = (rsp, rip);
    registers.rflags = rflags & PROGRAMS_FLAGS | RFlags::INTERRUPT_FLAG.bits();
    if rsp.max(rip) <= space::END { Ok(()) } else { Err(Errno::Fault) }
}
