//! Machines joined by a network with delay, loss and partitions, run from one event to the next.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::net::{Ipv4Addr, SocketAddr};

use syncclock::{Instant, Rate, Span};
use syncclock_timesync::{PACKET_LEN, PORT, ServerType, Settings};

use super::{Node, PlainServer, Trip};
use crate::{Noise, Oscillator, Sample, seconds, span};

/// When the scenarios take place: 2026-06-01T00:00:00Z.
pub const START: Instant = Instant::from_unix(1_780_272_000);

/// Machines are numbered from here, in the range that is set aside for benchmarks.
const FIRST_ADDRESS: u32 = Ipv4Addr::new(198, 18, 0, 1).to_bits();

/// The address of the machine with this number.
pub fn address(machine: usize) -> SocketAddr {
    (Ipv4Addr::from_bits(FIRST_ADDRESS + machine as u32), PORT).into()
}

/// The default settings for a type, with these machines as the configured sources.
///
/// # Panics
/// If there are too many.
pub fn settings(server_type: ServerType, sources: &[usize]) -> Settings {
    let mut settings = Settings::default();
    settings.server_type = server_type;
    settings.configured_sources = !sources.is_empty();
    settings.service_advertising = sources.is_empty();
    for &source in sources {
        settings.add_source(address(source)).expect("the list has room");
    }
    settings
}

enum Machine {
    Ours { node: Box<Node>, wake: Span },
    Plain(PlainServer),
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Wake,
    Packet { from: usize, payload: [u8; PACKET_LEN] },
}

/// Draws one packet's delay in seconds. The flag is true for a request.
pub type Delay = Box<dyn Fn(&mut Noise, bool) -> f64>;

/// Changes the reply of the plain server with this number, at this true time.
pub type Edit = Box<dyn FnMut(usize, f64, &mut [u8; PACKET_LEN])>;

/// A simulated network.
pub struct Network {
    /// The one-way delay. At first it is 100 µs plus an exponential with a mean of 100 µs.
    pub delay: Delay,
    /// Takes its place for delays that depend on the server or the time. An infinite one is a loss.
    pub paths: Option<fn(&mut Trip<'_>) -> f64>,
    /// What becomes of each reply of a plain server. At first, nothing.
    pub edit: Edit,
    /// Each request to a plain server: its number, and the true time of sending.
    pub requests: Vec<(usize, f64)>,
    /// The probability that a packet is lost.
    pub loss: f64,
    /// The wander of the oscillators of machines added from now on.
    pub wander: f64,
    /// For each machine, its side of the partition. Packets stay on their side.
    pub sides: Vec<u8>,
    /// The packets sent. A broadcast counts once for each machine that it is sent to.
    pub packets: u64,
    start: Instant,
    now: Span,
    machines: Vec<Machine>,
    queue: BinaryHeap<Reverse<(Span, usize, Event)>>,
    events: u64,
    noise: Noise,
}

impl Network {
    /// An empty network at the true time `start`.
    pub fn new(start: Instant, seed: u64) -> Self {
        Self {
            delay: Box::new(|noise, _| 100e-6 + noise.exponential(100e-6)),
            paths: None,
            edit: Box::new(|_, _, _| ()),
            requests: Vec::new(),
            loss: 0.0,
            wander: 0.0,
            sides: Vec::new(),
            packets: 0,
            start,
            now: Span::ZERO,
            machines: Vec::new(),
            queue: BinaryHeap::new(),
            events: 0,
            noise: Noise::new(seed),
        }
    }

    /// Boots one of our machines, `ahead` of true time by so many seconds and with a crystal that
    /// runs `fast`. Returns its number.
    pub fn boot(&mut self, settings: Settings, ahead: f64, fast: Rate) -> usize {
        let oscillator = Oscillator::new(fast, self.wander, self.noise.fork());
        let node = Node::new(self.start + span(ahead), settings, oscillator, &mut self.noise);
        let number = self.add(Machine::Ours { node: Box::new(node), wake: self.now });
        self.queue.push(Reverse((self.now, number, Event::Wake)));
        number
    }

    /// Adds a plain NTP server, and returns its number.
    pub fn serve(&mut self, server: PlainServer) -> usize {
        self.add(Machine::Plain(server))
    }

    fn add(&mut self, machine: Machine) -> usize {
        self.machines.push(machine);
        self.sides.push(0);
        self.machines.len() - 1
    }

