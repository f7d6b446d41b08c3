//! From a seed to a story.

use fastrand::Rng;
use syncclock::rtc::Second;
use syncclock::{LeapMode, Span};

use super::story::{
    Asleep, BoardParts, Hardware, LEAP, Machine, Operation, PcParts, Receiver, RtcFault, Sleep,
    Steer, Story, YEAR,
};

/// Hertz and bits.
const COUNTERS: [(u64, u8); 8] = [
    (1_000_000_000, 64),
    (62_500_000, 64),
    (10_000_000, 64),
    (168_000_000, 32),
    (1_000_000, 32),
    (1_000_000, 16),
    (32_768, 24),
    (1000, 32),
];

/// 2026-06-01.
const SUMMER: i64 = 1_780_272_000;

pub struct Dice(pub Rng);

impl Dice {
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())]
    }

    pub fn one_in(&mut self, count: u32) -> bool {
        self.0.u32(..count) == 0
    }

    /// As likely in each decade from `least` to `most`, and in whole microseconds.
    pub fn between(&mut self, least: f64, most: f64) -> f64 {
        (least * (most / least).powf(self.0.f64()) * 1e6).round() / 1e6
    }

    pub fn either_way(&mut self, least: f64, most: f64) -> f64 {
        self.between(least, most) * self.pick(&[-1.0, 1.0])
    }

    pub fn story(&mut self) -> Story {
        let is_pc = self.one_in(40);
        let hardware = if is_pc { Hardware::Pc(self.pc()) } else { Hardware::Board(self.board()) };
        let machine = self.machine(hardware);
        // Each story leaves some things out, so that the others have time to take their course.
        let kinds = self.0.u16(..) | self.0.u16(..) & self.0.u16(..);
        let mut operations = Vec::new();
        while operations.len() < if is_pc { 2000 } else { 400 } {
            operations.extend(self.operation(kinds, hardware));
        }
        Story { machine, operations }
    }

    fn pc(&mut self) -> PcParts {
        PcParts { hpet: self.0.bool(), pm_timer: self.0.bool(), base_frequency: self.0.bool() }
    }

    pub fn board(&mut self) -> BoardParts {
        let (hertz, bits) = self.pick(&COUNTERS);
        let restarts = Second::Restarts(Span::from_millis(500));
        BoardParts {
            hertz,
            bits,
            ppm: self.either_way(1.0, 100.0),
            rtc_ppm: self.either_way(0.1, 20.0),
            second: self.pick(&[Second::RunsOn, restarts, Second::Shown]),
        }
    }

    pub fn machine(&mut self, hardware: Hardware) -> Machine {
        let second = match self.one_in(5) {
            true => LEAP.unix_seconds() - self.between(20.0, 50_000.0) as i64,
            false => SUMMER + self.0.i64(0..10_000_000),
        };
        Machine {
            seed: self.0.u64(..),
            boots_at: second * 1_000_000_000 + self.0.i64(0..1_000_000_000),
            hardware,
            tickless: !self.one_in(12),
            rtc_interrupt: self.0.bool(),
            rtc_ahead: if self.one_in(4) { self.either_way(0.1, 3.0 * YEAR) } else { 0.0 },
            rtc_fault: self.one_in(5).then(|| self.rtc_fault()),
            leap_table: self.0.bool(),
            leap_mode: self.pick(&[LeapMode::Repeat, LeapMode::Hold, LeapMode::Smear]),
            servers_smear: self.0.bool(),
            delay: self.between(25e-6, 0.05),
        }
    }

    fn rtc_fault(&mut self) -> RtcFault {
        let torn = RtcFault::Tears(self.pick(&[-3600.0, -60.0, 60.0, 86_400.0, 39.0 * YEAR]));
        let once = RtcFault::FailsOnce;
        self.pick(&[RtcFault::Stops, RtcFault::Resets, RtcFault::Silent, once, once, torn, torn])
    }

    /// `kinds` has a bit for each kind of operation that the story has.
    fn operation(&mut self, kinds: u16, hardware: Hardware) -> Option<Operation> {
        let has = |kind: u16| kinds >> kind & 1 != 0;
        Some(match self.0.u32(..1000) {
            0..600 => Operation::Wait(self.between(1e-5, 3.0)),
            600..670 => Operation::Wait(self.between(1.0, 40.0)),
            670 => Operation::Wait(self.between(600.0, 1500.0)),
            671..720 if has(0) => Operation::Sleep(self.sleep(hardware)),
            720..730 if has(1) => Operation::SetTime(0.0),
            730..733 if has(2) => Operation::SetTime(self.either_way(0.01, 3.0 * YEAR)),
            733..780 if has(3) => Operation::Steer(self.steer(), self.between(1e-4, 1.0)),
            780..840 if has(4) => Operation::Interrupts(self.between(1e-4, 1.0)),
            840..845 if has(5) => Operation::Glitch(self.0.u32(50..64)),
            845..855 if has(6) => Operation::Rtc(self.rtc_fault()),
            855..865 => Operation::MendRtc,
            865..880 if has(7) => {
                Operation::FollowRtc(self.pick(&[None, Some(3.0), Some(30.0), Some(600.0)]))
            }
            880..885 => Operation::Shutdown,
            885..900 if has(8) => Operation::Receiver((!self.one_in(4)).then(|| self.receiver())),
            900..915 if has(8) => {
                Operation::UseReceiver { timecodes: !self.one_in(4), pulses: self.0.bool() }
            }
            915..930 if has(9) || has(10) => {
                Operation::Network { servers: self.pick(&[0, 1, 1, 3, 3]), precise: self.0.bool() }
            }
            930..945 if has(11) => Operation::Answering(self.pick(&[0, 0, 1, 6, 7, 7, 7])),
            945..995 if has(9) => Operation::PollNow,
            995.. if has(12) => Operation::BadReply(self.either_way(20.0, 40.0 * YEAR)),
            _ => return None,
        })
    }

    fn sleep(&mut self, hardware: Hardware) -> Sleep {
        let is_pc = matches!(hardware, Hardware::Pc(_));
        let counter = self.pick(&[Asleep::Stands, Asleep::Restarts, Asleep::RunsOn]);
        // Without `suspend`, nothing can tell a narrow counter that has restarted from one that has run.
        let is_narrow = matches!(hardware, Hardware::Board(BoardParts { bits: ..64, .. }));
        let must_suspend = is_pc || is_narrow && matches!(counter, Asleep::Restarts);
        // The model of a PC's RTC counts every second.
        let longest = if self.one_in(10) && !is_pc { 0.1 * YEAR } else { 10_000.0 };
        Sleep {
            seconds: self.between(1e-3, longest),
            counter,
            suspends: must_suspend || !self.one_in(5),
            knows: self.0.bool(),
        }
    }

    fn steer(&mut self) -> Steer {
        match self.0.u8(..10) {
            0 => Steer::Step(self.either_way(0.01, 1e6)),
            1..4 => Steer::Adjtime(self.either_way(1e-4, 2.0)),
            4..8 => Steer::Adjust(self.either_way(1e-4, 7.0), self.0.u32(100..2000)),
            _ => Steer::Ppm(self.0.i64(-100..=100)),
        }
    }

    fn receiver(&mut self) -> Receiver {
        Receiver {
            pulses: self.0.bool(),
            zda: self.0.bool(),
            delay: self.pick(&[0.01, 0.08, 0.52]),
            eras: self.pick(&[0, 0, 0, -1, -1, -2]),
        }
    }
}
