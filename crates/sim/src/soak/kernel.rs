//! The kernel of a story: it carries out each operation, and has the judge look on.

use anyhow::{Result, ensure};
use syncclock::system::PpsSource;
use syncclock::{ClockGuard, Error, LeapTable, Rate, Span, Status, Trust};
use syncclock_timesync::{Mode, ServerType, TimeSync};

use super::judge::{DRIFT, Judge};
use super::rig::Rig;
use super::servers::{DAY, Servers};
use super::story::{Asleep, LEAP, Machine, Operation, Receiver, RtcFault, Sleep, Steer};
use crate::net::settings;
use crate::{seconds, span};

/// The last two leap seconds, in a list that is good until 2031.
const LEAP_TABLE: &[u8] = b"#$ 3676924800\n#@ 4133980800\n3644697600 36\n3692217600 37\n\
    #h 82a0fb78 3fcbb6f6 e1a8b5f4 c00c1798 a304c7e2\n";

/// Two bad reads of the RTC within this many seconds count as a lasting fault.
const LASTING: f64 = 60.0;

pub struct Kernel<'a, R> {
    rig: &'a R,
    machine: Machine,
    pub judge: Judge,
    timesync: Option<Box<TimeSync>>,
    /// The time awake at which that wants to run.
    due: f64,
    servers: Servers,
    receiver: Option<Receiver>,
    /// True time has had its leap second.
    leapt: bool,
    /// The longest that each of the four interruptions last asked for can be.
    interruption: f64,
    /// The time awake of the RTC's last fault.
    rtc_faulted_at: f64,
}

impl<'a, R: Rig> Kernel<'a, R> {
    pub fn boot(rig: &'a R, machine: Machine) -> Result<Self> {
        rig.set_rtc(machine.rtc_fault);
        let boot = rig.boot()?;
        let table = machine.leap_table.then(|| LeapTable::parse(LEAP_TABLE)).transpose()?;
        rig.clock().lock(|keeper| {
            keeper.set_leap_table(table);
            keeper.set_leap_mode(machine.leap_mode)
        })?;
        let mut judge = Judge::new(rig);
        (judge.told, judge.rtc_faulted) = (boot.rtc_error.is_some(), machine.rtc_fault.is_some());
        judge.expect_recovery(rig, machine.rtc_ahead.abs());
        judge.settle(rig)?;
        Ok(Self {
            rig,
            machine,
            judge,
            timesync: None,
            due: 0.0,
            interruption: 0.0,
            servers: Servers::new(&machine),
            receiver: None,
            leapt: rig.true_time() >= LEAP,
            rtc_faulted_at: if machine.rtc_fault.is_some() { 0.0 } else { -LASTING },
        })
    }

