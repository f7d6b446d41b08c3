//! Names from earlier releases. They stay for the programs that use them, as shims over
//! `syncclock_start` and the steps of `syncclock_network_run`, and come last in the header.
#![allow(missing_docs, reason = "each field is documented under its present name")]

#[cfg(all(feature = "pc", any(target_arch = "x86", target_arch = "x86_64")))]
pub mod pc {
    use core::ffi::c_int;

    use syncclock::system::Config;
    use syncclock::{Instant, Span};
    use syncclock_pc::Chips;

    use crate::pc::chips;
    use crate::setup::CPcHardware;
    use crate::start::start;
    use crate::values::{INVALID, known_time};

    /// Fields of `syncclock_setup` and of its `pc`. Start from `syncclock_default_config`, since zero is
    /// no default for `backstop`, `timecode_baud`, or the PIT's `divisor`, which is 12 to 65536.
    #[repr(C)]
    pub struct CConfig {
        pub divisor: u32,
        pub counter: u8,
        pub century_register: u8,
        pub rtc_interrupt: bool,
        pub nmi_masked: bool,
        pub hpet: usize,
        pub backstop: i64,
        pub base_time: i64,
        pub timecode_baud: u32,
        pub timecode_port: u16,
    }

    /// More of those fields. Here zero means the default.
    #[repr(C)]
    pub struct CMachine {
        pub tsc_hz: u64,
        pub time: i64,
        pub pm_timer_port: u16,
        pub pm_timer_is_32_bits: bool,
        pub own_tick: bool,
    }

    /// An 18.2 Hz clock on the best counter, with a backstop of 1990.
    ///
    /// No lock. Stack: 256 bytes.
    #[unsafe(no_mangle)]
    pub extern "C" fn syncclock_default_config() -> CConfig {
        CConfig {
            divisor: 65_536,
            counter: 0,
            century_register: 0,
            rtc_interrupt: false,
            nmi_masked: false,
            hpet: 0,
            backstop: Config::new(()).backstop.unix_seconds(),
            base_time: 0,
            timecode_baud: Chips::new().timecode_baud,
            timecode_port: 0,
        }
    }

    /// `syncclock_init_on` without a machine.
    ///
    /// # Safety
    ///
    /// As for `syncclock_start`.
    ///
    /// Locks. Stack: 2048 bytes.
    #[unsafe(no_mangle)]
    pub unsafe extern "C" fn syncclock_init(config: Option<&CConfig>) -> c_int {
        // SAFETY: the caller makes the same promises.
        unsafe { syncclock_init_on(config, None) }
    }

    /// `syncclock_start` on a PC, without hooks. Either pointer may be null.
    ///
    /// # Safety
    ///
    /// As for `syncclock_start`.
    ///
    /// Locks. Stack: 2048 bytes.
    #[unsafe(no_mangle)]
    pub unsafe extern "C" fn syncclock_init_on(
        config: Option<&CConfig>,
        machine: Option<&CMachine>,
    ) -> c_int {
        const UNKNOWN: CMachine = CMachine {
            tsc_hz: 0,
            time: 0,
            pm_timer_port: 0,
            pm_timer_is_32_bits: false,
            own_tick: false,
        };
        let defaults = syncclock_default_config();
        let (given, machine) = (config.unwrap_or(&defaults), machine.unwrap_or(&UNKNOWN));
        let Some(mut chips) = chips(&CPcHardware {
            counter: given.counter,
            own_tick: machine.own_tick,
            rtc_interrupt: given.rtc_interrupt,
            nmi_masked: given.nmi_masked,
            century_register: given.century_register,
            pm_timer_is_32_bits: machine.pm_timer_is_32_bits,
            pm_timer_port: machine.pm_timer_port,
            tsc_hz: machine.tsc_hz,
            hpet: given.hpet,
            hypervisor_page: 0,
            hypervisor_page_physical: 0,
            timecode_baud: 0,
            timecode_port: given.timecode_port,
        }) else {
            return INVALID;
        };
        chips.timecode_baud = given.timecode_baud;
        // SAFETY: the caller makes the same promises.
        let mut config = unsafe { chips.claim() };
        config.tick = Some(Span::from_ratio(given.divisor, chips.pit_hz));
        config.backstop = Instant::from_unix(given.backstop);
        (config.base_time, config.time) = (known_time(given.base_time), known_time(machine.time));
        start(&config)
    }
}

