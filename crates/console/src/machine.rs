//! What the commands act on: a real PC, or a copy of one to rehearse on.

use core::fmt;

use syncclock::rtc::{Chip, RtcError, RtcReport, RtcScale};
use syncclock::system::{
    Board, Config, CounterKind, CounterReport, Platform, PpsSource, ReferenceReport, SystemClock,
};
use syncclock::timecode::Sentences;
use syncclock::{Counter, CounterSpec, Error, Frequency, Instant, Rate, Span, Timekeeper};

use crate::{Network, Tzdata};

pub(crate) const COUNTERS: [CounterKind; 4] =
    [CounterKind::Pit, CounterKind::Tsc, CounterKind::Hpet, CounterKind::PmTimer];

/// A clock and its drivers.
pub trait Machine {
    /// Calls `change` once, with the clock locked.
    fn lock(&mut self, change: &mut dyn FnMut(&mut Timekeeper));

    /// The state of the drivers.
    fn devices(&self) -> Devices;

    /// The RTC's time, as UTC.
    fn rtc_time(&self) -> Result<Instant, Error>;

    /// Whether the RTC could be set to show `face`.
    fn rtc_can_hold(&self, _face: Instant) -> Result<(), Error> {
        Ok(())
    }

    /// Asks something of the drivers.
    fn request(&mut self, request: Request) -> Result<(), Error>;

    /// The network, with or without a card.
    fn network(&mut self) -> &mut Network;

    /// The kernel's interrupts, if it counts them.
    fn interrupts(&self) -> Option<Interrupts> {
        None
    }

    /// The zones and the leap table, if the machine has them.
    fn tzdata(&mut self) -> Option<&mut Tzdata> {
        None
    }
}

impl dyn Machine + '_ {
    pub(crate) fn with_clock<T>(&mut self, change: impl FnOnce(&mut Timekeeper) -> T) -> T {
        let (mut change, mut result) = (Some(change), None);
        self.lock(&mut |clock| result = change.take().map(|change| change(clock)));
        result.expect("`Machine::lock` calls its argument once")
    }
}

/// The state of the drivers. The default is a machine that lacks nothing, and reports nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Devices {
    /// The counter in use.
    pub counter: Option<CounterKind>,
    /// Which of the PIT, the TSC, the HPET and the PM timer are absent or have misbehaved.
    pub lacks_counter: [bool; 4],
    /// What is known of each of those that was found.
    pub counter_reports: [Option<CounterReport>; 4],
    /// The error added to the oscillator.
    pub detuning: Rate,
    /// What the RTC's face shows.
    pub rtc_scale: RtcScale,
    /// How the RTC is being used.
    pub rtc: Option<RtcReport>,
    /// What the pulses and timecodes have delivered.
    pub references: Option<ReferenceReport>,
    /// Which of the receiver's sentences give the time.
    pub sentences: Sentences,
}

impl Devices {
    pub(crate) fn counters(&self) -> impl Iterator<Item = CounterKind> {
        COUNTERS
            .into_iter()
            .zip(self.lacks_counter)
            .filter_map(|(kind, lacks)| (!lacks).then_some(kind))
    }

    pub(crate) fn rtc_error(&self) -> Option<RtcError> {
        self.rtc?.error
    }
}

/// What interrupts a kernel, and how often it has.
#[derive(Clone, Copy)]
pub struct Interrupts {
    /// What ticks, and why.
    pub tick: &'static dyn fmt::Display,
    /// The timers' interrupts since boot.
    pub timer: u64,
    /// Those of the other devices.
    pub devices: u64,
    /// The controller that those come through.
    pub controller: &'static str,
}

/// Something that only the drivers can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    /// Set the clock from the RTC.
    ReadRtc,
    /// Set the RTC from the clock.
    WriteRtc,
    /// Take the RTC's face to show this.
    RtcScale(RtcScale),
    /// Synchronize from the RTC at this interval, or never.
    RtcSync(Option<Span>),
    /// Write a synchronized clock to the RTC now and then, or never.
    RtcWriteBack(bool),
    /// Switch counters.
    Counter(CounterKind),
    /// Add this error to the oscillator.
    Detune(Rate),
    /// Take pulses from here.
    Pulse(PpsSource),
    /// Take sentences to come this late, give or take this much.
    TimecodeDelay(Span, Span),
    /// Take the time from these sentences.
    Sentences(Sentences),
}

