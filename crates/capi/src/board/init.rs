//! Starting the clock on a board.

use core::ffi::c_int;

use syncclock::board::Config;
use syncclock::{CounterSpec, Frequency, Span};

use super::chips::Given;
pub use super::chips::{
    CBoard, SYNCCLOCK_RTC_GOLDFISH, SYNCCLOCK_RTC_OWN, SYNCCLOCK_RTC_OWN_FRACTION,
    SYNCCLOCK_RTC_PL031,
};
use super::clock::{CLOCK, has_started};
use crate::constants::SYNCCLOCK_BAD_RTC;
use crate::values::{INVALID, known_time};

/// Starts the clock on the board's counter, and sets the time from its RTC. Returns 0; or
/// `SYNCCLOCK_BAD_RTC` if the clock started without one; or `-EINVAL` for a bad board or a second
/// call. On x86 it needs the library from `dist --board`.
///
/// # Safety
///
/// No other call overlaps this one. The board is copied, and its functions and registers stay
/// usable.
///
/// Locks. Stack: 2048 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_init_board(board: Option<&CBoard>) -> c_int {
    let Some(board) = board.filter(|_| !has_started()) else { return INVALID };
    let Some(config) = config(board) else { return INVALID };
    // SAFETY: the clock has not started, and the caller vouches for the rest.
    unsafe { Given::describe(board) };
    match CLOCK.init(config) {
        Ok(boot) if boot.rtc_error.is_some() => SYNCCLOCK_BAD_RTC,
        Ok(_) => 0,
        Err(_) => INVALID,
    }
}

fn config(board: &CBoard) -> Option<Config> {
    let has_ready_counter =
        cfg!(any(target_arch = "riscv32", target_arch = "riscv64", target_arch = "aarch64"));
    let has_counter = has_ready_counter || board.read_counter.is_some();
    let has_valid_rtc = match board.rtc {
        SYNCCLOCK_RTC_OWN | SYNCCLOCK_RTC_OWN_FRACTION => board.rtc_address == 0,
        SYNCCLOCK_RTC_GOLDFISH | SYNCCLOCK_RTC_PL031 => board.rtc_address != 0,
        _ => false,
    };
    let frequency = match board.counter_hz {
        #[cfg(target_arch = "aarch64")]
        0 if board.read_counter.is_none() => syncclock::board::GenericTimer::frequency(),
        0 | 1 => return None,
        hertz => Frequency::from_hz(hertz),
    };
    let bits = if board.counter_bits == 0 { 64 } else { board.counter_bits };
    let mut config = Config::new(CounterSpec::new(frequency).with_bits(bits));
    if board.tick_hz != 0 {
        config.tick = Span::from_ratio(1, board.tick_hz);
    }
    config.backstop = known_time(board.backstop).unwrap_or(config.backstop);
    (config.base_time, config.time) = (known_time(board.base_time), known_time(board.time));
    (has_counter && has_valid_rtc).then_some(config)
}
