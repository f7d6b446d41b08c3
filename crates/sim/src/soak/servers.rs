//! Plain NTP servers, and the packets that are on their way from them.

use std::net::SocketAddr;

use fastrand::Rng;
use syncclock::Instant;

use super::story::{LEAP, Machine};
use crate::net::{Mailbox, PlainServer, address};
use crate::{seconds, span};

pub const DAY: f64 = 86_400.0;
/// Honest replies between two bad ones. Any fewer, and they could be a lasting lie.
const BETWEEN_BAD_REPLIES: u32 = 40;
/// A bad reply that is this near to a wrong clock would confirm it, and no clock could tell.
const AGREEMENT: f64 = 10.0;

pub struct Servers {
    pub mailbox: Mailbox,
    /// A bit for each server that answers.
    pub answering: u8,
    /// How far out the next reply is to be.
    pub bad_reply: Option<f64>,
    honest_replies: u32,
    /// Replies, with the time awake at which each arrives. One that a sleep overtakes is found in
    /// the socket afterwards.
    in_flight: Vec<(f64, SocketAddr, Vec<u8>)>,
    smear: bool,
    delay: f64,
    rng: Rng,
}

impl Servers {
    pub fn new(machine: &Machine) -> Self {
        Self {
            mailbox: Mailbox::default(),
            answering: u8::MAX,
            bad_reply: None,
            honest_replies: BETWEEN_BAD_REPLIES,
            in_flight: Vec::new(),
            smear: machine.servers_smear,
            delay: machine.delay,
            rng: Rng::with_seed(machine.seed),
        }
    }

    /// The time awake at which the next reply arrives.
    pub fn next_arrival(&self) -> f64 {
        self.in_flight.iter().map(|reply| reply.0).fold(f64::INFINITY, f64::min)
    }

    pub fn deliver(&mut self, awake: f64) {
        let arrived = self.in_flight.extract_if(.., |reply| reply.0 <= awake);
        self.mailbox.incoming.extend(arrived.map(|(_, from, payload)| (from, payload)));
    }

    /// Drops a bad reply that would agree with a clock that is `error` ahead.
    pub fn avoid(&mut self, error: f64) {
        self.bad_reply.take_if(|lie| (*lie - error).abs() < AGREEMENT);
    }

    /// Answers what has just been sent. `leapt` says that true time has had its leap second.
    pub fn answer(&mut self, awake: f64, now: Instant, leapt: bool) {
        self.mailbox.notices.clear();
        while let Some((to, request)) = self.mailbox.sent.pop() {
            let server =
                (0..3).find(|&it| to == Some(address(it)) && self.answering >> it & 1 != 0);
            let (Some(server), Ok(request)) = (server, request[..].try_into()) else { continue };
            let [out, back] = [(); 2].map(|()| self.delay * (0.5 + 0.5 * self.rng.f64()));
            let reply = self.server(now, leapt).reply(request, now + span(out));
            self.in_flight.push((awake + out + back, address(server), reply.to_vec()));
        }
    }

    fn server(&mut self, now: Instant, leapt: bool) -> PlainServer {
        let lie = self.bad_reply.take_if(|_| self.honest_replies >= BETWEEN_BAD_REPLIES);
        self.honest_replies = if lie.is_some() { 0 } else { self.honest_replies + 1 };
        let (since, leapt) = (seconds(now - LEAP), f64::from(u8::from(leapt)));
        let smeared = leapt - ((since + leapt + DAY / 2.0) / (DAY + 1.0)).clamp(0.0, 1.0);
        PlainServer {
            offset: span(lie.unwrap_or(0.0) + if self.smear { smeared } else { 0.0 }),
            leap: u8::from(!self.smear && leapt == 0.0 && since > -DAY),
        }
    }
}
