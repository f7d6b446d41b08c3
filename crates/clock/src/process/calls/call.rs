//! Which call a number means, on each Linux ABI.

use crate::calls::{self, Abi, Syscall, Width};

macro_rules! calls {
    ($($(#[$doc:meta])* $name:ident = $x86_64:literal, $i386:literal $(, $generic:literal $(, $time64:literal)?)?;)*) => {
        /// A call that [`ProcessTimers`](crate::process::ProcessTimers) carries out, or that has a
        /// [`Timeout`](crate::process::Timeout).
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Name {
            /// One of the clock's own calls.
            Clock(calls::Name),
            $($(#[$doc])* $name,)*
        }

        impl Name {
            /// The call that has this number on x86_64.
            #[inline(always)]
            pub const fn of(number: u64) -> Option<Self> {
                match (number, calls::Name::of(number)) {
                    (_, Some(name)) => Some(Self::Clock(name)),
                    $(($x86_64, _) => Some(Self::$name),)*
                    _ => None,
                }
            }

            /// The inverse of [`of`](Self::of).
            pub const fn number(self) -> u64 {
                match self {
                    Self::Clock(name) => name.number(),
                    $(Self::$name => $x86_64,)*
                }
            }
        }

        const fn i386(number: u64) -> Option<Name> {
            match number {
                $($i386 => Some(Name::$name),)*
                _ => None,
            }
        }

        /// A 32-bit processor lacks those that have a number for 64-bit time.
        const fn generic(number: u64, is_32_bits: bool) -> Option<Name> {
            match number {
                $($($generic if true $(&& !(is_32_bits && $time64 > 0))? => Some(Name::$name),)?)*
                _ => None,
            }
        }

        const fn time64(number: u64) -> Option<Name> {
            match number {
                $($($($time64 => Some(Name::$name),)?)?)*
                _ => None,
            }
        }
    };
}

// The numbers are x86_64's, i386's, the generic one, and that for 64-bit time on a 32-bit processor.
calls! {
    /// `timer_create(clock, sigevent, id)`.
    TimerCreate = 222, 259, 107;
    /// `timer_settime(id, flags, new, old)`.
    TimerSettime = 223, 260, 110, 409;
    /// `timer_gettime(id, itimerspec)`.
    TimerGettime = 224, 261, 108, 408;
    /// `timer_getoverrun(id)`.
    TimerGetoverrun = 225, 262, 109;
    /// `timer_delete(id)`.
    TimerDelete = 226, 263, 111;
    /// `timerfd_create(clock, flags)`.
    TimerfdCreate = 283, 322, 85;
    /// `timerfd_settime(descriptor, flags, new, old)`.
    TimerfdSettime = 286, 325, 86, 411;
    /// `timerfd_gettime(descriptor, itimerspec)`.
    TimerfdGettime = 287, 326, 87, 410;
    /// `getitimer(which, itimerval)`.
    Getitimer = 36, 105, 102;
    /// `setitimer(which, new, old)`.
    Setitimer = 38, 104, 103;
    /// `alarm(seconds)`.
    Alarm = 37, 27;
    /// `times(tms)`.
    Times = 100, 43, 153;
    /// `getrusage(who, rusage)`. All but the two times is zero.
    Getrusage = 98, 77, 165;
    /// `futex`, which is the kernel's but for its timeout. So are the rest.
    Futex = 202, 240, 98, 422;
    /// `poll`.
    Poll = 7, 168;
    /// `ppoll`.
    Ppoll = 271, 309, 73, 414;
    /// `select`, which on i386 is `_newselect`.
    Select = 23, 142;
    /// `pselect6`.
    Pselect6 = 270, 308, 72, 413;
    /// `rt_sigtimedwait`.
    RtSigtimedwait = 128, 177, 137, 421;
}

/// A call, with the widths that its caller uses. A kernel with numbers of its own fills one in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Call {
    /// Which call it is.
    pub name: Name,
    /// How wide its arguments and the fields of its structures are.
    pub width: Width,
}

impl Call {
    /// The call that `number` means, if it is a [`Name`]'s.
    #[inline(always)]
    pub const fn decode(abi: Abi, number: u64) -> Option<Self> {
        let (name, width) = match (abi, abi.decode(number), number) {
            (Abi::X86_64, ..) => (Name::of(number), Width::Long64),
            (_, Some(Syscall { name, width }), _) => (Some(Name::Clock(name)), width),
            (Abi::Generic64, ..) => (generic(number, false), Width::Long64),
            (Abi::I386, _, ..403) => (i386(number), Width::Time32),
            (Abi::Generic32, _, ..403) => (generic(number, true), Width::Time64),
            (Abi::I386 | Abi::Generic32, ..) => (time64(number), Width::Time64),
        };
        match name {
            Some(name) => Some(Self { name, width }),
            None => None,
        }
    }
}
