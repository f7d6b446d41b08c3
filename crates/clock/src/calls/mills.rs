//! Mills' `ntp_gettime` and `ntp_adjtime` (section 4).

use super::call::{Call, Result};
use super::host::{Board, Caller, Errno, Oscillator};
use super::layout::{NtpTimeval, NtpTimex};
use super::timex::{
    ESTERROR, FREQUENCY, LoopRequest, MAXERROR, OFFSET, STATUS, TIMECONST, constant_in,
};
use crate::{Counter, LoopModel, Span, Status, Timekeeper};

const CLKB: u32 = 0x4000;
const CLKA: u32 = 0x8000;
const FIELDS: u32 = OFFSET | FREQUENCY | MAXERROR | ESTERROR | STATUS | TIMECONST;

impl<C: Counter, B: Board, U: Caller> Call<'_, C, B, U> {
    #[inline(never)]
    pub(super) fn ntp_gettime(&mut self, address: u64) -> Result {
        let (state, reply) = self.clock.inspect(|keeper| {
            let reply = NtpTimeval {
                time: keeper.microtime().into(),
                maxerror: keeper.max_error().as_micros(),
                esterror: keeper.estimated_error().as_micros(),
            };
            (keeper.state(), reply)
        });
        self.copy_out(address, &reply).map(|()| state as i64)
    }

    #[inline(always)]
    pub(super) fn ntp_adjtime(&mut self, address: u64) -> Result {
        // The switch is the last thing that can fail.
        match self.oscillator_asked(address)? {
            Some(oscillator) if !self.board.select_oscillator(oscillator) => Err(Errno::NoDevice),
            _ => self.steer_and_reply(address),
        }
    }

    #[inline(never)]
    fn oscillator_asked(&mut self, address: u64) -> Result<Option<Oscillator>> {
        self.take_request(address, &mut NtpTimex::default())
    }

    fn take_request(&mut self, address: u64, timex: &mut NtpTimex) -> Result<Option<Oscillator>> {
        self.fill(address, timex)?;
        if timex.mode != 0 {
            self.require_privilege()?;
            self.copy_out(address, timex)?;
        }
        let constants = 0..=LoopModel::Mills.max_time_constant().into();
        match timex.mode & !FIELDS {
            _ if timex.mode & TIMECONST != 0 && !constants.contains(&timex.constant) => {
                Err(Errno::Invalid)
            }
            0 => Ok(None),
            CLKA => Ok(Some(Oscillator::A)),
            CLKB => Ok(Some(Oscillator::B)),
            _ => Err(Errno::Invalid),
        }
    }

    #[inline(never)]
    fn steer_and_reply(&mut self, address: u64) -> Result {
        let mut timex = NtpTimex::default();
        self.take_request(address, &mut timex)?;
        let state = self.clock.exclusively(|keeper| {
            if timex.mode != 0 {
                steer(keeper, &timex);
            }
            reply(keeper, &mut timex);
            keeper.state()
        });
        self.copy_out(address, &timex).map(|()| state as i64)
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
        precision: keeper.precision(),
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
