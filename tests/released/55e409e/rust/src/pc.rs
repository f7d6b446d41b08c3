//! The PC's drivers, on models of its chips.

use std::ops::Deref;

use syncclock_pc::syncclock::calls::{Board, Oscillator, Outcome, number};
use syncclock_pc::syncclock::{self, Clock, DateTime, ExternalState, Instant, Rate, Span};
use syncclock_pc::{
    Boot, Config, CounterKind, Counters, Error, Events, Hardware, Native, PcClock, PpsSource,
    ReferenceReport, RtcError, RtcReport, RtcScale, Warning,
};

use crate::bench::{NOON, all_print, ms, near, s, us, utc};
use crate::calls::Process;
use crate::chips::{Bus, COM2, HPET, Interrupt, SECOND, WithHpet};

/// A machine that was switched on with its RTC at noon.
struct Pc<H> {
    clock: PcClock<H>,
    bus: Bus,
}

impl<H> Deref for Pc<H> {
    type Target = PcClock<H>;

    fn deref(&self) -> &PcClock<H> {
        &self.clock
    }
}

impl<H: Hardware> Pc<H> {
    const fn new(hardware: H, bus: Bus) -> Self {
        Self { clock: PcClock::with_hardware(hardware), bus }
    }

    fn boot(&self, config: Config) -> Result<Boot, Error> {
        // SAFETY: the hardware is a model.
        unsafe { self.init(config) }
    }

    fn run_until(&self, end: u64) {
        loop {
            let Some(interrupt) = self.bus.chips().wait(end) else { return };
            match interrupt {
                Interrupt::Timer => {
                    let events: Events = self.tick();
                    let _: syncclock::Events = events.clock;
                    assert_eq!(events.warning, None);
                }
                Interrupt::Rtc => self.rtc_interrupt(),
            }
        }
    }

    fn run(&self, seconds: u64) {
        let now = self.bus.chips().now;
        self.run_until(now + seconds * SECOND);
    }

    fn true_time(&self) -> Instant {
        NOON + Span::from_nanos(self.bus.chips().now as i64)
    }

    fn rtc(&self) -> Instant {
        self.bus.chips().rtc.face()
    }
}

fn bare() -> Pc<Bus> {
    let bus = Bus::new(NOON);
    Pc::new(bus.clone(), bus)
}

/// A machine with everything, five seconds after it booted on `counter`.
fn equipped(counter: CounterKind) -> Pc<WithHpet> {
    let mut config = const { Config::new().with_tick_rate(100) };
    config.counter = Some(counter);
    config.hpet = Some(HPET);
    config.century_register = Some(0x32u8);
    config.pivot_year = 2000u16;
    config.backstop = utc("2020-01-01T00:00:00Z");
    config.base_time = Some(NOON - s(86_400));
    config.rtc_interrupt = true;
    config.rtc_update_delay = ms(500);
    config.nmi_masked = false;
    config.timecode_port = Some(COM2);
    config.timecode_baud = 4800u32;
    assert_eq!((config.divisor, config.pit_hz), (11_932u32, 1_193_182u32));

    let bus = Bus::new(NOON);
    let pc = Pc::new(WithHpet(bus.clone()), bus);
    let boot = pc.boot(config).unwrap();
    assert_eq!((boot.counter, boot.rtc_error), (counter, None));
    pc.run(5);
    pc
}

pub fn run() {
    before_init();
    defaults();
    a_bad_rtc();
    counters();
    writing_the_rtc();
    following_the_rtc();
    a_local_rtc();
    the_rtcs_pulse();
    a_receiver();
    calls();
    messages();
}

/// No hardware is touched before `init`, so this may run on the host.
fn before_init() {
    static CLOCK: PcClock = PcClock::new();
    let clock: &Clock<Counters<Native>> = &CLOCK;
    assert_eq!(clock.now(), Instant::EPOCH);
}

