//! Plays a story, as a kernel would, and keeps track of which promises are owed.

use std::env;
use std::ops::Range;
use std::sync::LazyLock;

use anyhow::{Result, ensure};
use syncclock::system::SystemClock;
use syncclock::{Cause, DateTime, ExternalState, Leap, Source, Span, Status, Trust};
use syncclock_chips::{Format, Pc, Timer, rtc, seconds, utc};
use syncclock_console::{Interrupts, Network, execute};
use syncclock_sim::net::Mailbox;
use syncclock_timesync::ServerType;

use crate::operator;
use crate::promises::{self, Look};
use crate::sources::{Sources, span};
use crate::story::{BACKSTOP, Effect, Machine, Operation, Rtc, Waking};

/// The kernel runs TIMESYNC at least this often.
const HEARTBEAT: f64 = 0.5;
const ONE_WAY: f64 = 0.001;
/// TIMESYNC's radius, and the second by which a receiver or an RTC's face may be out.
const FAR: f64 = 2.0 + 1.2;

static TRACE: LazyLock<bool> = LazyLock::new(|| env::var_os("TRACE").is_some());

pub struct System {
    pub pc: Pc,
    pub network: Network,
    pub sources: Sources,
    pub last: Look,
    /// The raw time by which TIMESYNC has asked to be run again.
    due: Span,
    /// The step that the kernel last made, whose event has yet to come.
    expected: Option<(u32, Cause)>,
    /// The looks on either side of each other step. Its event may come a look later.
    stepped: Vec<(Look, Look)>,
    /// The steps of the last time that several came between two looks, which cannot tell them apart.
    crowded: Range<u32>,
    /// A correction of the operator's may be running.
    slewed: bool,
    /// The operator's write of the RTC is to be repeated at the right phase.
    rewrite_due: bool,
    /// The clock has taken a leap second.
    leapt: bool,
    /// Seconds of suspend that boot time has not counted.
    uncounted: f64,
    /// The clock's bound came from an honest source, and nothing has moved true time unannounced.
    honest_bound: bool,
    /// Polls that must yet end before no lie is left in TIMESYNC's samples.
    tainted_polls: u8,
    /// Until then, in seconds awake, a timecode may rest on a lie.
    tainted_until: f64,
}

impl System {
    pub fn boot(machine: &Machine) -> Result<Self> {
        let ahead = if let Rtc::Ahead(by) = machine.rtc { span(by) } else { Span::ZERO };
        let now = utc(&machine.boots_at);
        let mut pc = Pc::new(&format!("{:.9}", DateTime::from_instant(now + ahead)?));
        pc.chips().origin = now;
        match machine.rtc {
            Rtc::Ahead(_) => {}
            Rtc::DeadBattery => pc.chips().rtc.registers[rtc::D] = 0,
            Rtc::Absent => pc.chips().rtc.absent = true,
            Rtc::Forgets(updates) => pc.chips().rtc.forgets_after = Some(updates),
        }
        pc.config = pc.config.with_tick_rate(machine.hertz);
        (pc.config.hardware.counter, pc.config.backstop) = (Some(machine.counter), utc(BACKSTOP));
        (pc.timer, pc.config.hardware.own_tick) = (machine.timer, machine.timer != Timer::Pit);
        pc.config.hardware.rtc_interrupt = machine.rtc_interrupt;
        pc.boot()?;
        let sources = Sources::new(machine, now);
        sources.tune(&pc);
        let steps = pc.lock(|it| it.steps());
        Ok(Self {
            expected: Some((steps, Cause::Source(Source::Rtc))),
            last: Look::at(&pc),
            pc,
            network: Network::new([7; 16]),
            sources,
            due: Span::ZERO,
            stepped: Vec::new(),
            crowded: 0..0,
            slewed: false,
            rewrite_due: false,
            leapt: false,
            uncounted: 0.0,
            honest_bound: true,
            tainted_polls: 0,
            tainted_until: 0.0,
        })
    }