    pub fn apply(&mut self, operation: Operation) -> Result<()> {
        let (rig, clock) = (self.rig, self.rig.clock());
        match operation {
            Operation::Wait(seconds) => self.wait(seconds)?,
            Operation::Sleep(sleep) => self.sleep(sleep)?,
            Operation::SetTime(ahead) => self.set_time(ahead)?,
            Operation::Steer(steer, share) => self.steer(steer, share * rig.longest_stall()),
            Operation::Interrupts(share) => {
                self.interruption = share * rig.longest_stall();
                rig.interrupt(self.interruption);
            }
            Operation::Glitch(bit) => {
                self.judge.counter_faulted = true;
                rig.tick(1 << bit);
            }
            Operation::Rtc(fault) => self.break_rtc(fault),
            Operation::MendRtc => rig.set_rtc(None),
            Operation::FollowRtc(interval) => clock.rtc(|rtc| rtc.set_sync(interval.map(span)))?,
            Operation::Shutdown => {
                let truth = self.judge.last.rtc;
                let (has_failed, written) = clock.rtc(|rtc| {
                    // The operator can have set the face to before the backstop, which makes it bad.
                    let is_believed =
                        rig.true_time() + span(truth.error) >= rtc.keeper().backstop();
                    let seems_sound = truth.seems_sound && is_believed;
                    let is_operators = rtc.keeper().trust() == Trust::Operator;
                    (is_operators && (!seems_sound || rtc.report().error.is_some()), rtc.shutdown())
                });
                self.judge.operators_write |= has_failed;
                self.judge.write_asked |= written == Ok(true);
                self.judge.told |= written.is_err();
            }
            Operation::Receiver(receiver) => {
                // No receiver gives a date from before GPS.
                let least = if self.machine.boots_at / 1_000_000_000 > LEAP.unix_seconds() {
                    -2
                } else {
                    -1
                };
                self.receiver = receiver.map(|it| Receiver { eras: it.eras.max(least), ..it });
                rig.set_receiver(self.receiver);
            }
            Operation::UseReceiver { timecodes, pulses } => {
                clock.set_pps_source(if pulses { PpsSource::Dcd } else { PpsSource::None })?;
                clock.lock(|keeper| keeper.use_external_clock(timecodes));
            }
            Operation::Network { servers, precise } => self.configure(servers, precise)?,
            Operation::Answering(servers) => self.servers.answering = servers,
            Operation::PollNow => self.timesync.iter_mut().for_each(|it| it.synchronize_now()),
            Operation::BadReply(by) => self.servers.bad_reply = Some(by),
        }
        if !matches!(operation, Operation::Wait(_)) {
            self.due = 0.0;
            self.pass_leap(false);
        }
        self.judge.settle(rig)?;
        // A receiver in the wrong era is a lasting lie to a clock that does not know the right one.
        if let Some(receiver) = self.receiver.as_mut().filter(|it| it.eras != 0)
            && !self.judge.knows_the_era()
        {
            receiver.eras = 0;
            rig.set_receiver(self.receiver);
        }
        Ok(())
    }

    /// Runs network time whenever it asks or a reply comes, and has the judge look each time.
    fn wait(&mut self, length: f64) -> Result<()> {
        let (rig, end) = (self.rig, self.rig.awake() + length);
        while rig.awake() < end {
            let mut until = end.min(rig.awake() + (length / 16.0).max(1.0));
            if let Some(timesync) = &mut self.timesync {
                self.servers.deliver(rig.awake());
                if rig.awake() >= self.due || !self.servers.mailbox.incoming.is_empty() {
                    let wait = timesync.run(rig.clock(), &mut self.servers.mailbox);
                    self.due = rig.awake() + seconds(wait).max(1e-3);
                    self.servers.avoid(self.judge.last.error);
                    self.servers.answer(rig.awake(), rig.true_time(), self.leapt);
                }
                until = until.min(self.due).min(self.servers.next_arrival());
            }
            if !self.leapt {
                until = until.min(rig.awake() + seconds(LEAP - rig.true_time()) - 1e-6);
            }
            rig.run((until - rig.awake()).max(0.0) + 1e-8);
            self.pass_leap(false);
            self.judge.look(rig)?;
        }
        Ok(())
    }

    /// Gives true time its leap second when that is due, and says whether the clock can know of it.
    fn pass_leap(&mut self, was_warned: bool) {
        let rig = self.rig;
        let since = seconds(rig.true_time() - LEAP);
        let is_smeared = self.machine.servers_smear && since.abs() < DAY / 2.0;
        if !self.leapt && since > -2e-6 {
            let was_warned = was_warned || self.is_warned();
            rig.stall(2e-6);
            rig.leap();
            self.leapt = true;
            self.judge.untold_leap |= !self.machine.leap_table && !was_warned;
        } else if is_smeared && !self.machine.leap_table && self.timesync.is_some() {
            self.judge.untold_leap = true;
        } else {
            self.judge.untold_leap &= !self.judge.is_right_again();
        }
    }

    fn is_warned(&self) -> bool {
        !self.leapt && self.rig.clock().lock(|it| it.status()).contains(Status::INS)
    }

