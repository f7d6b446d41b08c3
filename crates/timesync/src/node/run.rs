//! The loop that joins a server to the clock, its RTC and a socket.

use syncclock::Span;
use syncclock::system::{Platform, SystemClock};

use super::state::TimeSync;
use crate::action::Action;
use crate::socket::{Datagram, Socket};

/// The most datagrams that one call takes, so that a flood cannot keep its caller.
const BURST: usize = 64;

/// How often to look whether the clock has found the edge of the RTC's second.
const RTC_WAIT: Span = Span::from_millis(100);

impl TimeSync {
    /// Does all that is due: takes and answers datagrams, polls the sources, steers the clock, and
    /// reads or writes the RTC. Returns how long the next call may wait if no datagram comes: at
    /// most a second of raw time.
    ///
    /// Call it in a thread, since it locks the clock.
    #[inline]
    pub fn run<P: Platform>(&mut self, clock: &SystemClock<P>, socket: &mut impl Socket) -> Span {
        let flooded = (0..BURST).all(|_| self.take_datagram(clock, socket));
        while let Some(action) = &self.next_output(clock) {
            hand_over(action, socket);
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
        if let Some(reply) =
            &clock.lock(|keeper| self.receive_signed(keeper, from, payload, arrived))
        {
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
        while !self.awaits_rtc(clock) {
            match clock.lock(|keeper| self.poll(keeper))? {
                Action::ReadHardwareClock => clock.follow_rtc(),
                Action::WriteHardwareClock => clock.write_rtc_in_phase(),
                output => return Some(output),
            }
        }
        None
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
    #[inline(never)]
    fn awaits_rtc<P: Platform>(&self, clock: &SystemClock<P>) -> bool {
        self.settings.server_type.is_reference() && clock.is_finding_rtc_edge()
    }
}

#[inline(never)]
fn hand_over(action: &Action, socket: &mut impl Socket) {
    match action {
        Action::Send(to, payload) => socket.send(*to, payload),
        Action::SendSigned(to, payload) => socket.send(*to, payload),
        Action::Broadcast(payload) => socket.broadcast(payload),
        Action::BroadcastSigned(payload) => socket.broadcast(payload),
        Action::Notify(notice) => socket.notify(notice),
        Action::ReadHardwareClock | Action::WriteHardwareClock => {}
    }
}
