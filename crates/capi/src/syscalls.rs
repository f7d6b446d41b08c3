//! The system calls, for user space.

use core::ffi::{c_int, c_void};

use syncclock::calls::{Abi, Caller, Fault, Name, Outcome, Syscall, Width};
use syncclock::{Span, Timespec};

use crate::constants::SYNCCLOCK_CLOCK_MONOTONIC;
use crate::machine::CLOCK;
use crate::values::{INVALID, clock_id};

/// The Linux ABI of the processor that the library was built for. 32-bit ARM has the generic one.
pub const SYNCCLOCK_ABI_NATIVE: c_int = 0;
/// x86_64's numbers.
pub const SYNCCLOCK_ABI_X86_64: c_int = 1;
/// i386's: the old calls with a 32-bit `time_t`, and calls 403 to 407 with a 64-bit one.
pub const SYNCCLOCK_ABI_I386: c_int = 2;
/// The generic numbers, as on 64-bit RISC-V and AArch64.
pub const SYNCCLOCK_ABI_GENERIC64: c_int = 3;
/// The generic numbers on a 32-bit processor: of Linux's calls, only 403 to 407.
pub const SYNCCLOCK_ABI_GENERIC32: c_int = 4;

/// The caller's `long`, pointers and `time_t` have 64 bits.
pub const SYNCCLOCK_WIDTH_64: u32 = 1;
/// They have 32 bits, so a `timespec` has 8 bytes.
pub const SYNCCLOCK_WIDTH_32: u32 = 2;
/// They have 32 bits, but for `time_t`.
pub const SYNCCLOCK_WIDTH_32_TIME64: u32 = 3;

/// A time call. A kernel with numbers of its own fills one in.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct CCall {
    /// One of `SYNCCLOCK_CALL_*`.
    pub name: u32,
    /// One of `SYNCCLOCK_WIDTH_*`.
    pub width: u32,
}

const NATIVE: Abi = match () {
    () if cfg!(target_arch = "x86_64") => Abi::X86_64,
    () if cfg!(target_arch = "x86") => Abi::I386,
    () if cfg!(target_pointer_width = "64") => Abi::Generic64,
    () => Abi::Generic32,
};

const WIDTHS: [(u32, Width); 3] = [
    (SYNCCLOCK_WIDTH_64, Width::Long64),
    (SYNCCLOCK_WIDTH_32, Width::Time32),
    (SYNCCLOCK_WIDTH_32_TIME64, Width::Time64),
];

impl CCall {
    /// A call's number as a name, and its width; or zeros.
    pub(crate) fn new(call: Option<(u64, Width)>) -> Self {
        let width = WIDTHS.iter().find(|it| Some(it.1) == call.map(|call| call.1));
        Self { name: call.map_or(0, |call| call.0 as u32), width: width.map_or(0, |it| it.0) }
    }

    pub(crate) fn width(self) -> Option<Width> {
        WIDTHS.iter().find(|it| it.0 == self.width).map(|it| it.1)
    }
}

/// The process that made a system call. A copy returns whether all of the memory was its to use.
/// None is made with the clock locked or inside the hooks, so it may fault, sleep and use the clock.
#[repr(C)]
pub struct CCaller {
    /// Handed to the two functions.
    pub context: *mut c_void,
    /// Copies from the process.
    pub copy_in: unsafe extern "C" fn(
        context: *mut c_void,
        to: *mut c_void,
        from: u64,
        length: usize,
    ) -> bool,
    /// Copies to the process.
    pub copy_out: unsafe extern "C" fn(
        context: *mut c_void,
        to: u64,
        from: *const c_void,
        length: usize,
    ) -> bool,
    /// Whether it may set the clock.
    pub privileged: bool,
}

/// What became of a system call.
#[derive(Default)]
#[repr(C)]
pub struct COutcome {
    /// Whether it was a time call. If not, the rest is zero.
    pub handled: bool,
    /// Whether to wait, before returning, until `syncclock_nanos_until(clock_id, deadline)` is 0.
    pub sleep: bool,
    /// The clock to wait on.
    pub clock_id: c_int,
    /// The time to wait for.
    pub deadline: Timespec,
    /// Where to write the time left if a signal ends the sleep; or 0.
    pub remainder: u64,
    /// What to return: a result, or a negated errno.
    pub result: i64,
}

/// A [`CCaller`] that someone has vouched for.
pub(crate) struct Vouched<'a>(pub &'a CCaller);

impl Caller for Vouched<'_> {
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), Fault> {
        let (caller, to) = (self.0, bytes.as_mut_ptr().cast());
        // SAFETY: the function has been vouched for, and `to` has room for the length.
        unsafe { (caller.copy_in)(caller.context, to, address, bytes.len()) }
            .then_some(())
            .ok_or(Fault)
    }

    fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), Fault> {
        let (caller, from) = (self.0, bytes.as_ptr().cast());
        // SAFETY: the function has been vouched for, and `from` holds the length.
        unsafe { (caller.copy_out)(caller.context, address, from, bytes.len()) }
            .then_some(())
            .ok_or(Fault)
    }

    fn is_privileged(&self) -> bool {
        self.0.privileged
    }
}