    fn sleep(&mut self, Sleep { seconds, counter, suspends, knows }: Sleep) -> Result<()> {
        let (rig, clock, before) = (self.rig, self.rig.clock(), self.judge.last);
        let (was_warned, began) = (self.is_warned(), rig.awake());
        let asked = self.judge.pending;
        if suspends {
            clock.suspend()?;
        } else {
            // Nothing may read the clock from here until `resume`.
            rig.interrupt(0.0);
            rig.tick(0);
        }
        // `suspend` may first wait for the RTC, and only its last moments go uncounted.
        let stood = began.max(rig.awake() - 4.0 * self.interruption - 1e-4);
        rig.sleep(seconds, counter);
        let resumed = clock.resume(knows.then(|| span(seconds)));
        ensure!(matches!(resumed, Ok(()) | Err(Error::Rtc(_))), "it resumes: {resumed:?}");
        let lost = rig.awake() - stood + 2.0 * rig.precision().0;
        self.pass_leap(was_warned);
        self.judge.told |= resumed.is_err();
        // A clock that was not suspended keeps what its counter has counted, at its own rate.
        let has_run = !suspends && matches!(counter, Asleep::RunsOn);
        let drift = if has_run { seconds * DRIFT } else { 0.0 };
        self.judge.woke(rig, if knows { 0.0 } else { seconds }, drift, lost);
        if resumed.is_err() {
            self.judge.forgo_recovery();
        } else if !knows {
            // A correction that was running has been delivered in a sleep that the counter ran
            // through, as it would have been awake. It is no fault that the RTC does not undo it.
            let pending = if has_run { asked } else { 0.0 };
            self.judge.expect_recovery(
                rig,
                before.error.abs() + before.rtc.error.abs() + pending + drift,
            );
        }
        Ok(())
    }

    fn set_time(&mut self, ahead: f64) -> Result<()> {
        let rig = self.rig;
        let set = rig.clock().set_time(rig.true_time() + span(ahead));
        self.judge.moved(ahead, true);
        (self.judge.write_asked, self.judge.operators_write) = (true, ahead != 0.0);
        // The chip may lose a fraction, and a clock that smears a leap takes the time as a smeared one.
        let out = rig.rtc().error - ahead;
        let is_written = out.abs() < 2.1;
        let is_known = rig.clock().rtc(|rtc| rtc.report()).error.is_some();
        self.judge.told |= set.is_err();
        let held = set.is_err() || is_written || is_known;
        ensure!(held, "a fault is reported: `set_time` leaves the RTC {out:+.3} s out, and is Ok");
        Ok(())
    }

    fn steer(&mut self, steer: Steer, stall: f64) {
        let rig = self.rig;
        let hold_up = || {
            rig.stall(stall);
            rig.reads().interrupt(rig.clock());
            // A kernel may leave interrupts on under `lock`.
            rig.tick(0);
        };
        let change = |keeper: &mut ClockGuard<'_>| match steer {
            Steer::Step(by) => keeper.step(span(by)).map(|()| by),
            Steer::Adjtime(by) => keeper.adjtime(span(by)).map(|_| by),
            Steer::Adjust(by, ticks) => keeper.adjust(span(by), ticks).map(|()| by),
            Steer::Ppm(ppm) => {
                keeper.set_frequency(Rate::from_ppm(ppm));
                Ok(0.0)
            }
        };
        let moved = rig.clock().lock(|keeper| {
            hold_up();
            let moved = change(keeper);
            hold_up();
            moved
        });
        if let Ok(by) = moved {
            self.judge.moved(by, matches!(steer, Steer::Step(_)));
        }
    }

    fn break_rtc(&mut self, fault: RtcFault) {
        let last = std::mem::replace(&mut self.rtc_faulted_at, self.rig.awake());
        self.judge.rtc_failed |= self.rtc_faulted_at - last < LASTING;
        self.judge.rtc_faulted = true;
        self.rig.set_rtc(Some(fault));
    }

    fn configure(&mut self, servers: u8, precise: bool) -> Result<()> {
        if servers == 0 {
            if let Some(mut timesync) = self.timesync.take() {
                self.rig.clock().lock(|keeper| timesync.stop(keeper));
            }
            return Ok(());
        }
        let mut settings = settings(ServerType::Secondary, &[0, 1, 2][..servers.into()]);
        settings.mode = if precise { Mode::Precision } else { Mode::Classic };
        settings.polling_interval = Some(Span::from_secs(16 << (self.machine.seed % 4)));
        let timesync = self.timesync.get_or_insert_with(|| Box::new(TimeSync::new([7; 16])));
        Ok(timesync.configure(settings)?)
    }
}
