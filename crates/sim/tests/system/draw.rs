//! From a seed to a story.

use fastrand::Rng;
use syncclock::system::CounterKind::{Hpet, Pit, Tsc};
use syncclock::{Cause, Leap, Source};
use syncclock_chips::Timer;

use crate::story::{
    Call, Conduct, Effect, Machine, Operation, Rescuer, Rtc, SERVERS, SINGLE, Story, Waking,
};

const OPERATIONS: usize = 80;
const YEAR: f64 = 365.25 * 86_400.0;

/// `A|B` is either word. `ANY` and `SMALL` are offsets, and `ZONE` is one of `ZONES`.
const COMMANDS: &[(&str, Effect)] = &[
    ("status|time|timesync|rtc|pps|loop|nonsense", Effect::None),
    ("set time WHEN", Effect::Sets),
    ("set time WHEN nortc", Effect::Steps(Cause::Operator)),
    ("step ANY", Effect::Steps(Cause::Operator)),
    ("event SMALL at WHEN", Effect::None),
    ("bounds 1ms|2|none|17", Effect::Vouches),
    ("leap insert|delete|none", Effect::None),
    ("leap mode repeat|hold|smear", Effect::None),
    ("tai 0|36|37", Effect::None),
    ("adjust SMALL over 10|30s|1000s", Effect::Slews),
    ("adjtime SMALL", Effect::Slews),
    ("tick standard|standard|10.01ms|55ms", Effect::None),
    ("guardian 2|5|6 SMALLs", Effect::SlewsOrSets),
    ("guardian 0|7 WHEN", Effect::SlewsOrSets),
    ("guardian 8|10", Effect::None),
    ("guardian 9 50ppm|-50ppm|101ppm", Effect::None),
    ("loop pll|fll|off", Effect::None),
    ("loop model linux|mills", Effect::None),
    ("loop offset 0.3|-0.01", Effect::Slews),
    ("loop frequency 0|40|-200", Effect::None),
    ("detune 0|50|-80|1001", Effect::None),
    ("counter pit|tsc|hpet", Effect::None),
    ("tz ZONE", Effect::None),
    ("SET Time Zone = ZONE", Effect::Steps(Cause::Zone)),
    ("SET Daylight Savings Time Status = on|off", Effect::Steps(Cause::Zone)),
    ("SET New Time With Daylight Savings Time Status = on|off", Effect::None),
    ("rtc load|utc|local", Effect::Steps(Cause::Source(Source::Rtc))),
    ("rtc utc|local|local write", Effect::WritesRtc),
    ("rtc write", Effect::WritesRtc),
    ("rtc sync on|on|off|3|1", Effect::None),
    ("rtc writeback on|off", Effect::None),
    ("pps dcd|dcd|rtc|off", Effect::None),
    ("pps steer time|frequency|both|none", Effect::None),
    ("external on|off", Effect::None),
    ("external on|off", Effect::None),
    ("LOAD|LOAD|UNLOAD TIMESYNC", Effect::None),
    ("SET TIMESYNC Type = Secondary|Secondary|Secondary|Primary|Reference|Single", Effect::None),
    ("SET TIMESYNC Mode = Classic|Precision", Effect::None),
    ("SET TIMESYNC Add|Add|Remove Time Source = SERVER", Effect::None),
    ("SET TIMESYNC Hardware Clock = on|off", Effect::None),
    ("SET TIMESYNC Polling Interval = 0|16|64|600", Effect::None),
    ("SET TIMESYNC Immediate Synchronization = on", Effect::None),
    ("SET TIMESYNC Restart Flag = on", Effect::None),
];

const ZONES: [&str; 4] =
    ["UTC", "MST7MDT,M3.2.0,M11.1.0", "MST7MDT,M3.2.0,M11.1.0", "<+0545>-5:45"];

/// The hours before a leap second, and before Denver's daylight saving begins and ends.
const EVES: [(&str, Option<Leap>); 5] = [
    ("2016-12-31T23", Some(Leap::Insert)),
    ("2016-12-31T23", Some(Leap::Delete)),
    ("2016-12-31T23", None),
    ("2024-03-10T08", None),
    ("2024-11-03T07", None),
];

pub fn story(seed: u64) -> Story {
    let mut dice = Dice(Rng::with_seed(seed));
    let machine = dice.machine();
    let mut operations = dice.configuration();
    if dice.0.u8(..5) == 0 {
        // The first contact is with a liar. In 2016, eight years ago is before the backstop.
        let (lie, line) =
            (dice.pick(&[-8.0 * YEAR, 7200.0]), "SET TIMESYNC Time Source = 10.0.0.1");
        let liar = Operation::Server(0, Conduct::Ahead(lie));
        operations.splice(..0, [liar, dice.command((line, Effect::None))]);
    }
    operations.resize_with(OPERATIONS, || dice.operation());
    let rescuers = [Rescuer::Servers(1), Rescuer::Servers(3), Rescuer::Single, Rescuer::Receiver];
    Story { machine, operations, rescuer: dice.pick(&rescuers) }
}

struct Dice(Rng);

