//! Mills' `ntp_gettime` and `ntp_adjtime` (section 4).

use super::call::{Call, Result};
use super::host::{Board, Caller, Errno, Oscillator};
use super::layout::{NtpTimeval, NtpTimex};
use super::linux::precision;
use super::timex::{
    ESTERROR, FREQUENCY, LoopRequest, MAXERROR, OFFSET, STATUS, TIMECONST, constant_in,
};
use crate::{Counter, LoopModel, Span, Status, Timekeeper};

const CLKB: u32 = 0x4000;
const CLKA: u32 = 0x8000;
const FIELDS: u32 = OFFSET | FREQUENCY | MAXERROR | ESTERROR | STATUS | TIMECONST;

impl<C: Counter, B: Board, U: Caller> Call<'_, C, B, U> {
    pub(super) fn ntp_gettime(&mut self, address: u64) -> Result {
        let keeper = self.clock.lock();
        let state = keeper.state();
        let reply = NtpTimeval {
            time: keeper.microtime().into(),
            maxerror: keeper.max_error().as_micros(),
            esterror: keeper.estimated_error().as_micros(),
        };
        drop(keeper);
        self.copy_out(address, &reply).map(|()| state as i64)
    }

    #[inline(never)]
    pub(super) fn ntp_adjtime(&mut self, address: u64) -> Result {
        let mut request = NtpTimex::default();
        self.fill(address, &mut request)?;
        let modes = request.mode;
        if modes != 0 {
            self.require_privilege()?;
            self.copy_out(address, &request)?;
        }
        let constants = 0..=LoopModel::Mills.max_time_constant().into();
        if modes & TIMECONST != 0 && !constants.contains(&request.constant) {
            return Err(Errno::Invalid);
        }
        // The switch is the last thing that can fail.
        let switched = match modes & !FIELDS {
            0 => true,
            CLKA => self.board.select_oscillator(Oscillator::A),
            CLKB => self.board.select_oscillator(Oscillator::B),
            _ => return Err(Errno::Invalid),
        };
        if !switched {
            return Err(Errno::NoDevice);
        }

        let mut keeper = self.clock.lock();
        if modes != 0 {
            steer(&mut keeper, &request);
        }
        let state = keeper.state();
        reply(&keeper, &mut request);
        drop(keeper);
        self.copy_out(address, &request).map(|()| state as i64)
    }
}

#[inline(never)]
fn steer(keeper: &mut Timekeeper, request: &NtpTimex) {
    if request.mode & STATUS != 0 {
        keeper.set_status(Status::from_bits_truncate(request.status as u16));
    }
    LoopRequest {
        modes: request.mode,
        offset: Span::from_micros(request.offset),
        frequency: request.frequency,
        maxerror: request.maxerror,
        esterror: request.esterror,
        constant: request.constant as u8,
    }
    .apply(keeper, LoopModel::Mills);
}

#[inline(never)]
fn reply(keeper: &Timekeeper, timex: &mut NtpTimex) {
    let pps = keeper.pps();
    *timex = NtpTimex {
        mode: timex.mode,
        offset: keeper.offset().as_micros(),
        frequency: keeper.frequency().as_scaled_ppm(),
        maxerror: keeper.max_error().as_micros(),
        esterror: keeper.estimated_error().as_micros(),
        status: (keeper.status() - Status::NANO - Status::MODE).bits().into(),
        constant: constant_in(keeper, LoopModel::Mills).into(),
        precision: precision(keeper),
        tolerance: LoopModel::Mills.max_frequency().as_scaled_ppm(),
        ppsfreq: pps.frequency.as_scaled_ppm(),
        jitter: pps.jitter.as_micros(),
        shift: pps.shift.into(),
        stabil: pps.stability.as_scaled_ppm(),
        jitcnt: pps.jitter_count.into(),
        calcnt: pps.calibration_count.into(),
        errcnt: pps.error_count.into(),
        stbcnt: pps.wander_count.into(),
        ..NtpTimex::default()
    };
}