    pub fn apply(&mut self, operation: &Operation) -> Result<()> {
        if *TRACE {
            println!("{operation:?}");
        }
        match *operation {
            Operation::Wait(seconds) => self.wait(seconds)?,
            Operation::Command(ref line, offset, effect) => {
                let time = DateTime::from_instant(self.pc.true_time() + span(offset))?;
                self.command(&line.replace("WHEN", &format!("{time:.6}")), effect)?;
            }
            Operation::Call(call) => {
                self.operate(operator::effect(call), |it| operator::make(&it.pc, call, true))?;
            }
            Operation::Unprivileged(call) => {
                let made = self.operate(Effect::None, |it| operator::make(&it.pc, call, false))?;
                ensure!(!made, "a change needs privilege: {call:?} did not");
            }
            Operation::Suspend(seconds, waking) => self.suspend(seconds, waking)?,
            Operation::Server(server, conduct) => self.sources.servers[server] = conduct,
            Operation::Receiver(conduct) => self.sources.receiver = conduct,
            Operation::Pulses(conduct) => self.sources.pulses = conduct,
            Operation::BadReply(by) => {
                self.sources.bad_reply = Some(by);
                self.network.timesync.synchronize_now();
                self.wait(15.0)?;
            }
            Operation::BadSentence(by) => {
                self.pc.send(&Format::Zda.naming(self.pc.true_time() + span(by)));
                self.wait(3.0)?;
            }
        }
        self.sources.tune(&self.pc);
        Ok(())
    }

    pub fn command(&mut self, line: &str, effect: Effect) -> Result<bool> {
        self.operate(effect, |Self { pc, network, .. }| {
            let interrupts =
                Interrupts { tick: &"a model", timer: 0, devices: 0, controller: "none" };
            let tzdata = &mut Default::default();
            let machine = &mut syncclock_console::Pc { clock: pc, network, interrupts, tzdata };
            execute(line.as_bytes(), machine, &mut String::new()).is_ok()
        })
    }

    /// Makes a command or a call, which returns whether it was accepted.
    fn operate(&mut self, effect: Effect, act: impl FnOnce(&mut Self) -> bool) -> Result<bool> {
        let before = promises::settings(&self.pc, &self.network);
        let (accepted, now) = (act(self), Look::at(&self.pc));
        // A write that the chip loses is a failure, and no refusal.
        let lost = now.writes != self.last.writes && self.pc.chips().rtc.forgets_after.is_some();
        if !accepted && !lost {
            let after = promises::settings(&self.pc, &self.network);
            ensure!(after == before, "a refusal changes nothing: {}", difference(&before, &after));
        }
        let cause = match effect {
            Effect::Steps(cause) => Some(cause),
            Effect::Sets | Effect::SlewsOrSets => Some(Cause::Operator),
            _ => None,
        };
        let stepped = now.steps != self.last.steps;
        ensure!(!stepped || cause.is_some(), "a step has its cause: a setting made one");
        self.slewed |= accepted && matches!(effect, Effect::Slews | Effect::SlewsOrSets);
        self.honest_bound &= !(accepted && effect == Effect::Vouches);
        self.note_leap(&now, false);
        let asked = matches!(effect, Effect::Sets | Effect::SlewsOrSets | Effect::WritesRtc);
        promises::the_rtc_is_written_with_reason(&self.pc, (&self.last, &now), asked, self.leapt)?;
        self.rewrite_due |= asked && now.writes != self.last.writes;
        self.told(now, cause.filter(|_| stepped))?;
        self.serve()?;
        Ok(accepted)
    }

    /// Takes a look after a change that the kernel made, and the event of its step.
    fn told(&mut self, now: Look, cause: Option<Cause>) -> Result<()> {
        promises::no_read_goes_back(&self.last, &now)?;
        // A chip that jumps forward to the time before a write looks as it does after a suspend.
        if self.pc.chips().rtc.forgets_after.is_none() {
            promises::boot_time_counts_only_suspends(&self.last, &now, self.uncounted)?;
        }
        self.note_steps(&now);
        self.uncounted -= now.asleep() - self.last.asleep();
        self.last = now;
        self.expected = cause.map(|cause| (self.last.steps, cause)).or(self.expected);
        Ok(())
    }

    fn suspend(&mut self, seconds: f64, waking: Waking) -> Result<()> {
        let (pc, leap) = (&self.pc, self.sources.leap);
        if waking == Waking::Nothing {
            pc.suspend(seconds);
        } else {
            SystemClock::suspend(pc)?;
            pc.cut_power(seconds);
            // Without an RTC to ask, it reports that and carries on.
            let _ = pc.resume((waking == Waking::TimeSlept).then(|| span(seconds)));
        }
        self.sources.pass_leap(pc);
        self.sources.slept += seconds;
        self.uncounted += seconds;
        self.honest_bound &= waking == Waking::TimeSlept && leap == self.sources.leap;
        self.taint_samples();
        let now = Look::at(&self.pc);
        self.note_leap(&now, false);
        self.told(now, (waking != Waking::Nothing).then_some(Cause::Suspend))
    }