/// The real machine.
pub struct Pc<'a, P> {
    /// Its clock.
    pub clock: &'a SystemClock<P>,
    /// Its network.
    pub network: &'a mut Network,
    /// Its interrupts.
    pub interrupts: Interrupts,
    /// Its zones and leap table.
    pub tzdata: &'a mut Tzdata,
}

impl<P: Platform> Machine for Pc<'_, P> {
    fn lock(&mut self, change: &mut dyn FnMut(&mut Timekeeper)) {
        self.clock.lock(|clock| change(clock));
    }

    fn network(&mut self) -> &mut Network {
        self.network
    }

    fn interrupts(&self) -> Option<Interrupts> {
        Some(self.interrupts)
    }

    fn tzdata(&mut self) -> Option<&mut Tzdata> {
        Some(self.tzdata)
    }

    fn devices(&self) -> Devices {
        let clock = self.clock;
        let find = |kind| clock.counter_reports().find(|it| it.kind == kind);
        let reports = COUNTERS.map(find);
        let (rtc_scale, rtc) = clock.rtc(|rtc| (rtc.scale(), rtc.report()));
        Devices {
            counter: clock.counter_reports().find(|it| it.in_use).map(|it| it.kind),
            lacks_counter: reports.map(|report| report.is_none_or(|it| it.fault.is_some())),
            // A hypervisor's clock takes the HPET's place.
            counter_reports: COUNTERS.map(|kind| {
                find(kind)
                    .or_else(|| find(CounterKind::Hypervisor).filter(|_| kind == CounterKind::Hpet))
            }),
            detuning: clock.detuning(),
            rtc_scale,
            rtc: Some(rtc),
            references: Some(clock.reference_report()),
            sentences: clock.timecode_sentences(),
        }
    }

    fn rtc_time(&self) -> Result<Instant, Error> {
        Ok(self.clock.rtc(|rtc| rtc.readtodr())?)
    }

    fn rtc_can_hold(&self, face: Instant) -> Result<(), Error> {
        Ok(self.clock.rtc(|rtc| rtc.can_hold(face))?)
    }

    fn request(&mut self, request: Request) -> Result<(), Error> {
        let clock = self.clock;
        match request {
            Request::ReadRtc => clock.rtc(|rtc| rtc.inittodr(None))?,
            Request::WriteRtc => clock.rtc(|rtc| rtc.resettodr())?,
            Request::RtcScale(scale) => clock.rtc(|rtc| rtc.set_scale(scale)),
            Request::RtcSync(interval) => clock.rtc(|rtc| rtc.set_sync(interval))?,
            Request::RtcWriteBack(on) => clock.rtc(|rtc| rtc.set_write_back(on)),
            Request::Counter(kind) => clock.use_counter(kind)?,
            Request::Detune(error) => clock.detune(error)?,
            Request::Pulse(source) => clock.set_pps_source(source)?,
            Request::TimecodeDelay(delay, accuracy) => clock.set_timecode_delay(delay, accuracy)?,
            Request::Sentences(sentences) => clock.set_timecode_sentences(sentences)?,
        }
        Ok(())
    }
}

/// A copy of a machine, which refuses what the original would.
pub(crate) struct Rehearsal<'a> {
    /// It is asked only what its RTC shows, and what that can hold.
    original: Option<&'a dyn Machine>,
    /// How far the original's RTC is ahead of UTC.
    rtc_east: Span,
    /// What the RTC shows, unless that is still what the original's does.
    face: Option<Instant>,
    clock: Timekeeper,
    devices: Devices,
    rtc_error: Option<RtcError>,
    network: Network,
    tzdata: Tzdata,
}

impl<'a> Rehearsal<'a> {
    pub fn of(machine: &'a mut dyn Machine) -> Self {
        let devices = machine.devices();
        Self {
            clock: machine.with_clock(|clock| clock.clone()),
            rtc_east: machine.with_clock(|clock| rtc_east(clock, devices.rtc_scale)),
            face: None,
            devices,
            network: machine.network().clone(),
            tzdata: machine.tzdata().copied().unwrap_or_default(),
            rtc_error: devices.rtc_error(),
            original: Some(machine),
        }
    }

