//! The PC's drivers, with what C cannot choose: the RTC's pulse, and held and smeared leaps.

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use syncclock::calls::{Board, Caller, Fault, Outcome, number};
use syncclock::{Rate, Span, Status};
use syncclock_pc::{Config, CounterKind, PcClock, PpsSource, RtcScale};

use crate::bench::{MIDNIGHT, SCENES, stage};
use crate::machine::{await_interrupt, end_of_interrupt, route_timer};
use crate::paint::{measure, measure_methods};

/// The RTC is polled on each tick. This divides the PIT's input, so its pulses are a second apart.
const HERTZ: u32 = 41;

static CLOCK: PcClock = PcClock::new();
/// The interrupts leave the clock alone, so that the next call has their work to make up.
static UNTENDED: AtomicBool = AtomicBool::new(false);

#[unsafe(no_mangle)]
extern "C" fn on_timer() {
    if !UNTENDED.load(Relaxed) {
        measure_methods!("PcClock", CLOCK; tick(), rtc_interrupt());
    }
    end_of_interrupt();
}

fn wait(seconds: u32) {
    (0..seconds * HERTZ).for_each(|_| await_interrupt());
}

/// A process whose memory holds one structure, wherever it looks.
struct Process([i64; 26]);

impl Caller for Process {
    fn read(&mut self, _: u64, bytes: &mut [u8]) -> Result<(), Fault> {
        let memory = self.0.iter().flat_map(|word| word.to_le_bytes());
        bytes.iter_mut().zip(memory).for_each(|(byte, value)| *byte = value);
        Ok(())
    }

    fn write(&mut self, _: u64, _: &[u8]) -> Result<(), Fault> {
        Ok(())
    }

    fn is_privileged(&self) -> bool {
        true
    }
}

fn syscall(number: u64, args: [u64; 4], first_word: i64) {
    let mut process = Process([0; _]);
    process.0[0] = first_word;
    let outcome = measure!("PcClock::syscall", CLOCK.syscall(&mut process, number, args));
    assert!(matches!(outcome, Outcome::Return(0..)), "call {number} gave {outcome:?}");
}

pub fn run() {
    let mut config = Config::new().with_tick_rate(HERTZ);
    (config.rtc_interrupt, config.century_register) = (true, Some(0x32));
    // SAFETY: this is ring 0, and nothing else uses the PIT or the CMOS ports.
    measure!("PcClock::init", unsafe { CLOCK.init(config) }).unwrap();
    route_timer();
    wait(4);

    for ((mode, leap), late) in SCENES.into_iter().zip([true, false, false, true]) {
        let scene = || {
            stage(&mut CLOCK.lock(), mode, leap);
            CLOCK.set_rtc_scale(RtcScale::Local).and(CLOCK.resettodr()).unwrap();
            UNTENDED.store(late, Relaxed);
            wait(if late { 4 } else { 2 });
            UNTENDED.store(false, Relaxed);
        };
        measure_methods!("PcClock", CLOCK, before: scene(), after: wait(4);
            settimeofday(MIDNIGHT), inittodr(None), readtodr(), resettodr(), resettodr_in_phase(),
            until_rtc_phase(), sync_from_rtc(), set_rtc_scale(RtcScale::Local), shutdown(),
            use_counter(CounterKind::Pit), use_counter(CounterKind::Tsc), detune(Rate::from_ppm(9)),
            set_rtc_sync(Some(Span::from_secs(3))), set_rtc_write_back(true), set_nmi_masked(false),
            set_pps_source(PpsSource::None), counter_kind(), has_counter(CounterKind::Tsc),
            detuning(), rtc_scale(), rtc_report(), reference_report(),
            set_timecode_delay(Span::ZERO, Span::SECOND), request_rtc_interrupt(), read_rtc(),
            rtc_can_hold(MIDNIGHT), write_rtc(), next_tick(), resume(None),
            resume(Some(Span::SECOND)),
        );
        for (number, args, first_word) in [
            (number::CLOCK_SETTIME, [0, 1, 0, 0], MIDNIGHT.unix_seconds()),
            (number::ADJTIMEX, [1, 0, 0, 0], 0x1bf),
            (number::NTP_ADJTIME, [1, 0, 0, 0], 0x3f),
            (number::GET_SYNC_CLOCK_FIELDS, [0x7_ffff, 1, 0, 0], 0),
            (number::SET_SYNC_CLOCK_FIELDS, [0x3bd, 1, 0, 0], MIDNIGHT.unix_seconds()),
        ] {
            scene();
            syscall(number, args, first_word);
        }
    }

    CLOCK.set_pps_source(PpsSource::Rtc).unwrap();
    CLOCK.lock().set_status(Status::PLL | Status::PPSFREQ | Status::PPSTIME);
    wait(300);
    assert!(CLOCK.lock().pps().calibration_count > 0);
}