#[cfg(not(all(feature = "pc", any(target_arch = "x86", target_arch = "x86_64"))))]
pub mod board {
    use core::ffi::{c_int, c_void};

    use syncclock::Timespec;

    use crate::machine::CLOCK;
    use crate::setup::{CBoardHardware, CSetup};
    use crate::start::start_without_hooks;
    use crate::values::INVALID;

    /// The fields of `syncclock_setup` and of its `board`, side by side.
    #[repr(C)]
    pub struct CBoard {
        pub counter_hz: u64,
        pub counter_bits: u8,
        pub rtc: u8,
        pub tick_hz: u32,
        pub rtc_address: usize,
        pub context: *mut c_void,
        pub read_counter: Option<unsafe extern "C" fn(context: *mut c_void) -> u64>,
        pub read_rtc:
            Option<unsafe extern "C" fn(context: *mut c_void, time: *mut Timespec) -> bool>,
        pub write_rtc:
            Option<unsafe extern "C" fn(context: *mut c_void, time: *const Timespec) -> bool>,
        pub backstop: i64,
        pub base_time: i64,
        pub time: i64,
    }

    /// `syncclock_start` on a board, without hooks. On RISC-V and AArch64 it does not know the kernel's
    /// mode, so the clock then masks nothing: a thread must not be preempted in a call that locks.
    ///
    /// # Safety
    ///
    /// As for `syncclock_start`.
    ///
    /// Locks. Stack: 2048 bytes.
    #[unsafe(no_mangle)]
    pub unsafe extern "C" fn syncclock_init_board(board: Option<&CBoard>) -> c_int {
        let Some(given) = board.filter(|_| !CLOCK.has_started()) else { return INVALID };
        let &CBoard { tick_hz, backstop, base_time, time, .. } = given;
        let board = CBoardHardware {
            counter_hz: given.counter_hz,
            counter_bits: given.counter_bits,
            rtc: given.rtc,
            rtc_address: given.rtc_address,
            context: given.context,
            read_counter: given.read_counter,
            read_rtc: given.read_rtc,
            write_rtc: given.write_rtc,
            ..CSetup::DEFAULT.board
        };
        let setup = CSetup { tick_hz, backstop, base_time, time, board, ..CSetup::DEFAULT };
        // SAFETY: the clock has not started, and the caller vouches for the rest.
        unsafe { start_without_hooks(&setup) }
    }
}

#[cfg(feature = "network")]
pub mod network {
    use core::ffi::{c_int, c_void};

    use syncclock_timesync::Action;

    use crate::machine::CLOCK;
    use crate::network::{CAddress, CStamp, stamp_or_now, with_server};
    use crate::values::{INVALID, Text, bytes, nanos};

    /// There is nothing to do.
    pub const SYNCCLOCK_ACTION_NONE: c_int = 0;
    /// Send the action's bytes to its address by UDP, from the port on which you receive.
    pub const SYNCCLOCK_ACTION_SEND: c_int = 1;
    /// Broadcast them on the local network, from and to that port.
    pub const SYNCCLOCK_ACTION_BROADCAST: c_int = 2;
    /// Show them to the operator. They are one line of text, with a NUL after it.
    pub const SYNCCLOCK_ACTION_NOTICE: c_int = 3;

    /// Something for the kernel to do.
    #[repr(C)]
    pub struct CAction {
        /// Where to send.
        pub to: CAddress,
        /// How many of the bytes count.
        pub length: usize,
        /// A UDP payload, or text.
        pub bytes: [u8; 160],
    }

    impl CAction {
        fn fill(&mut self, to: CAddress, payload: &[u8]) {
            self.bytes[..payload.len()].copy_from_slice(payload);
            (self.to, self.length) = (to, payload.len());
        }
    }

