//! The loop that joins a server to the clock, its RTC and a socket.

use syncclock::Span;
use syncclock::system::{Platform, SystemClock};

use super::state::TimeSync;
use crate::action::Action;
use crate::settings::MAX_SOURCES;
use crate::socket::{Datagram, Socket};
use crate::wire::log2;

/// The most datagrams that one call takes, so that a flood cannot keep its caller: a reply from
/// each source, and as many requests.
const BURST: usize = 2 * MAX_SOURCES;

/// The same while keys are held. Checking a request and signing its reply is ten times the work.
const SIGNED_BURST: usize = 2;

/// How often to look whether the clock has found the edge of the RTC's second.
const RTC_WAIT: Span = Span::from_millis(100);

/// How many reads of the clock are timed. The quickest counts, since any may be interrupted.
const TIMED_READS: usize = 8;

impl TimeSync {
    /// Does all that is due: takes and answers datagrams, polls the sources, steers the clock, and
    /// reads or writes the RTC. Returns how long the next call may wait if no datagram comes: at
    /// most a second of raw time, and zero if it has left some work for the next call.
    ///
    /// Call it in a thread, since it locks the clock. It does so only to look at the clock and to apply
    /// a result, and works the result out in between.
    #[inline]
    pub fn run<P: Platform>(&mut self, clock: &SystemClock<P>, socket: &mut impl Socket) -> Span {
        let burst = if self.signer.has_keys() { SIGNED_BURST } else { BURST };
        let flooded = (0..burst).all(|_| self.take_datagram(clock, socket));
        while self.work_until_output(clock) {
            self.hand_over(socket);
        }
        self.note_departures(socket);
        if flooded { Span::ZERO } else { self.wait(clock) }
    }

    /// Returns whether there was one.
    #[inline(never)]
    fn take_datagram<P: Platform>(
        &mut self,
        clock: &SystemClock<P>,
        socket: &mut impl Socket,
    ) -> bool {
        self.note_departures(socket);
        let Some(Datagram { from, payload, arrived }) = socket.receive() else { return false };
        let arrived = arrived.unwrap_or_else(|| clock.stamp());
        if let Some(reply) = &self.receive_unlocked(clock, from, payload, arrived) {
            socket.send(from, reply);
        }
        true
    }

    #[inline(never)]
    fn note_departures(&mut self, socket: &mut impl Socket) {
        for (payload, departed) in core::iter::from_fn(|| socket.departed()).take(BURST) {
            self.sent(&payload, departed);
        }
    }

    /// The next packet or notice, having done what comes before it. The C library's older calls take
    /// the loop a step at a time, through this and [`wait`](Self::wait).
    #[doc(hidden)]
    #[inline(always)]
    pub fn next_output<P: Platform>(&mut self, clock: &SystemClock<P>) -> Option<Action> {
        if self.work_until_output(clock) { self.next_action() } else { None }
    }

    /// Does what is due until a packet or a notice is waiting, and returns whether one is.
    #[inline(never)]
    fn work_until_output<P: Platform>(&mut self, clock: &SystemClock<P>) -> bool {
        if !self.read_timed {
            self.time_read(clock);
        }
        while !self.awaits_rtc(clock) {
            if self.outbox.is_empty() {
                self.fill_outbox(&mut &*clock);
            }
            match self.outbox.front() {
                Some(Action::ReadHardwareClock) => clock.follow_rtc(),
                Some(Action::WriteHardwareClock) => clock.write_rtc_in_phase(),
                output => return output.is_some(),
            }
            self.outbox.pop();
        }
        false
    }

    /// Measures NTP's precision (RFC 5905, section 7.3).
    #[inline(never)]
    fn time_read<P: Platform>(&mut self, clock: &SystemClock<P>) {
        let (mut last, mut least) = (clock.raw(), Span::SECOND);
        for _ in 0..TIMED_READS {
            let raw = clock.raw();
            (last, least) = (raw, least.min(raw - last));
        }
        (self.discipline.system.read_time, self.read_timed) = (log2(least), true);
    }

    /// Out of line, so that an action's room on the stack is not beneath the rest of the work.
    #[inline(never)]
    fn hand_over(&mut self, socket: &mut impl Socket) {
        match &self.next_action() {
            Some(Action::Send(to, payload)) => socket.send(*to, payload),
            Some(Action::SendSigned(to, payload)) => socket.send(*to, payload),
            Some(Action::Broadcast(payload)) => socket.broadcast(payload),
            Some(Action::BroadcastSigned(payload)) => socket.broadcast(payload),
            Some(Action::Notify(notice)) => socket.notify(notice),
            Some(Action::ReadHardwareClock | Action::WriteHardwareClock) | None => {}
        }
    }

    #[doc(hidden)]
    #[inline(never)]
    pub fn wait<P: Platform>(&self, clock: &SystemClock<P>) -> Span {
        if self.awaits_rtc(clock) {
            return RTC_WAIT;
        }
        (self.deadline() - clock.raw()).clamp(Span::ZERO, Span::SECOND)
    }

    /// A Reference's time is the RTC's, which is known only to the second until its edge is found.
    /// And a poll that came before the RTC had timed a sleep would slew what is about to be stepped.
    #[inline(never)]
    fn awaits_rtc<P: Platform>(&self, clock: &SystemClock<P>) -> bool {
        self.settings.server_type.is_reference() && clock.is_finding_rtc_edge()
            || clock.is_timing_sleep()
    }
}
