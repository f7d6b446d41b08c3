//! The networks on which precision mode is measured. Times are in seconds.

use std::ops::Range;

use super::trip::{LOST, MS, Trip, US};

/// A client, its servers, and the network between them.
#[derive(Clone)]
pub struct Experiment {
    /// Its row in the table.
    pub name: &'static str,
    /// chrony's RMS offset in µs.
    pub chrony: f64,
    /// Draws a one-way delay.
    pub delay: fn(&mut Trip<'_>) -> f64,
    /// How far each server is ahead of true time.
    pub servers: &'static [f64],
    /// When the servers step, and how far. True time steps with them.
    pub step: (u32, f64),
    /// How fast the client's crystal starts.
    pub fast: f64,
    /// The standard deviation of the step that its frequency takes each second.
    pub wander: f64,
    /// What temperature adds to its frequency at a time.
    pub warmth: fn(f64) -> f64,
    /// The polling interval; `None` leaves it to the client.
    pub poll: Option<u32>,
    /// The seconds that are measured. The run ends with them.
    pub judged: Range<u32>,
}

const fn network(name: &'static str, chrony: f64, delay: fn(&mut Trip<'_>) -> f64) -> Experiment {
    Experiment {
        name,
        chrony,
        delay,
        servers: &[0.0],
        step: (0, 0.0),
        fast: 20e-6,
        wander: 1e-8,
        warmth: |_| 0.0,
        poll: Some(64),
        judged: 20_000..100_000,
    }
}

fn sine(time: f64, period: f64) -> f64 {
    (std::f64::consts::TAU * time / period).sin()
}