impl Dice {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())]
    }

    /// Between half and the whole of one of the `sizes`, to the millisecond.
    fn about(&mut self, sizes: &[f64]) -> f64 {
        (self.pick(sizes) * (500.0 + 500.0 * self.0.f64())).round() / 1000.0
    }

    fn small(&mut self) -> f64 {
        self.about(&[0.0, 0.05, 0.8, 5.0, 100.0]) * self.pick(&[-1.0, 1.0])
    }

    fn large(&mut self) -> f64 {
        self.about(&[20.0, 900.0, 7200.0, 3e6, 8.0 * YEAR, 40.0 * YEAR]) * self.pick(&[-1.0, 1.0])
    }

    fn any(&mut self) -> f64 {
        if self.0.bool() { self.small() } else { self.large() }
    }

    fn machine(&mut self) -> Machine {
        let (hour, leap) = self.pick(&EVES);
        let (minute, millis) = (self.0.u32(15..60), self.0.u32(..1000));
        let (counter, wrong) = (self.pick(&[Pit, Tsc, Hpet]), Rtc::Ahead(self.any()));
        let (good, forgets) = (Rtc::Ahead(0.0), Rtc::Forgets(self.0.u32(..3)));
        let timers = [Timer::Pit, Timer::Pit, Timer::Periodic(64), Timer::OneShot];
        Machine {
            boots_at: format!("{hour}:{minute}:00.{millis:03}Z"),
            leap,
            hertz: if self.0.u8(..50) == 0 { 1000 } else { self.pick(&[19, 19, 19, 50, 100]) },
            timer: if counter == Pit { Timer::Pit } else { self.pick(&timers) },
            counter,
            rtc: self.pick(&[
                good,
                good,
                good,
                wrong,
                wrong,
                Rtc::DeadBattery,
                Rtc::Absent,
                forgets,
            ]),
            rtc_interrupt: self.0.u8(..4) > 0,
            gps_delay: self.pick(&[0.0, 0.08, 0.52]),
        }
    }

    /// What a settings file might hold.
    fn configuration(&mut self) -> Vec<Operation> {
        let lines = [
            ("tz ZONE", Effect::None),
            ("rtc local write", Effect::WritesRtc),
            ("rtc sync on", Effect::None),
            ("leap mode hold|smear", Effect::None),
            ("external on", Effect::None),
            ("pps dcd", Effect::None),
            ("SET TIMESYNC Mode = Precision", Effect::None),
            ("SET TIMESYNC Time Source = SERVER", Effect::None),
            ("SET TIMESYNC Time Source = 10.0.0.1, 10.0.0.2, 10.0.0.3", Effect::None),
        ];
        let mut chosen = Vec::new();
        for line in lines {
            if self.0.u8(..5) < 2 {
                chosen.push(self.command(line));
            }
        }
        chosen
    }

    fn operation(&mut self) -> Operation {
        match self.0.u8(..100) {
            0..30 => Operation::Wait(self.about(&[0.1, 1.0, 3.0, 3.0, 10.0, 30.0, 30.0, 200.0])),
            30..32 => Operation::Wait(self.about(&[1500.0])),
            32..72 => {
                let command = self.pick(COMMANDS);
                self.command(command)
            }
            72..80 => Operation::Call(self.call()),
            80 => Operation::Unprivileged(self.call()),
            81..84 => {
                let waking = self.pick(&[Waking::Nothing, Waking::AskTheRtc, Waking::TimeSlept]);
                Operation::Suspend(self.about(&[0.5, 10.0, 600.0, 1e5]), waking)
            }
            84..90 => {
                // The TIMESYNC note slews to any lie of a Single's, however long that takes.
                let server = self.0.usize(..SERVERS.len());
                let lie = if server == SINGLE { self.small() } else { self.any() };
                Operation::Server(server, self.conduct(lie))
            }
            90..94 => {
                let lie = self.any();
                Operation::Receiver(self.conduct(lie))
            }
            94..96 => {
                let lie = self.about(&[0.002, 0.3, 0.9]);
                Operation::Pulses(self.conduct(lie))
            }
            96..98 => Operation::BadReply(self.large()),
            _ => Operation::BadSentence(self.large()),
        }
    }

    fn conduct(&mut self, lie: f64) -> Conduct {
        let honest = Conduct::Honest;
        self.pick(&[honest, honest, honest, Conduct::Silent, Conduct::Ahead(lie)])
    }

    fn command(&mut self, (pattern, effect): (&str, Effect)) -> Operation {
        let words = pattern.split(' ').map(|word| self.pick(&Vec::from_iter(word.split('|'))));
        let line = Vec::from_iter(words)
            .join(" ")
            .replace("ANY", &self.any().to_string())
            .replace("SMALL", &self.small().to_string())
            .replace("ZONE", self.pick(&ZONES))
            .replace("SERVER", self.pick(&SERVERS));
        let offset = if line.contains("WHEN") { self.any() } else { 0.0 };
        Operation::Command(line, offset, effect)
    }

    fn call(&mut self) -> Call {
        let (any, small) = (self.any(), self.small());
        let calls = [
            Call::Settimeofday(any),
            Call::ClockSettime(any),
            Call::SetSoftclock(any),
            Call::Adjtime(small),
            Call::AdjSetoffset(any),
            Call::AdjOffset(small),
            Call::AdjStatus(self.0.u16(..0x100) & self.0.u16(..0x100)),
            Call::MillsOffset(small),
            Call::MillsOscillator(self.pick(&[0x4000, 0x8000, 0xc000])),
            Call::NetwareClock { offset: any, rtc: self.0.bool() },
            Call::NetwareFlags(self.0.u32(..8)),
            Call::Guardian(self.pick(&[2, 4, 5, 6, 8]), small),
        ];
        self.pick(&calls)
    }
}