    /// Samples that were taken before true time jumped are lies.
    fn taint_samples(&mut self) {
        self.tainted_polls = 2;
        self.tainted_until = self.pc.true_seconds() + 6.0;
    }

    /// Lets time pass. While no source keeps up a lie, none may leave the clock or the RTC far worse
    /// than the two were.
    pub fn wait(&mut self, seconds: f64) -> Result<()> {
        let (calm, began) = (self.is_calm(), self.last.awake);
        let (clock, rtc) = (self.last.error().abs(), self.rtc_error().map(f64::abs));
        let pending = self.last.corrections.into_iter().chain([self.last.pending]);
        let clock = clock + pending.map(|it| syncclock_chips::seconds(it.abs())).sum::<f64>();
        let room = |now: &Look| FAR + (now.awake - began) * 1e-3;
        let confirmed = self.last.trust >= Trust::Confirmed || self.last.owner > Some(Source::Rtc);
        let worst = clock.max(rtc.unwrap_or(0.0));
        while self.last.awake < began + seconds {
            self.pass(began + seconds - self.last.awake)?;
            let error = self.last.error();
            let held = !calm || error.abs() < worst + room(&self.last);
            ensure!(held, "only a lasting lie moves the clock far: from {worst} s to {error}");
        }
        if let (true, Some(was), Some(is)) = (calm, rtc, self.rtc_error()) {
            let held = is.abs() < if confirmed { worst } else { was } + room(&self.last);
            ensure!(held, "only a lasting lie spoils the RTC: from {was} s to {is}");
        }
        promises::a_bad_rtc_is_not_followed(&self.last)
    }

    fn is_calm(&self) -> bool {
        let (sources, clock) = (&self.sources, self.pc.keeper());
        let honest = sources.servers.iter().chain([&sources.receiver]).all(|it| it.lie() == 0.0);
        let steady = clock.tick_increment() == clock.std_tick_increment() && !self.last.scheduled;
        let keeps = self.pc.chips().rtc.forgets_after.is_none();
        honest && steady && keeps && (self.tainted_polls == 0 || !self.network.is_loaded())
    }

    /// Seconds by which the RTC is ahead, as the driver reads it.
    fn rtc_error(&self) -> Option<f64> {
        self.pc.rtc(|rtc| rtc.readtodr()).ok().map(|time| seconds(time - self.pc.true_time()) + 0.5)
    }

    /// Runs for a heartbeat, or for `most` seconds, or until TIMESYNC has work.
    fn pass(&mut self, most: f64) -> Result<()> {
        let due = seconds(self.due - self.last.reading.raw());
        let due = if self.network.is_loaded() { due.max(0.01) } else { HEARTBEAT };
        self.run(most.min(due).clamp(1e-6, HEARTBEAT))?;
        self.serve()
    }

    fn run(&mut self, most: f64) -> Result<()> {
        let leap = self.sources.leap;
        self.sources.run(&self.pc, most);
        if let Some((leap, _)) = leap.filter(|_| self.sources.leap.is_none()) {
            let armed = self.last.status & (Status::INS | Status::DEL) == warning(leap);
            self.honest_bound &= armed && self.last.error().abs() < 0.1 && !self.leapt;
            self.taint_samples();
        }
        self.look()
    }

    /// Runs TIMESYNC, and again when the replies to its requests have come.
    fn serve(&mut self) -> Result<()> {
        if !self.network.is_loaded() {
            return Ok(());
        }
        let socket = &mut Mailbox::default();
        loop {
            let timesync = &mut self.network.timesync;
            let polls = timesync.report().polls;
            let wait = timesync.run(&self.pc, socket);
            self.due = self.pc.raw() + wait;
            if timesync.report().polls > polls {
                self.note_poll()?;
            }
            if !self.answer(socket)? {
                return promises::one_source_steers(
                    &Look::at(&self.pc),
                    &self.network,
                    self.slewed,
                );
            }
        }
    }

    /// Carries the requests to the servers, and their replies back. Returns whether there were any.
    fn answer(&mut self, socket: &mut Mailbox) -> Result<bool> {
        let requests = socket.sent.drain(..).filter_map(|(to, payload)| Some((to?, payload)));
        let requests = Vec::from_iter(requests);
        if requests.is_empty() {
            return Ok(false);
        }
        self.run(ONE_WAY)?;
        for (to, request) in requests {
            if let Some((reply, lie)) = self.sources.reply(&self.pc, to, request[..].try_into()?) {
                if lie != 0.0 {
                    self.tainted_polls = 3;
                }
                socket.incoming.push_back((to, reply.to_vec()));
            }
        }
        self.run(ONE_WAY).map(|()| true)
    }