fn defaults() {
    let (pc, mut config) = (bare(), Config::default());
    assert_eq!((pc.counter_kind(), pc.resettodr()), (None, Err(Error::NotStarted)));
    assert_eq!(pc.bus.read_hpet(HPET), u32::MAX);
    pc.bus.write_hpet(HPET, 0);

    assert_eq!(std::mem::replace(&mut config.divisor, 1), 65_536);
    assert_eq!(pc.boot(config), Err(Error::Divisor));
    pc.boot(Config::new()).unwrap();
    assert_eq!(pc.boot(Config::new()), Err(Error::Clock(syncclock::Error::AlreadyStarted)));
    pc.run(10);
    near(pc.now(), pc.true_time(), ms(120));
    assert_eq!(pc.use_counter(CounterKind::Hpet), Err(Error::NoCounter(CounterKind::Hpet)));
    assert_eq!(pc.set_pps_source(PpsSource::Dcd), Err(Error::NoPulse));
    pc.set_nmi_masked(true).unwrap();
}

fn a_bad_rtc() {
    let (pc, mut config) = (bare(), Config::new());
    config.backstop = utc("2030-01-01T00:00:00Z");
    config.century_register = Some(0x32);
    assert_eq!(pc.boot(config).unwrap().rtc_error, Some(RtcError::BeforeBackstop));
    near(pc.now(), config.backstop, s(1));
    assert_eq!(pc.readtodr(), Err(Error::Rtc(RtcError::BeforeBackstop)));
}

fn counters() {
    let kinds = [CounterKind::Pit, CounterKind::Tsc, CounterKind::Hpet];
    assert_eq!(kinds.map(|kind| kind as u8), [1, 2, 3]);
    assert_eq!(kinds.map(|kind| kind.to_string()), ["PIT", "TSC", "HPET"]);
    for first in kinds {
        let pc = equipped(first);
        for kind in kinds {
            assert!(pc.has_counter(kind));
            pc.use_counter(kind).unwrap();
            pc.run(3);
            assert_eq!(pc.counter_kind(), Some(kind));
            near(pc.now(), pc.true_time(), ms(25));
        }
    }

    let pc = equipped(CounterKind::Tsc);
    assert_eq!(pc.detune(Rate::from_ppm(2000)), Err(Error::Detune));
    pc.detune(Rate::from_ppm(500)).unwrap();
    assert_eq!(pc.detuning(), Rate::from_ppm(500));
    let before = pc.now() - pc.true_time();
    pc.run(20);
    near(pc.now() - pc.true_time() - before, ms(10), ms(1));
}

fn writing_the_rtc() {
    let (pc, later) = (equipped(CounterKind::Tsc), utc("2031-05-06T07:08:09Z"));
    pc.set_rtc_write_back(false).unwrap();
    pc.settimeofday(later).unwrap();
    near(pc.readtodr().unwrap(), later, s(2));
    assert!((Span::ZERO..=s(1)).contains(&pc.until_rtc_phase().unwrap()));

    pc.lock().step(s(100)).unwrap();
    pc.resettodr().unwrap();
    near(pc.rtc(), pc.now(), s(2));
    pc.run(120);
    pc.lock().step(s(100)).unwrap();
    pc.resettodr_in_phase().unwrap();
    pc.run(120);
    near(pc.rtc(), pc.now(), s(2));

    let report: RtcReport = pc.rtc_report().unwrap();
    assert!(report.error.is_none() && report.writes >= 3u32);
    assert!(!report.write_back && !report.write_pending && !report.finding_edge);
    assert_eq!(pc.shutdown(), Ok(false));
}

fn following_the_rtc() {
    let pc = equipped(CounterKind::Tsc);
    pc.lock().step(s(-3600)).unwrap();
    pc.inittodr(Some(NOON)).unwrap();
    pc.run(5);
    near(pc.now(), pc.true_time(), ms(25));

    // The RTC runs on through a suspend, in which the counters stand.
    let woken = pc.rtc() + s(60);
    pc.bus.chips().rtc.show(woken);
    pc.sync_from_rtc().unwrap();
    pc.run(30);
    near(pc.now(), pc.true_time() + s(60), ms(25));

    assert_eq!(pc.set_rtc_sync(Some(s(1))), Err(Error::Interval));
    pc.set_rtc_sync(Some(s(30))).unwrap();
    pc.run(70);
    let report = pc.rtc_report().unwrap();
    assert_eq!(report.sync_interval, Some(s(30)));
    near(report.last_offset.unwrap(), Span::ZERO, ms(25));
}

