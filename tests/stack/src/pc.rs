//! The PC's drivers, with what C cannot choose: the RTC's pulse, and held and smeared leaps.

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use syncclock::calls::{Abi, Caller, Fault, Outcome, number};
use syncclock::rtc::RtcScale;
use syncclock::system::{CounterKind, PpsSource, SystemClock};
use syncclock::{Rate, Span, Status};
use syncclock_pc::{Chips, Pc};

use crate::bench::{MIDNIGHT, SCENES, stage};
use crate::machine::{await_interrupt, end_of_interrupt, route_timer};
use crate::network;
use crate::paint::{measure, measure_methods, measure_rtc};

/// The RTC is polled on each tick. This divides the PIT's input, so its pulses are a second apart.
const HERTZ: u32 = 41;

static CLOCK: SystemClock<Pc> = SystemClock::new(Pc::new());
/// The interrupts leave the clock alone, so that the next call has their work to make up.
static UNTENDED: AtomicBool = AtomicBool::new(false);

#[unsafe(no_mangle)]
extern "C" fn on_timer() {
    if !UNTENDED.load(Relaxed) {
        measure_methods!("SystemClock<Pc>", CLOCK; tick(), rtc_interrupt());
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
    let outcome = measure!(
        "SystemClock<Pc>::syscall",
        CLOCK.syscall(&mut process, Abi::X86_64.decode(number), args)
    );
    assert!(matches!(outcome, Outcome::Return(0..)), "call {number} gave {outcome:?}");
}

pub fn run() {
    let mut chips = Chips::new();
    (chips.rtc_interrupt, chips.century_register) = (true, Some(0x32));
    // SAFETY: this is ring 0, and nothing else uses the PIT or the CMOS ports.
    let config = unsafe { chips.claim() }.with_tick_rate(HERTZ);
    measure!("SystemClock<Pc>::init", CLOCK.init(config)).unwrap();
    route_timer();
    wait(4);

    for ((mode, leap), late) in SCENES.into_iter().zip([true, false, false, true]) {
        let scene = || {
            CLOCK.lock(|it| stage(it, mode, leap));
            CLOCK.rtc(|rtc| rtc.set_scale(RtcScale::Local));
            CLOCK.rtc(|rtc| rtc.resettodr()).unwrap();
            UNTENDED.store(late, Relaxed);
            wait(if late { 4 } else { 2 });
            UNTENDED.store(false, Relaxed);
        };
        measure_methods!("SystemClock<Pc>", CLOCK, before: scene(), after: wait(4);
            set_time(MIDNIGHT), use_counter(CounterKind::Pit), use_counter(CounterKind::Tsc),
            detune(Rate::from_ppm(9)), detuning(), set_pps_source(PpsSource::None),
            reference_report(), set_timecode_delay(Span::ZERO, Span::SECOND),
            request_rtc_interrupt(), next_tick(), resume(None), resume(Some(Span::SECOND)),
        );
        measure_rtc!("Pc", CLOCK, before: scene(), after: wait(4);
            inittodr(None), readtodr(), can_hold(MIDNIGHT), resettodr(), resettodr_in_phase(),
            until_phase(), sync(), set_scale(RtcScale::Local), shutdown(),
            set_sync(Some(Span::from_secs(3))), set_write_back(true), scale(), report(),
        );
        measure!("SystemClock<Pc>::counter_reports", CLOCK.counter_reports().last());
        measure_methods!("Pc", CLOCK.platform(); set_nmi_masked(false), read_cmos(0x0f), write_cmos(0x0f, 0));
        scene();
        measure!("SystemClock<Pc>::suspend", CLOCK.suspend()).unwrap();
        measure_methods!("SystemClock<Pc>", CLOCK; resume(None));
        network::run_single(&CLOCK, scene, || wait(1));
        for (number, args, first_word) in [
            (number::CLOCK_SETTIME, [0, 1, 0, 0], MIDNIGHT.unix_seconds()),
            (number::READTODR, [1, 0, 0, 0], 0),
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
    CLOCK.lock(|it| it.set_status(Status::PLL | Status::PPSFREQ | Status::PPSTIME));
    wait(300);
    assert!(CLOCK.lock(|it| it.pps()).calibration_count > 0);
}