/// Carries out a system call, given its number in this processor's Linux ABI and its first four
/// arguments. It is `syncclock_decode` and then `syncclock_run`.
///
/// # Safety
///
/// The caller's two functions must be safe to call with any address of the process.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_syscall(
    caller: &CCaller,
    number: u64,
    a: u64,
    b: u64,
    c: u64,
    d: u64,
) -> COutcome {
    run(&mut Vouched(caller), NATIVE.decode(number), [a, b, c, d])
}

/// The time call that `number` means in one of `SYNCCLOCK_ABI_*`. Its `name` is 0 if there is none.
///
/// No lock. Stack: 256 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_decode(abi: c_int, number: u64) -> CCall {
    let call = abi_of(abi).and_then(|abi| abi.decode(number));
    CCall::new(call.map(|call| (call.name.number(), call.width)))
}

pub(crate) fn abi_of(abi: c_int) -> Option<Abi> {
    match abi {
        SYNCCLOCK_ABI_NATIVE => Some(NATIVE),
        SYNCCLOCK_ABI_X86_64 => Some(Abi::X86_64),
        SYNCCLOCK_ABI_I386 => Some(Abi::I386),
        SYNCCLOCK_ABI_GENERIC64 => Some(Abi::Generic64),
        SYNCCLOCK_ABI_GENERIC32 => Some(Abi::Generic32),
        _ => None,
    }
}

/// Carries out a call. It reads and writes no more of a structure than the call's width has. Reading
/// the time and sleeping take no lock.
///
/// # Safety
///
/// As for `syncclock_syscall`.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_run(
    caller: &CCaller,
    call: CCall,
    a: u64,
    b: u64,
    c: u64,
    d: u64,
) -> COutcome {
    let call = Name::of(call.name.into()).zip(call.width());
    run(&mut Vouched(caller), call.map(|(name, width)| Syscall { name, width }), [a, b, c, d])
}

/// The calls that steer go deepest, so the others keep what they need out of this frame.
#[inline(always)]
fn run(caller: &mut Vouched, call: Option<Syscall>, [a, b, c, d]: [u64; 4]) -> COutcome {
    let Some(call @ Syscall { width, .. }) = call else { return COutcome::default() };
    match call.name {
        Name::ClockGettime => read(caller, width, a, b),
        Name::Nanosleep => sleep(caller, width, SYNCCLOCK_CLOCK_MONOTONIC as u64, 0, a, b),
        Name::ClockNanosleep => sleep(caller, width, a, b, c, d),
        _ => carry_out(caller, call, [a, b, c, d]),
    }
}

#[inline(never)]
fn read(caller: &mut Vouched, width: Width, clock_id: u64, time: u64) -> COutcome {
    carry_out(caller, Syscall { name: Name::ClockGettime, width }, [clock_id, time, 0, 0])
}

#[inline(never)]
fn sleep(caller: &mut Vouched, width: Width, a: u64, b: u64, c: u64, d: u64) -> COutcome {
    carry_out(caller, Syscall { name: Name::ClockNanosleep, width }, [a, b, c, d])
}

#[inline(always)]
fn carry_out(caller: &mut Vouched, call: Syscall, args: [u64; 4]) -> COutcome {
    let handled = COutcome { handled: true, ..COutcome::default() };
    match call.run(&CLOCK, &CLOCK, caller, args) {
        Outcome::Return(result) => COutcome { result, ..handled },
        Outcome::Sleep { deadline, remainder } => COutcome {
            sleep: true,
            clock_id: clock_id(deadline.scale),
            deadline: rounded_up(deadline.at),
            remainder,
            ..handled
        },
        Outcome::NotOurs => COutcome::default(),
    }
}

/// The first whole nanosecond that is not before `time`, so that a sleep is never short.
#[inline(never)]
pub(crate) fn rounded_up(time: Span) -> Timespec {
    let whole = Timespec::from(time);
    let is_short = Span::try_from(whole).is_ok_and(|whole| whole < time);
    if is_short { (time + const { Span::from_nanos(1) }).into() } else { whole }
}

/// When a signal ends the sleep of a `call`: writes the nanoseconds `left` to its outcome's
/// `remainder`, unless that is 0. Returns 0, or a negated errno.
///
/// # Safety
///
/// As for `syncclock_syscall`.
///
/// No lock. Stack: 512 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_write_remainder(
    caller: &CCaller,
    call: CCall,
    remainder: u64,
    left: i64,
) -> c_int {
    let (Some(width), 0..) = (call.width(), left) else { return INVALID };
    let written = width.write_remainder(&mut Vouched(caller), remainder, Span::from_nanos(left));
    written.map_or_else(|errno| -(errno as c_int), |()| 0)
}