    /// Replaces a plain server.
    pub fn set_server(&mut self, number: usize, server: PlainServer) {
        self.machines[number] = Machine::Plain(server);
    }

    /// One of our machines, as it is now.
    ///
    /// # Panics
    /// If it is a plain server.
    pub fn node(&mut self, number: usize) -> &mut Node {
        let Machine::Ours { node, .. } = &mut self.machines[number] else {
            panic!("machine {number} is a plain server");
        };
        node.run_to(self.now);
        node
    }

    /// Changes one of our machines, and lets its server notice.
    pub fn change(&mut self, number: usize, change: impl FnOnce(&mut Node)) {
        change(self.node(number));
        self.poll(number);
    }

    /// A machine's clock against true time, now.
    pub fn sample(&mut self, number: usize) -> Sample {
        let start = self.start;
        self.node(number).sample(start)
    }

    /// True time. It takes no leap seconds.
    pub fn true_time(&self) -> Instant {
        self.start + self.now
    }

    /// The events simulated so far: the cost of the run.
    pub fn work(&self) -> u64 {
        self.events
    }

    /// Runs for so many true seconds.
    pub fn run(&mut self, seconds: f64) {
        let end = self.now + span(seconds);
        while self.queue.peek().is_some_and(|Reverse((at, ..))| *at <= end)
            && let Some(Reverse((at, to, event))) = self.queue.pop()
        {
            (self.now, self.events) = (at, self.events + 1);
            match (event, &self.machines[to]) {
                (Event::Packet { from, payload }, Machine::Plain(server))
                    if is_request(&payload) =>
                {
                    let mut reply = server.reply(&payload, self.true_time());
                    (self.edit)(to, crate::seconds(at), &mut reply);
                    self.send(to, from, reply);
                }
                (Event::Packet { from, payload }, Machine::Ours { .. }) => {
                    self.node(to).mailbox.incoming.push_back((address(from), payload.to_vec()));
                    self.poll(to);
                }
                (Event::Wake, &Machine::Ours { wake, .. }) if wake == at => self.poll(to),
                _ => {}
            }
        }
        self.now = end;
    }

    fn poll(&mut self, number: usize) {
        for (to, payload) in self.node(number).serve() {
            let payload = payload.try_into().expect("this network carries no signed packets");
            match to {
                Some(to) => self.send(number, machine_at(to), payload),
                None => {
                    let others = (0..self.machines.len()).filter(|&to| to != number);
                    others.for_each(|to| self.send(number, to, payload));
                }
            }
        }
        if let Machine::Ours { node, wake } = &mut self.machines[number] {
            // `run` asks to be called each second, in case the clock has been changed. Here `change`
            // sees to that, so an idle machine sleeps until its next poll and costs nothing.
            let wait = (node.timesync.deadline() - node.clock.raw()).max(Span::ZERO);
            let due = self.now + wait - wait * node.oscillator.error + Span::from_micros(10);
            // A wake-up that is early does no harm, so the one in the queue may stand.
            if due < *wake - Span::from_millis(1) || *wake <= self.now {
                *wake = due;
                self.queue.push(Reverse((due, number, Event::Wake)));
            }
        }
    }

    fn send(&mut self, from: usize, to: usize, payload: [u8; PACKET_LEN]) {
        self.packets += 1;
        let (out, time) = (is_request(&payload), seconds(self.now));
        if out && matches!(self.machines.get(to), Some(Machine::Plain(_))) {
            self.requests.push((to, time));
        }
        if self.sides.get(to) == Some(&self.sides[from]) && !self.noise.chance(self.loss) {
            let (server, noise) = (if out { to } else { from }, &mut self.noise);
            let delay = match self.paths {
                Some(paths) => paths(&mut Trip { server, out, time, noise }),
                None => (self.delay)(noise, out),
            };
            if delay.is_finite() {
                let at = self.now + span(delay);
                self.queue.push(Reverse((at, to, Event::Packet { from, payload })));
            }
        }
    }
}

fn is_request(payload: &[u8; PACKET_LEN]) -> bool {
    payload[0] & 7 == 3
}

fn machine_at(address: SocketAddr) -> usize {
    match address {
        SocketAddr::V4(v4) => v4.ip().to_bits().wrapping_sub(FIRST_ADDRESS) as usize,
        SocketAddr::V6(_) => usize::MAX,
    }
}
