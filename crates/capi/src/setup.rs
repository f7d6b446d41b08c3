//! What a kernel tells the clock at boot.

use core::ffi::c_void;

use syncclock::Timespec;

/// The board has no RTC, or one that `read_rtc` reads to the second.
pub const SYNCCLOCK_RTC_OWN: u8 = 0;
/// It has one that `read_rtc` reads with the fraction of its second.
pub const SYNCCLOCK_RTC_OWN_FRACTION: u8 = 1;
/// It has a goldfish RTC, as QEMU's RISC-V `virt` has at 0x101000.
pub const SYNCCLOCK_RTC_GOLDFISH: u8 = 2;
/// It has a PL031, as QEMU's ARM `virt` has at 0x9010000.
pub const SYNCCLOCK_RTC_PL031: u8 = 3;

/// The board's counter is `read_counter`. If that is null, it is the generic timer on AArch64 and
/// ARMv7-A; and on RISC-V it is `time`, which traps in supervisor mode without `mcounteren.TM`, and in
/// user mode without `scounteren.TM` too.
pub const SYNCCLOCK_BOARD_DEFAULT: u8 = 0;
/// It is a Cortex-M's SysTick, which you start, with any reload value that then stays. Call
/// `syncclock_hardclock` from its interrupt, and keep that waiting for less than a period. Leave
/// `SYST_CSR` unread, since that clears the flag of a wrap.
pub const SYNCCLOCK_BOARD_SYSTICK: u8 = 1;
/// It is a Cortex-M's DWT cycle counter, which the clock switches on. Many chips stop it in sleep.
pub const SYNCCLOCK_BOARD_DWT: u8 = 2;
/// It is a RISC-V CLINT's `mtime`, as QEMU's `virt` has at 0x200bff8.
pub const SYNCCLOCK_BOARD_MTIME: u8 = 3;

/// A RISC-V kernel runs in machine mode, and interrupts are masked in `mstatus`.
pub const SYNCCLOCK_RISCV_MACHINE: u8 = 0;
/// It runs in supervisor mode, and they are masked in `sstatus`.
pub const SYNCCLOCK_RISCV_SUPERVISOR: u8 = 1;

/// A kernel's way to keep other code on this CPU from running for a moment. Give both functions or
/// neither. The calls come in pairs, which nest. They must not sleep or call the library, except to
/// read the time.
#[repr(C)]
pub struct CHooks {
    /// Starts keeping it out, and returns any word, such as the old interrupt mask.
    pub enter: Option<unsafe extern "C" fn() -> usize>,
    /// Takes that word back, and restores what `enter` found.
    pub leave: Option<unsafe extern "C" fn(word: usize)>,
}

/// A PC's hardware. All zeros suit any PC.
#[repr(C)]
pub struct CPcHardware {
    /// One of `SYNCCLOCK_COUNTER_*`, to use if it works; 0 means the best that does.
    pub counter: u8,
    /// Whether you will call `syncclock_hardclock` from a timer of your own, at any rate or only when
    /// `syncclock_next_hardclock` says. The PIC and the PIT's channel 0 are then left alone.
    pub own_tick: bool,
    /// Whether you will call `syncclock_rtc_interrupt` on IRQ 8.
    pub rtc_interrupt: bool,
    /// Whether you keep NMI masked through bit 7 of port 0x70.
    pub nmi_masked: bool,
    /// The CMOS register that holds the century, from ACPI's FADT.
    pub century_register: u8,
    /// The FADT's flag `TMR_VAL_EXT`.
    pub pm_timer_is_32_bits: bool,
    /// The port of ACPI's PM timer: the FADT's `X_PM_TMR_BLK` if that is set, and otherwise its
    /// `PM_TMR_BLK`. Ignore `PM_TMR_LEN`, which cloud-hypervisor leaves at 0.
    pub pm_timer_port: u16,
    /// The TSC's frequency in hertz, if a bootloader knows it.
    pub tsc_hz: u64,
    /// Where the HPET's registers are mapped, uncached.
    pub hpet: usize,
    /// Where 4096 bytes of RAM that start a page are mapped, for the clock of KVM or Hyper-V. That
    /// states the TSC's frequency, and checks it in the HPET's place. KVM's also tells of pauses, and
    /// has the date if the CMOS does not. Any other machine, and the minimal library, leave it alone.
    pub hypervisor_page: usize,
    /// That page's physical address.
    pub hypervisor_page_physical: u64,
    /// The speed of the timecode port; 0 means 9600 baud.
    pub timecode_baud: u32,
    /// The first port of a 16550 with a GPS receiver on it. Its timecodes and its pulses on DCD are
    /// used if you call `syncclock_serial_interrupt` on its IRQ.
    pub timecode_port: u16,
}