/// Networks that the estimator was tuned on, with the figures of chrony in its own simulator.
pub const TUNED: [Experiment; 17] = [
    Experiment { fast: 0.0, ..network("Quiet switch", 14.15, |t| t.queue(100.0 * US, 10.0 * US)) },
    Experiment { fast: 0.0, ..network("LAN", 57.04, |t| t.lan()) },
    Experiment { fast: 0.0, ..network("Busy LAN", 210.8, |t| t.queue(100.0 * US, MS)) },
    Experiment { fast: 0.0, ..network("Very busy", 705.8, |t| t.queue(100.0 * US, 10.0 * MS)) },
    Experiment {
        wander: 1e-9,
        warmth: |time| 0.5e-6 * sine(time, 1200.0),
        ..network("Air conditioning", 82.17, |t| t.lan())
    },
    network("Route change", 59.48, |t| {
        t.queue(5.0 * MS, 100.0 * US) + t.during(40e3..70e3, 15.0 * MS)
    }),
    network("No sharp floor", 207.4, |t| 5.0 * MS + t.noise.normal(0.5 * MS)),
    network("Lopsided", 98.58, |t| t.queue(5.0 * MS, t.either(MS, 100.0 * US))),
    network("Download", 527.7, |t| {
        t.wan() + if t.out { 0.0 } else { t.load(7200.0..10_800.0, 14_400.0, 30.0 * MS, 5.0 * MS) }
    }),
    network("Wi-Fi", 207.8, |t| {
        t.queue(1.5 * MS, 0.5 * MS) + t.spike(t.either(0.05, 0.25), 100.0 * MS)
    }),
    network("Outage", 2144.0, |t| t.wan() + t.during(50e3..64_400.0, LOST)),
    Experiment {
        poll: Some(1024),
        judged: 20_000..190_000,
        ..network("Rare polls", 1033.0, |t| t.wan())
    },
    Experiment {
        judged: 1000..12_000,
        ..network("Far server, first hours", 53.76, |t| t.queue(40.0 * MS, 100.0 * US))
    },
    Experiment {
        servers: &[0.0, 0.0, 5.0 * MS],
        ..network("Small falseticker", 1680.0, |t| t.wan())
    },
    Experiment {
        servers: &[0.0; 3],
        ..network("The nearest is noisy", 359.8, |t| match t.server {
            0 => t.queue(MS, 3.0 * MS),
            1 => t.queue(10.0 * MS, 50.0 * US),
            _ => t.wan(),
        })
    },
    Experiment {
        servers: &[0.0; 2],
        ..network("The quietest is skewed", 117.0, |t| match t.server {
            0 => t.queue(300.0 * US, 300.0 * US),
            _ => t.queue(t.either(14.0, 11.0) * MS, 30.0 * US),
        })
    },
    Experiment { step: (50_000, 50.0 * MS), ..network("The server steps", 1720.0, |t| t.wan()) },
];
/// Others of those kinds, which it was not tuned on, with the figures of Debian's chronyd 4.3.
pub const UNSEEN: [Experiment; 20] = [
    Experiment { wander: 3e-9, ..network("Data centre", 3.53, |t| t.queue(20.0 * US, 3.0 * US)) },
    Experiment {
        wander: 4e-8,
        fast: -150e-6,
        ..network("Cheap crystal", 163.8, |t| t.queue(400.0 * US, 300.0 * US))
    },
    Experiment {
        poll: Some(16),
        judged: 5000..30_000,
        ..network("Busy, frequent polls", 299.5, |t| t.queue(MS, 4.0 * MS))
    },
    network("Heavy tail", 136.9, |t| 2.0 * MS + 0.3 * MS * t.noise.exponential(0.8).exp_m1()),
    Experiment {
        wander: 2e-9,
        warmth: |time| 1.5e-6 * sine(time, 5000.0),
        ..network("Sun and shade", 137.0, |t| t.queue(MS, 250.0 * US))
    },
    Experiment {
        warmth: |time| if time > 60e3 { -3e-6 } else { 0.0 },
        ..network("The fan starts", 36.11, |t| t.queue(500.0 * US, 60.0 * US))
    },
    network("Flapping route", 142.1, |t| {
        t.queue(12.0 * MS, 400.0 * US) + t.load(0.0..6000.0, 17_000.0, 6.0 * MS, 0.0)
    }),
    network("Shorter route", 66.57, |t| {
        t.queue(8.0 * MS, 150.0 * US) + t.during(0.0..55e3, 25.0 * MS)
    }),
    network("Two bells", 97.58, |t| {
        let deviation = if t.noise.chance(0.8) { 0.1 * MS } else { 0.3 * MS };
        9.0 * MS + t.noise.normal(deviation)
    }),
    network("Time slots", 264.3, |t| t.queue(4.0 * MS, 100.0 * US) + t.spike(1.0, 3.0 * MS)),
    network("Lopsided replies", 262.4, |t| t.queue(15.0 * MS, t.either(400.0 * US, 2.5 * MS))),
    network("Upload", 1182.0, |t| {
        let load = t.load(2000.0..9000.0, 20_000.0, 80.0 * MS, 20.0 * MS);
        t.queue(7.0 * MS, 600.0 * US) + t.either(load, 0.0)
    }),
    network("Mobile", 781.6, |t| {
        let lost = if t.noise.chance(0.08) { LOST } else { 0.0 };
        t.queue(25.0 * MS, 3.0 * MS) + t.spike(t.either(0.4, 0.15), 300.0 * MS) + lost
    }),
    network("Short outages", 336.2, |t| {
        t.queue(3.0 * MS, 500.0 * US) + t.load(0.0..2500.0, 12_000.0, LOST, 0.0)
    }),
    Experiment {
        poll: Some(512),
        judged: 20_000..150_000,
        ..network("Rare polls, quiet", 235.7, |t| t.queue(2.0 * MS, 150.0 * US))
    },
    Experiment {
        fast: 90e-6,
        judged: 600..8000,
        ..network("Satellite, first hours", 181.7, |t| t.queue(300.0 * MS, 700.0 * US))
    },
    Experiment {
        servers: &[-3.0 * MS, 0.0, 0.0, 0.0, 8.0 * MS],
        ..network("Two falsetickers in five", 1011.0, |t| t.queue(9.0 * MS, 700.0 * US))
    },
    Experiment {
        servers: &[0.0; 2],
        ..network("Noisy neighbour", 182.6, |t| match t.server {
            0 => t.queue(500.0 * US, 800.0 * US),
            _ => t.queue(20.0 * MS, 100.0 * US),
        })
    },
    Experiment {
        servers: &[0.0; 3],
        ..network("Two are skewed", 139.7, |t| match t.server {
            0 => t.queue(t.either(6.0, 10.0) * MS, 50.0 * US),
            1 => t.queue(MS, 500.0 * US),
            _ => t.queue(t.either(21.0, 20.0) * MS, 80.0 * US),
        })
    },
    Experiment {
        step: (61_234, -12.0 * MS),
        ..network("The server steps back", 370.4, |t| t.queue(2.0 * MS, 300.0 * US))
    },
];