    /// Does what is due, and returns one of `SYNCCLOCK_ACTION_*`. Call it until it returns
    /// `SYNCCLOCK_ACTION_NONE`: after each packet, and when `syncclock_network_wait` says. It returns
    /// `-ENODEV` if network time has not been started.
    ///
    /// Locks. Stack: 2048 bytes.
    #[unsafe(no_mangle)]
    pub extern "C" fn syncclock_network_poll(action: Option<&mut CAction>) -> c_int {
        with_server(|server| {
            let Some(out) = action else { return INVALID };
            server.next_output(&CLOCK).as_ref().map_or(SYNCCLOCK_ACTION_NONE, |it| pass_on(it, out))
        })
    }

    #[inline(never)]
    fn pass_on(action: &Action, out: &mut CAction) -> c_int {
        match action {
            Action::Send(to, payload) => {
                out.fill((*to).into(), payload);
                SYNCCLOCK_ACTION_SEND
            }
            Action::Broadcast(payload) => {
                out.fill(CAddress::default(), payload);
                SYNCCLOCK_ACTION_BROADCAST
            }
            Action::Notify(notice) => {
                Text::print(&mut out.bytes, format_args!("{notice}"));
                out.length = out.bytes.iter().take_while(|&&byte| byte != 0).count();
                SYNCCLOCK_ACTION_NOTICE
            }
            // C has no keys to sign with, and `next_output` has dealt with the RTC.
            _ => SYNCCLOCK_ACTION_NONE,
        }
    }

    /// Nanoseconds until `syncclock_network_poll` is next needed if no packet comes, at most a second; or
    /// `-ENODEV`. It takes no lock unless the server is a Reference.
    ///
    /// Locks. Stack: 1024 bytes.
    #[unsafe(no_mangle)]
    pub extern "C" fn syncclock_network_wait() -> i64 {
        with_server(|server| nanos(server.wait(&CLOCK)))
    }

    /// Takes a UDP payload that `arrived` then, or if that is null now. Returns `SYNCCLOCK_ACTION_SEND`
    /// if there is a `reply`, `SYNCCLOCK_ACTION_NONE`, `-EINVAL` or `-ENODEV`.
    ///
    /// # Safety
    ///
    /// `payload` points to `length` bytes, which are not those of `reply`.
    ///
    /// Locks. Stack: 2048 bytes.
    #[unsafe(no_mangle)]
    pub unsafe extern "C" fn syncclock_network_receive(
        from: Option<&CAddress>,
        payload: *const c_void,
        length: usize,
        arrived: Option<&CStamp>,
        reply: Option<&mut CAction>,
    ) -> c_int {
        // SAFETY: the caller vouches for the bytes.
        let payload = unsafe { bytes(payload, length) };
        with_server(|server| {
            let (Some(from), Some(payload), Some(reply)) = (from, payload, reply) else {
                return INVALID;
            };
            let (from, arrived) = (from.into(), stamp_or_now(arrived));
            let Some(answer) = &server.receive_unlocked(&CLOCK, from, payload, arrived) else {
                return SYNCCLOCK_ACTION_NONE;
            };
            reply.fill(from.into(), answer);
            SYNCCLOCK_ACTION_SEND
        })
    }

    /// Says that a packet which was held back, for address resolution say, `departed` then, or if that
    /// is null now.
    ///
    /// # Safety
    ///
    /// `payload` points to `length` bytes.
    ///
    /// No lock. Stack: 1024 bytes.
    #[unsafe(no_mangle)]
    pub unsafe extern "C" fn syncclock_network_sent(
        payload: *const c_void,
        length: usize,
        departed: Option<&CStamp>,
    ) {
        // SAFETY: the caller vouches for the bytes.
        let Some(payload) = (unsafe { bytes(payload, length) }) else { return };
        with_server::<c_int>(|server| {
            server.sent(payload, stamp_or_now(departed));
            0
        });
    }
}
