//! GPS receivers that get the date or the second wrong.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use syncclock::system::{Board, Config, Interrupts, PpsSource, SystemClock};
use syncclock::timecode::{Input, Port, Sentences};
use syncclock::{Counter, CounterSpec, ExternalState, Frequency, Instant, Span};

use crate::machine::{assert_near, utc};

#[derive(Default)]
struct Millis(Cell<u64>);

impl Counter for Millis {
    fn read(&self, _: u8) -> u64 {
        self.0.get() * 1000
    }
}

thread_local! {
    static INPUT: RefCell<VecDeque<Input>> = const { RefCell::new(VecDeque::new()) };
}

struct Serial;

impl Port for Serial {
    fn poll(&self) -> Option<Input> {
        INPUT.with_borrow_mut(VecDeque::pop_front)
    }
}

struct Station(SystemClock<Board<Millis, (), Interrupts, Serial>>);

impl Station {
    /// A clock that an RTC has set to `time`, if there is one.
    fn new(time: Option<&str>, backstop: &str) -> Self {
        let clock = SystemClock::new(Board::with_receiver(Millis::default(), (), Serial));
        let mut config = Config::new(CounterSpec::new(Frequency::from_hz(1_000_000)));
        config.backstop = utc(backstop);
        clock.init(config).unwrap();
        time.inspect(|time| clock.lock(|it| it.restore(utc(time))).unwrap());
        clock.set_pps_source(PpsSource::Dcd).unwrap();
        clock.lock(|it| it.use_external_clock(true));
        Self(clock)
    }

    /// Runs for so many seconds. Each has a pulse, and then a sentence of each kind, `RMC` or `ZDA`,
    /// from a receiver that showed the time beside it when the clock started.
    fn run(&self, seconds: u32, sentences: &[(&str, &str)]) {
        let millis = &self.0.platform().counter().0;
        for _ in 0..seconds {
            let second = millis.get() / 1000;
            self.send([Input::Pulse]);
            for (kind, start) in sentences {
                millis.set(millis.get() + 100);
                let time = utc(start) + Span::from_secs(second as i64);
                self.send(sentence(kind, time).bytes().map(Input::Byte));
            }
            millis.set((second + 1) * 1000);
            self.0.tick();
        }
    }

    fn send(&self, input: impl IntoIterator<Item = Input>) {
        INPUT.set(input.into_iter().collect());
        self.0.receiver_interrupt();
    }

    /// Checks that the clock follows the receiver, and has the time that began at `start`.
    #[track_caller]
    fn assert_follows(&self, start: &str) {
        assert_eq!(self.0.lock(|it| it.external_state()), ExternalState::Working);
        assert_near(self.0.now() - self.0.raw() - utc(start), 0.0, 0.005);
    }
}

fn sentence(kind: &str, time: Instant) -> String {
    let form = match kind {
        "RMC" => "GPRMC,%H%M%S,A,4807.0,N,01131.0,E,0,0,%d%m%y,,",
        _ => "GPZDA,%H%M%S,%d,%m,%Y,00,00",
    };
    let body =
        jiff::Timestamp::from_second(time.unix_seconds()).unwrap().strftime(form).to_string();
    format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte))
}

const IN_1990: &str = "1990-01-01T00:00:00Z";
const NOW: &str = "2026-09-01T12:00:00Z";
/// 1024 and 2048 weeks before that.
const ERAS_AGO: [&str; 2] = ["2007-01-16T12:00:00Z", "1987-06-02T12:00:00Z"];

#[test]
fn a_receiver_that_is_whole_eras_early_is_taken_in_the_clocks_own() {
    for (kind, shown) in ["RMC", "ZDA"].into_iter().flat_map(|it| ERAS_AGO.map(|era| (it, era))) {
        for rtc in [NOW, "2026-08-01T00:00:00Z", "2026-09-02T00:00:00Z"] {
            let station = Station::new(Some(rtc), IN_1990);
            station.run(1000, &[(kind, shown)]);
            station.assert_follows(NOW);
        }
    }
}

#[test]
fn a_right_receiver_corrects_a_clock_in_any_other_era() {
    for rtc in [None, Some(ERAS_AGO[0]), Some("2046-09-01T12:00:00Z"), Some("2065-09-01T12:00:00Z")]
    {
        let station = Station::new(rtc, IN_1990);
        station.run(1000, &[("RMC", NOW)]);
        station.assert_follows(NOW);
    }
}

#[test]
fn gps_week_0_is_no_date() {
    for kind in ["RMC", "ZDA"] {
        for shown in ["1980-01-05T23:59:42Z", "1980-01-09T00:00:00Z", "1980-01-12T23:59:39Z"] {
            let station = Station::new(None, "2026-01-01T00:00:00Z");
            station.run(20, &[(kind, shown)]);
            assert_near(station.0.now() - utc("2026-01-01T00:00:20Z"), 0.0, 0.005);
            station.run(4, &[(kind, NOW)]);
            station.assert_follows(NOW);
        }
    }
}

const A_SECOND_ON: &str = "2026-09-01T12:00:01Z";

#[test]
fn rmc_counts_while_it_comes_and_then_zda() {
    let (rmc, zda) = (("RMC", NOW), ("ZDA", A_SECOND_ON));
    for sentences in [[rmc, zda], [zda, rmc]] {
        let station = Station::new(Some(NOW), IN_1990);
        let steps = station.0.lock(|it| it.steps());
        station.run(60, &sentences);
        station.run(8, &[zda]);
        station.assert_follows(NOW);
        assert_eq!(station.0.lock(|it| it.steps()), steps);
        station.run(5, &[zda]);
        station.assert_follows(A_SECOND_ON);
    }
}

#[test]
fn a_setting_chooses_the_sentence() {
    let (rmc, zda) = (("RMC", NOW), ("ZDA", A_SECOND_ON));
    for (choice, chosen, other) in [(Sentences::Rmc, rmc, zda), (Sentences::Zda, zda, rmc)] {
        let station = Station::new(None, IN_1990);
        station.0.set_timecode_sentences(choice).unwrap();
        assert_eq!(station.0.timecode_sentences(), choice);
        station.run(30, &[other]);
        assert_eq!(station.0.lock(|it| it.external_state()), ExternalState::Waiting);
        station.run(30, &[other, chosen]);
        station.assert_follows(chosen.1);
    }
}
