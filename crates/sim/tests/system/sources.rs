//! The world outside the machine: true time, the servers and the receiver.

use std::net::SocketAddr;

use syncclock::{Instant, Leap, Rate, Span};
use syncclock_chips::{Gps, Pc, seconds};
use syncclock_sim::net::{Node, PlainServer, settings};
use syncclock_sim::{Noise, Oscillator};
use syncclock_timesync::{PACKET_LEN, ServerType};

use crate::story::{Conduct, Machine, SERVERS, SINGLE};

pub fn span(seconds: f64) -> Span {
    Span::from_nanos((seconds * 1e9) as i64)
}

pub struct Sources {
    pub servers: [Conduct; SERVERS.len()],
    pub receiver: Conduct,
    pub pulses: Conduct,
    /// What the next reply alone is out by.
    pub bad_reply: Option<f64>,
    /// The leap second that has yet to come, and the true time at which UTC jumps for it.
    pub leap: Option<(Leap, Instant)>,
    /// True seconds for which the machine has been suspended.
    pub slept: f64,
    gps_delay: f64,
    single: Node,
}

impl Sources {
    pub fn new(machine: &Machine, now: Instant) -> Self {
        let midnight = Instant::from_unix((now.unix_seconds() / 86_400 + 1) * 86_400);
        let edge = |leap| if leap == Leap::Insert { midnight } else { midnight - Span::SECOND };
        let single = settings(ServerType::Single, &[]);
        Self {
            servers: [Conduct::Honest; _],
            receiver: Conduct::Honest,
            pulses: Conduct::Honest,
            bad_reply: None,
            leap: machine.leap.map(|leap| (leap, edge(leap))),
            slept: 0.0,
            gps_delay: machine.gps_delay,
            single: Node::new(
                now,
                single,
                Oscillator::new(Rate::ZERO, 0.0, Noise::new(0)),
                &mut Noise::new(0),
            ),
        }
    }

    /// Makes the model of the receiver behave as it now should.
    pub fn tune(&self, pc: &Pc) {
        pc.chips().gps = (self.receiver != Conduct::Silent).then(|| Gps {
            pulses: self.pulses == Conduct::Honest,
            delay: (self.gps_delay * 1e9) as u64,
            error: span(self.receiver.lie()),
            ..Gps::default()
        });
    }

    /// Lets up to `most` seconds pass, and stops early for a false pulse or the leap.
    pub fn run(&mut self, pc: &Pc, most: f64) {
        let now = pc.true_time();
        let false_time = now + span(self.pulses.lie());
        let pulse = seconds(Instant::from_unix(false_time.unix_seconds() + 1) - false_time);
        let pulse = Some(pulse + 1e-6).filter(|&wait| self.pulses.lie() != 0.0 && wait <= most);
        let leap = self.leap.map_or(most, |(_, edge)| seconds(edge - now) + 1e-6);
        let wait = pulse.unwrap_or(most).min(leap);
        pc.run(wait);
        if pulse == Some(wait) {
            pc.chips().modem_status |= 0x88;
            pc.receiver_interrupt();
        }
        self.pass_leap(pc);
    }

    pub fn pass_leap(&mut self, pc: &Pc) {
        if let Some((leap, _)) = self.leap.take_if(|(_, edge)| pc.true_time() >= *edge) {
            pc.chips().origin += Span::from_secs(if leap == Leap::Insert { -1 } else { 1 });
        }
    }

    /// A server's reply, and how far out it is.
    pub fn reply(
        &mut self,
        pc: &Pc,
        to: SocketAddr,
        request: &[u8; PACKET_LEN],
    ) -> Option<([u8; PACKET_LEN], f64)> {
        let server = SERVERS.iter().position(|it| *it == to.ip().to_string())?;
        let conduct = Some(self.servers[server]).filter(|&it| it != Conduct::Silent)?;
        let leap = self.leap.map(|(leap, _)| leap);
        if server != SINGLE {
            let lie = self.bad_reply.take().unwrap_or(conduct.lie());
            let leap = leap.map_or(0, |leap| if leap == Leap::Insert { 1 } else { 2 });
            return Some((
                PlainServer { offset: span(lie), leap }.reply(request, pc.true_time()),
                lie,
            ));
        }
        // The Single's operator keeps it at the time that it is to tell.
        self.single.run_to(span(pc.true_seconds() + self.slept));
        let time = pc.true_time() + span(conduct.lie());
        self.single.clock.lock(|clock| {
            if (clock.stamp().utc - time).abs() > Span::from_micros(10) {
                clock.set_time(time).unwrap();
            }
            clock.announce_leap(leap);
        });
        // It takes note of the change before the request comes.
        self.single.serve();
        let us = ([10, 0, 0, 9], 123).into();
        self.single.mailbox.incoming.push_back((us, request.to_vec()));
        let (_, reply) = self.single.serve().into_iter().find(|(to, _)| *to == Some(us))?;
        Some((reply.try_into().ok()?, conduct.lie()))
    }
}