    /// A Secondary's bound counts from UTC. The other types may define the time themselves.
    fn note_poll(&mut self) -> Result<()> {
        let timesync = &self.network.timesync;
        let server_type = timesync.settings().server_type;
        let heard = timesync.sources().any(|source| source.weight > 0);
        if self.last.external != ExternalState::Working {
            let honest = server_type == ServerType::Secondary && self.tainted_polls == 0;
            let stated = timesync.report().synchronized
                && self.pc.lock(|it| it.max_error()) < self.last.max_error;
            self.honest_bound = honest && (self.honest_bound || stated);
        }
        self.tainted_polls = self.tainted_polls.saturating_sub(heard.into());
        let steps = self.last.steps;
        self.look()?;
        if self.last.steps != steps {
            self.expected = Some((self.last.steps, Cause::Source(Source::Network)));
            promises::the_backstop_holds(&self.last)?;
        }
        Ok(())
    }

    /// A leap that the clock takes and true time does not is the operator's lie.
    fn note_leap(&mut self, now: &Look, running: bool) {
        if now.reading.tai_offset() != self.last.reading.tai_offset() {
            self.leapt = true;
            if !running || now.error().abs() >= 0.1 {
                self.honest_bound = false;
                self.taint_samples();
            }
        }
    }

    fn note_steps(&mut self, now: &Look) {
        if now.steps > self.last.steps + 1 {
            self.crowded = self.last.steps + 1..now.steps + 1;
        }
    }

    /// The interval allows for an announced leap from when that is within the error.
    fn nears_false_leap(&self, now: &Look) -> bool {
        let left = 86_400 - now.true_time.unix_seconds().rem_euclid(86_400);
        let announced = now.status & (Status::INS | Status::DEL);
        let coming = self.sources.leap.map_or(Status::empty(), |(leap, _)| warning(leap));
        !announced.is_empty() && announced != coming && !(17..86_400 - 17).contains(&left)
    }

    /// Checks all that has happened by itself since the last look.
    fn look(&mut self) -> Result<()> {
        let now = Look::at(&self.pc);
        if *TRACE {
            println!("{now}");
        }
        self.note_leap(&now, true);
        if self.sources.receiver.lie() != 0.0 || self.sources.pulses.lie() != 0.0 {
            self.tainted_until = now.awake + 6.0;
        }
        if now.owner == Some(Source::External) && now.heard != self.last.heard {
            let stated = now.max_error < self.last.max_error;
            self.honest_bound = now.awake > self.tainted_until && (self.honest_bound || stated);
        }
        if now.steps != self.last.steps {
            self.stepped.push((self.last.clone(), now.clone()));
        }
        self.note_steps(&now);
        for events in self.pc.events.take() {
            let (Some(steps), Some(cause)) = (events.stepped, events.cause) else { continue };
            match self.expected.take().filter(|&(made, _)| made == steps) {
                _ if self.crowded.contains(&steps) => {}
                Some((_, expected)) => {
                    ensure!(cause == expected, "a step has its cause: {expected}, not {cause}");
                }
                None => {
                    let (old, new) = self
                        .stepped
                        .iter()
                        .rfind(|(_, new)| new.steps == steps)
                        .map_or((&self.last, &now), |(old, new)| (old, new));
                    promises::a_step_has_its_cause(cause, old, new)?;
                }
            }
        }
        let looks = (&self.last, &now);
        promises::the_rtc_is_written_with_reason(&self.pc, looks, self.rewrite_due, self.leapt)?;
        self.rewrite_due &= now.rtc.write_pending;
        self.slewed &= now.corrections != [Span::ZERO; 3];
        if !self.network.is_loaded() {
            promises::one_source_steers(&now, &self.network, self.slewed)?;
        }
        if self.honest_bound && !self.nears_false_leap(&now) {
            promises::true_time_is_in_the_interval(&now)?;
        }
        self.told(now, None)
    }
}

fn warning(leap: Leap) -> Status {
    if leap == Leap::Insert { Status::INS } else { Status::DEL }
}

fn difference(a: &str, b: &str) -> String {
    a.split(' ')
        .zip(b.split(' '))
        .filter(|(a, b)| a != b)
        .take(4)
        .map(|(a, b)| format!("{a} became {b} "))
        .collect()
}