    /// Our kernel as it boots at `now`, with every device.
    pub fn booted(now: Instant, tzdata: Tzdata) -> Result<Self, crate::Error> {
        struct Stopped;
        impl Counter for Stopped {
            fn read(&self, _: u8) -> u64 {
                0
            }
        }
        struct Showing(Instant);
        impl Chip for Showing {
            fn read(&self) -> Result<Instant, RtcError> {
                Ok(self.0)
            }

            fn write(&self, _: Instant) -> Result<(), RtcError> {
                Ok(())
            }
        }
        const PIT_HZ: u32 = 1_193_182;
        let clock: SystemClock<Board<_, _>> = SystemClock::new(Board::new(Stopped, Showing(now)));
        let mut config = Config::new(CounterSpec::new(Frequency::from_hz(PIT_HZ.into())));
        config.tick = Some(Span::from_ratio(65_536, PIT_HZ));
        clock.init(config)?;
        Ok(Self {
            clock: clock.lock(|clock| clock.clone()),
            original: None,
            rtc_east: Span::ZERO,
            face: Some(now),
            devices: Devices::default(),
            rtc_error: None,
            network: Network::new([0; 16]),
            tzdata,
        })
    }
}

/// How far ahead of UTC an RTC is, if it is written now.
fn rtc_east(clock: &Timekeeper, scale: RtcScale) -> Span {
    Span::from_secs(if scale == RtcScale::Local { clock.local_offset().into() } else { 0 })
}

impl Machine for Rehearsal<'_> {
    fn lock(&mut self, change: &mut dyn FnMut(&mut Timekeeper)) {
        change(&mut self.clock);
    }

    fn network(&mut self) -> &mut Network {
        &mut self.network
    }

    fn tzdata(&mut self) -> Option<&mut Tzdata> {
        Some(&mut self.tzdata)
    }

    fn devices(&self) -> Devices {
        self.devices
    }

    fn rtc_time(&self) -> Result<Instant, Error> {
        self.rtc_error.map_or(Ok(()), Err)?;
        let (now, backstop) = (self.clock.now(), self.clock.backstop());
        let unwritten = || Some(self.original?.rtc_time().ok()? + self.rtc_east);
        // An RTC that is not trusted keeps its face to itself.
        let Some(face) = self.face.or_else(unwritten) else { return Ok(now.max(backstop)) };
        let is_local = self.devices.rtc_scale == RtcScale::Local;
        let time = if is_local { self.clock.zone().to_utc_near(face, now) } else { face };
        if time < backstop { Err(RtcError::BeforeBackstop.into()) } else { Ok(time) }
    }

    fn request(&mut self, request: Request) -> Result<(), Error> {
        let lacks =
            |has: fn(ReferenceReport) -> bool| self.devices.references.is_some_and(|it| !has(it));
        match request {
            Request::ReadRtc => {
                // The chip still shows a time after these, and is judged afresh.
                self.rtc_error
                    .take_if(|it| matches!(it, RtcError::BeforeBaseTime | RtcError::NotKept));
                self.clock.restore(self.rtc_time()?)?;
            }
            Request::WriteRtc if self.rtc_error == Some(RtcError::Absent) => {
                return Err(RtcError::Absent.into());
            }
            Request::WriteRtc => {
                let face = self.clock.now() + rtc_east(&self.clock, self.devices.rtc_scale);
                self.original.map_or(Ok(()), |original| original.rtc_can_hold(face))?;
                (self.face, self.rtc_error) = (Some(face), None);
            }
            Request::RtcScale(scale) => self.devices.rtc_scale = scale,
            Request::Counter(kind) if !self.devices.counters().any(|has| has == kind) => {
                return Err(Error::NoCounter(kind));
            }
            Request::Pulse(PpsSource::Dcd) if lacks(|it| it.has_dcd) => return Err(Error::NoPulse),
            Request::Pulse(PpsSource::Rtc) if lacks(|it| it.has_rtc_pulse) => {
                return Err(Error::NoPulse);
            }
            _ => {}
        }
        Ok(())
    }
}