/// The hardware of any other machine. Leave at zero whatever it lacks.
///
/// Its functions are called in interrupts and under the clock's lock, so none may sleep or call the
/// library.
#[repr(C)]
pub struct CBoardHardware {
    /// How fast the counter counts, 2 Hz to 100 GHz. For ARM's generic timer, 0 means what `CNTFRQ`
    /// says.
    pub counter_hz: u64,
    /// The counter's width; 0 means 64, or for the DWT 32. A tick must come within seven eighths of its range.
    pub counter_bits: u8,
    /// One of `SYNCCLOCK_RTC_*`.
    pub rtc: u8,
    /// Where a goldfish RTC's or a PL031's registers are mapped, uncached.
    pub rtc_address: usize,
    /// Handed to the three functions.
    pub context: *mut c_void,
    /// Reads a counter that counts up and agrees between CPUs, after the loads before it. Null means
    /// the ready one that `counter` names.
    pub read_counter: Option<unsafe extern "C" fn(context: *mut c_void) -> u64>,
    /// Reads the RTC as a Unix time, and returns whether it could.
    pub read_rtc: Option<unsafe extern "C" fn(context: *mut c_void, time: *mut Timespec) -> bool>,
    /// Sets the RTC, and returns whether it could.
    pub write_rtc:
        Option<unsafe extern "C" fn(context: *mut c_void, time: *const Timespec) -> bool>,
    /// One of `SYNCCLOCK_BOARD_*`.
    pub counter: u8,
    /// Where `mtime` is mapped, uncached.
    pub counter_address: usize,
}

/// What `syncclock_start` needs to know. In every field, zero means the default.
#[repr(C)]
pub struct CSetup {
    /// The rate of the tick. On a PC it is 19 to 100,000, rounded to the PIT's cycles, and 0 means
    /// 18.2. On a board it is 1 to 100,000, and 0 means 100. Ticks from a timer of your own may come
    /// at any other rate.
    pub tick_hz: u32,
    /// On RISC-V without `interrupts`, the kernel's mode: one of `SYNCCLOCK_RISCV_*`. The default is
    /// machine mode, so a kernel in supervisor mode that leaves this out traps in `syncclock_start`.
    pub riscv_mode: u8,
    /// The earliest Unix time to believe; 0 means the start of 1990.
    pub backstop: i64,
    /// A Unix time known to have passed, such as the root file system's last write.
    pub base_time: i64,
    /// The Unix time to start from without a good RTC.
    pub time: i64,
    /// Keeps out every interrupt whose handler calls the library, and with them other tasks. It is
    /// called in those handlers too, and around all that reaches a device. The default masks this
    /// CPU's interrupts, so in user mode on RISC-V or AArch64 you must give your own.
    pub interrupts: CHooks,
    /// Keeps out other tasks, and may leave interrupts on. It is called only in threads: around
    /// steering, system calls and network time. The default is to keep interrupts out.
    pub preemption: CHooks,
    /// The hardware, on a PC.
    pub pc: CPcHardware,
    /// The hardware, on anything else. On x86 it needs the library from `dist --board`.
    pub board: CBoardHardware,
}

impl CSetup {
    // SAFETY: each field is a number, a `bool`, a raw pointer or an optional function.
    pub(crate) const DEFAULT: Self = unsafe { core::mem::zeroed() };
}
