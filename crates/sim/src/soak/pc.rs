//! A PC: the real drivers, on the models of its chips.

use std::cell::Cell;
use std::rc::Rc;

use syncclock::system::{Boot, SystemClock, Warning};
use syncclock::{DateTime, Error, Instant, Span};
use syncclock_chips::rtc::{B, D};
use syncclock_chips::{Bus, Format, Gps, PM_TIMER, Pc, Timer};
use syncclock_pc::PmTimer;

use super::reads::Reads;
use super::rig::{Rig, RtcTruth, instant, nanos};
use super::story::{Asleep, ERA, Machine, PcParts, Receiver, RtcFault};

/// The bits of the RTC's registers B and D that hold its time, and that say that it has had power.
const SET: u8 = 0x80;
const VALID: u8 = 0x80;

pub struct PcRig {
    pc: Pc,
    reads: Reads,
    /// The bits that are wrong in the next read of the TSC.
    wrong: Rc<Cell<u64>>,
    /// How often the RTC had been written when it lost power.
    reset_at: Cell<Option<usize>>,
}

impl PcRig {
    pub fn new(machine: Machine, parts: PcParts) -> Self {
        let face = machine.boots_at + (machine.rtc_ahead * 1e9) as i64;
        let face = DateTime::from_instant(instant(face)).expect("it is within years of today");
        let mut pc = Pc::new(&format!("{face:.9}"));
        pc.timer = if machine.tickless { Timer::OneShot } else { Timer::Pit };
        let chips = &mut pc.config.hardware;
        (chips.own_tick, chips.rtc_interrupt) = (machine.tickless, machine.rtc_interrupt);
        chips.hpet = chips.hpet.filter(|_| parts.hpet);
        chips.pm_timer = parts.pm_timer.then_some(PmTimer::new(PM_TIMER, false));
        pc.chips().origin = instant(machine.boots_at);
        pc.chips().rtc.is_wired = machine.rtc_interrupt;
        let invariant = [(0x8000_0000, [0x8000_0008, 0, 0, 0]), (0x8000_0007, [0, 0, 0, 1 << 8])];
        pc.chips().cpuid.extend(invariant);
        if parts.base_frequency {
            let leaves = [(0, [0x16, 0, 0, 0]), (0x15, [2, 226, 0, 0]), (0x16, [2700, 0, 0, 0])];
            pc.chips().cpuid.extend(leaves);
        }
        let rig = Self { pc, reads: Reads::default(), wrong: Rc::default(), reset_at: None.into() };
        rig.start_counters();
        rig
    }

    /// Starts each counter from zero. The TSC runs at 2,712 MHz.
    fn start_counters(&self) {
        let (chips, wrong) = (&mut *self.pc.chips(), self.wrong.clone());
        let start = chips.now;
        chips.tsc = Box::new(move |now| ((now - start) * 339 / 125) ^ wrong.take());
        chips.hpet = Box::new(move |now| (now - start) / 10);
        chips.pm_timer =
            Box::new(move |now| (u128::from(now - start) * 3_579_545 / 1_000_000_000) as u64);
    }
}

impl Rig for PcRig {
    type Platform = syncclock_pc::Pc<Bus>;

    fn clock(&self) -> &SystemClock<Self::Platform> {
        &self.pc
    }

    fn reads(&self) -> &Reads {
        &self.reads
    }

    fn boot(&self) -> Result<Boot, Error> {
        self.pc.boot()
    }

    fn true_time(&self) -> Instant {
        self.pc.true_time()
    }

    fn awake(&self) -> f64 {
        self.pc.true_seconds()
    }

    fn rtc(&self) -> RtcTruth {
        let error = self.pc.rtc_error(0);
        let rtc = &mut self.pc.chips().rtc;
        if self.reset_at.get().is_some_and(|writes| writes != rtc.writes.len()) {
            self.reset_at.set(None);
            rtc.registers[D] |= VALID;
        }
        let seems_sound = !rtc.absent && rtc.registers[B] & SET == 0 && rtc.registers[D] != 0;
        RtcTruth { error, writes: rtc.writes.len(), seems_sound }
    }

    /// Its crystals are exact, so this is what measuring the TSC may cost.
    fn precision(&self) -> (f64, f64) {
        (1e-5, 1e-4)
    }

    fn longest_stall(&self) -> f64 {
        0.01
    }

    fn run(&self, seconds: f64) {
        self.pc.run(seconds);
        self.pc.events.borrow_mut().clear();
    }

    fn stall(&self, seconds: f64) {
        self.pc.stall(seconds);
    }

    /// The PIT's interrupt cannot come early.
    fn tick(&self, wrong: u64) {
        if self.pc.timer == Timer::OneShot {
            // The model reads the TSC in no time, and no two ticks come in the same cycle.
            self.pc.stall(1e-6);
            self.pc.take_tick(|| self.wrong.set(wrong));
            self.wrong.take();
        }
    }

    fn sleep(&self, seconds: f64, _: Asleep) {
        self.pc.cut_power(seconds);
        self.start_counters();
    }

    /// An SMI, which is short enough to leave a pulse within its millisecond.
    fn interrupt(&self, seconds: f64) {
        let chips = &mut *self.pc.chips();
        chips.smi = Some((chips.now + nanos(seconds) % 50_000, nanos(seconds / 20.0)));
    }

    fn leap(&self) {
        self.pc.chips().origin += -Span::SECOND;
    }

    fn set_rtc(&self, fault: Option<RtcFault>) {
        self.rtc();
        let rtc = &mut self.pc.chips().rtc;
        match fault {
            None => (rtc.absent, rtc.registers[B]) = (false, rtc.registers[B] & !SET),
            Some(RtcFault::Stops) => rtc.registers[B] |= SET,
            Some(RtcFault::Resets) => {
                rtc.set_fields([0, 0, 0, 1, 1, 0, 20]);
                rtc.registers[D] = 0;
                self.reset_at.set(Some(rtc.writes.len()));
            }
            Some(RtcFault::Silent) => rtc.absent = true,
            Some(RtcFault::FailsOnce) => {}
            Some(RtcFault::Tears(_)) => rtc.rolls_over_after = Some(3),
        }
    }

    fn set_receiver(&self, receiver: Option<Receiver>) {
        self.pc.chips().gps = receiver.map(|Receiver { pulses, zda, delay, eras }| Gps {
            pulses,
            format: if zda { Format::Zda } else { Format::Rmc },
            delay: nanos(delay),
            error: Span::from_secs(i64::from(eras) * ERA as i64),
            ..Gps::default()
        });
    }

    fn take_warning(&self) -> Option<Warning> {
        self.pc.warnings.borrow_mut().pop()
    }
}