fn a_local_rtc() {
    assert_eq!(RtcScale::default(), RtcScale::Utc);
    for scale in [RtcScale::Utc, RtcScale::Local] {
        let east = match scale {
            RtcScale::Utc => s(0),
            RtcScale::Local => s(9 * 3600),
        };
        let pc = equipped(CounterKind::Tsc);
        pc.lock().set_zone("JST-9".parse().unwrap());
        pc.set_rtc_scale(scale).unwrap();
        assert_eq!(pc.rtc_scale(), scale);
        pc.inittodr(None).unwrap();
        near(pc.now(), pc.true_time() - east, s(2));
    }
}

fn the_rtcs_pulse() {
    let pc = equipped(CounterKind::Tsc);
    assert_eq!(PpsSource::default(), PpsSource::None);
    pc.set_pps_source(PpsSource::Rtc).unwrap();
    pc.run(20);
    let report: ReferenceReport = pc.reference_report().unwrap();
    assert!(report.pps_source == PpsSource::Rtc && report.has_rtc_pulse && report.has_dcd);
    assert!((15u32..=21).contains(&report.pulses));
}

/// The receiver is 5 s ahead of the RTC. Each sentence follows its pulse by 100 ms.
fn a_receiver() {
    let pc = equipped(CounterKind::Tsc);
    pc.set_pps_source(PpsSource::Dcd).unwrap();
    pc.lock().use_external_clock(true);
    for second in 10..130 {
        pc.run_until(second * SECOND);
        pc.bus.chips().modem_status = 0x88;
        pc.serial_interrupt();

        pc.run_until(second * SECOND + SECOND / 10);
        let (hour, minute, second) =
            DateTime::from_instant(NOON + s(second as i64 + 5)).unwrap().time();
        let body =
            format!("GPRMC,{hour:02}{minute:02}{second:02}.00,A,4807.0,N,01131.0,E,0,0,010724,,");
        let sum = body.bytes().fold(0, |sum, byte| sum ^ byte);
        pc.bus.chips().received.extend(format!("${body}*{sum:02X}\r\n").bytes());
        pc.serial_interrupt();
    }
    let report = pc.reference_report().unwrap();
    assert_eq!((report.timecodes, report.bad_lines), (120u32, 0u32));
    assert_eq!(pc.lock().external_state(), ExternalState::Working);
    near(pc.now(), pc.true_time() + s(5), ms(25));
}

fn calls() {
    let pc = equipped(CounterKind::Tsc);
    let mut process = Process { memory: Vec::new(), privileged: false };
    let Outcome::Return(seconds) = pc.syscall(&mut process, number::TIME, [0; 4]) else { panic!() };
    near(Instant::from_unix(seconds), pc.now(), s(1) + us(1));

    let board: &dyn Board = &pc.clock;
    assert!(board.rtc_can_hold(NOON) && board.select_oscillator(Oscillator::B));
    assert_eq!(pc.counter_kind(), Some(CounterKind::Hpet));
    board.write_rtc();
    near(board.read_rtc().unwrap(), pc.now(), s(2));
}

fn messages() {
    use RtcError::{Absent, Battery, BeforeBaseTime, Invalid, Stopped, Year};
    all_print(&[Absent, Stopped, Battery, Invalid, BeforeBaseTime, Year]);
    all_print(&[Error::PitStopped, Error::Baud, Absent.into(), syncclock::Error::Time.into()]);
    let (failed, fallback) = (CounterKind::Tsc, CounterKind::Pit);
    all_print(&[Warning::Counter { failed, fallback }, Warning::Rtc(Stopped)]);
}
