//! System calls, laid out as `docs/abi.md` says.

use syncclock::calls::{Abi, Caller, Fault, Outcome, number};
use syncclock::{Cause, Span};
use syncclock_chips::Pc;

use crate::story::{Call, Effect};

const ADDRESS: u64 = 0x1000;

struct Process {
    memory: Vec<u8>,
    privileged: bool,
}

impl Caller for Process {
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), Fault> {
        bytes.copy_from_slice(&self.memory[(address - ADDRESS) as usize..][..bytes.len()]);
        Ok(())
    }

    fn write(&mut self, _: u64, _: &[u8]) -> Result<(), Fault> {
        Ok(())
    }

    fn is_privileged(&self) -> bool {
        self.privileged
    }
}

pub fn effect(call: Call) -> Effect {
    match call {
        Call::Settimeofday(_) | Call::ClockSettime(_) | Call::NetwareClock { rtc: true, .. } => {
            Effect::Sets
        }
        Call::SetSoftclock(_) | Call::AdjSetoffset(_) | Call::NetwareClock { .. } => {
            Effect::Steps(Cause::Operator)
        }
        Call::Adjtime(_) | Call::AdjOffset(_) | Call::MillsOffset(_) => Effect::Slews,
        Call::AdjStatus(_) => Effect::Vouches,
        Call::MillsOscillator(_) | Call::NetwareFlags(_) => Effect::None,
        Call::Guardian(..) => Effect::SlewsOrSets,
    }
}

/// Makes the call, and returns whether it was accepted.
pub fn make(pc: &Pc, call: Call, privileged: bool) -> bool {
    let micros = |seconds: f64| (seconds * 1e6) as i64;
    let time = |offset| pc.true_time().since_epoch() + Span::from_micros(micros(offset));
    let timeval = |us: i64| [us.div_euclid(1_000_000), us.rem_euclid(1_000_000)];
    let at = |offset| timeval(time(offset).as_micros());
    let pointer = [ADDRESS, 0, 0];
    let (number, [a, b, c], words): (_, _, &[i64]) = match call {
        Call::Settimeofday(offset) => (number::SETTIMEOFDAY, pointer, &at(offset)),
        Call::ClockSettime(offset) => {
            (number::CLOCK_SETTIME, [0, ADDRESS, 0], &[at(offset)[0], at(offset)[1] * 1000])
        }
        Call::SetSoftclock(offset) => (number::SET_SOFTCLOCK, pointer, &at(offset)),
        Call::Adjtime(by) => (number::ADJTIME, pointer, &timeval(micros(by))),
        Call::AdjSetoffset(by) => {
            let [seconds, fraction] = timeval(micros(by));
            (number::ADJTIMEX, pointer, &[0x100, 0, 0, 0, 0, 0, 0, 0, 0, seconds, fraction])
        }
        Call::AdjOffset(by) => (number::ADJTIMEX, pointer, &[0x1, micros(by)]),
        Call::AdjStatus(bits) => (number::ADJTIMEX, pointer, &[0x10, 0, 0, 0, 0, bits.into()]),
        Call::MillsOffset(by) => (number::NTP_ADJTIME, pointer, &[0x1, micros(by)]),
        Call::MillsOscillator(mode) => (number::NTP_ADJTIME, pointer, &[mode.into()]),
        Call::NetwareClock { offset, rtc } => {
            let pair = ((time(offset).to_bits() >> 32) as i64).rotate_left(32);
            (number::SET_SYNC_CLOCK_FIELDS, [if rtc { 0x201 } else { 0x1 }, ADDRESS, 0], &[pair])
        }
        Call::NetwareFlags(flags) => {
            (number::SET_SYNC_CLOCK_FIELDS, [0x20, ADDRESS, 0], &[0, flags.into()])
        }
        Call::Guardian(mode, by) => {
            (number::SYSTEMCLOCK_SET, [micros(by) as u64, mode, u64::MAX], &[])
        }
    };
    let mut memory = Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes()));
    memory.resize(256, 0);
    let outcome =
        pc.syscall(&mut Process { memory, privileged }, Abi::X86_64.decode(number), [a, b, c, 0]);
    matches!(outcome, Outcome::Return(0..))
}
