//! Which call a number means, on each Linux ABI.

use super::number;
use super::width::Width;

macro_rules! names {
    ($($(#[$doc:meta])* $name:ident = $number:ident,)*) => {
        /// A time call, for a kernel that has numbers of its own. The [`number`] of the same name
        /// gives its arguments.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Name {
            $($(#[$doc])* $name,)*
        }

        impl Name {
            /// The call that has this [`number`].
            #[inline(always)]
            pub const fn of(number: u64) -> Option<Self> {
                match number {
                    $(number::$number => Some(Self::$name),)*
                    _ => None,
                }
            }

            /// The inverse of [`of`](Self::of).
            pub const fn number(self) -> u64 {
                match self {
                    $(Self::$name => number::$number,)*
                }
            }
        }
    };
}

// Reading and sleeping come first, so that a kernel which serves those three by itself leaves the
// compiler a range, and it drops their code from the rest.
names! {
    /// Linux's `clock_gettime`.
    ClockGettime = CLOCK_GETTIME,
    /// Linux's `clock_nanosleep`.
    ClockNanosleep = CLOCK_NANOSLEEP,
    /// Linux's `nanosleep`.
    Nanosleep = NANOSLEEP,
    /// Linux's `gettimeofday`.
    Gettimeofday = GETTIMEOFDAY,
    /// Linux's `adjtimex`.
    Adjtimex = ADJTIMEX,
    /// Linux's `settimeofday`.
    Settimeofday = SETTIMEOFDAY,
    /// Linux's `time`.
    Time = TIME,
    /// Linux's `clock_settime`.
    ClockSettime = CLOCK_SETTIME,
    /// Linux's `clock_getres`.
    ClockGetres = CLOCK_GETRES,
    /// Linux's `clock_adjtime`.
    ClockAdjtime = CLOCK_ADJTIME,
    /// Mills' `ntp_gettime`.
    NtpGettime = NTP_GETTIME,
    /// Mills' `ntp_adjtime`.
    NtpAdjtime = NTP_ADJTIME,
    /// BSD's `adjtime`.
    Adjtime = ADJTIME,
    /// NetWare's `GetSyncClockFields`.
    GetSyncClockFields = GET_SYNC_CLOCK_FIELDS,
    /// NetWare's `SetSyncClockFields`.
    SetSyncClockFields = SET_SYNC_CLOCK_FIELDS,
    /// NetWare's `GetClockStatus`.
    GetClockStatus = GET_CLOCK_STATUS,
    /// Guardian's `SYSTEMCLOCK_SET_`. A 32-bit caller gives the value as two arguments, the low
    /// half first.
    SystemclockSet = SYSTEMCLOCK_SET,
    /// Guardian's `JULIANTIMESTAMP`. Its result needs 64 bits, and so two registers of a 32-bit
    /// caller.
    Juliantimestamp = JULIANTIMESTAMP,
    /// The RTC proposal's `readtodr`.
    Readtodr = READTODR,
    /// The RTC proposal's `set_softclock`.
    SetSoftclock = SET_SOFTCLOCK,
}

/// A call, with the widths that its caller uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Syscall {
    /// Which call it is.
    pub name: Name,
    /// How wide its arguments and the fields of its structures are.
    pub width: Width,
}

/// One of Linux's tables of call numbers. Each has this crate's [own calls](number) too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Abi {
    /// x86_64's.
    X86_64,
    /// i386's: the old calls and this crate's with a 32-bit `time_t`, and calls 403 to 407 with a
    /// 64-bit one.
    I386,
    /// The generic table, as on 64-bit RISC-V and AArch64.
    Generic64,
    /// The generic table on a 32-bit processor, such as RV32. Of Linux's calls it has only 403 to
    /// 407.
    Generic32,
}

impl Abi {
    /// The time call that `number` means, if it means one.
    #[inline(always)]
    pub const fn decode(self, number: u64) -> Option<Syscall> {
        let (name, width) = match (self, number) {
            (Self::X86_64, _) | (Self::Generic64, number::NTP_GETTIME..) => {
                (Name::of(number), Width::Long64)
            }
            (Self::Generic64, _) => (generic(number), Width::Long64),
            (Self::I386, number::NTP_GETTIME..) => (Name::of(number), Width::Time32),
            (Self::I386, ..403) => (i386(number), Width::Time32),
            (Self::Generic32, number::NTP_GETTIME..) => (Name::of(number), Width::Time64),
            (Self::I386 | Self::Generic32, _) => (time64(number), Width::Time64),
        };
        match name {
            Some(name) => Some(Syscall { name, width }),
            None => None,
        }
    }
}

const fn i386(number: u64) -> Option<Name> {
    Some(match number {
        13 => Name::Time,
        78 => Name::Gettimeofday,
        79 => Name::Settimeofday,
        124 => Name::Adjtimex,
        162 => Name::Nanosleep,
        264 => Name::ClockSettime,
        265 => Name::ClockGettime,
        266 => Name::ClockGetres,
        267 => Name::ClockNanosleep,
        343 => Name::ClockAdjtime,
        _ => return None,
    })
}

const fn generic(number: u64) -> Option<Name> {
    Some(match number {
        101 => Name::Nanosleep,
        112 => Name::ClockSettime,
        113 => Name::ClockGettime,
        114 => Name::ClockGetres,
        115 => Name::ClockNanosleep,
        169 => Name::Gettimeofday,
        170 => Name::Settimeofday,
        171 => Name::Adjtimex,
        266 => Name::ClockAdjtime,
        _ => return None,
    })
}

/// These have the same numbers on every 32-bit processor.
const fn time64(number: u64) -> Option<Name> {
    Some(match number {
        403 => Name::ClockGettime,
        404 => Name::ClockSettime,
        405 => Name::ClockAdjtime,
        406 => Name::ClockGetres,
        407 => Name::ClockNanosleep,
        _ => return None,
    })
}
