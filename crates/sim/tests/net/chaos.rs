//! Random networks through random troubles.

use syncclock::Span;
use syncclock_sim::{Noise, rate};
use syncclock_timesync::ServerType::{Primary, Reference, Secondary, Single};

use crate::wire::promise;
use crate::*;

const SEEDS: u64 = 100;

struct Trial {
    net: Network,
    noise: Noise,
    servers: usize,
    machines: Vec<usize>,
}

impl Trial {
    /// Up to three plain servers, and up to four machines that list them all. Primaries list each
    /// other too. A month ends in an hour.
    fn new(seed: u64) -> Self {
        let mut trial = Self {
            net: Network::new(START - span(HOUR), seed),
            noise: Noise::new(!seed),
            servers: 0,
            machines: Vec::new(),
        };
        trial.servers = 1 + trial.pick(3);
        trial.machines = (trial.servers..trial.servers + 1 + trial.pick(4)).collect();
        trial.net.loss = [0.0, 0.1][trial.pick(2)];
        (0..trial.servers).for_each(|_| _ = trial.net.serve(plain(0.0)));
        let everyone: Vec<_> = (0..trial.servers + trial.machines.len()).collect();
        for _ in trial.machines.clone() {
            let mut settings = match trial.pick(3) {
                0 => settings(Primary, &everyone),
                mode => MODES[mode - 1](&everyone[..trial.servers]),
            };
            settings.polling_count = Some(1 + trial.pick(3) as u8);
            (settings.ntp_server, settings.short_interval) = (true, Span::from_secs(10));
            let (ahead, fast) = (trial.amount(), rate(200e-6 * (trial.noise.uniform() - 0.5)));
            trial.net.boot(settings, ahead, fast);
        }
        trial
    }

    fn pick(&mut self, limit: usize) -> usize {
        (self.noise.uniform() * limit as f64) as usize
    }

    /// From a millisecond to thirty years, either way.
    fn amount(&mut self) -> f64 {
        [-1e-3, 1e-3][self.pick(2)] * 1e12_f64.powf(self.noise.uniform())
    }

    /// Something that an operator or the world may do, whatever the sources say.
    fn disturb(&mut self) {
        let (place, amount) = (self.pick(self.machines.len()), self.amount());
        let machine = self.machines[place];
        match self.pick(7) {
            0 => self.net.change(machine, |node| _ = node.clock.lock(|it| it.step(span(amount)))),
            1 => {
                self.net.change(machine, |node| _ = node.clock.lock(|it| it.adjtime(span(amount))))
            }
            2 => self.net.change(machine, |node| {
                _ = node.clock.lock(|it| it.adjust(span(amount % 60.0), 2000))
            }),
            3 => self.net.change(machine, |node| node.clock.lock(|it| node.timesync.stop(it))),
            4 => poll_now(&mut self.net, machine),
            5 => {
                let anyone = self.pick(self.net.sides.len());
                self.net.sides[anyone] ^= 1;
            }
            _ => {
                let slept = span(amount.abs() % 5000.0);
                self.net.node(machine).stalled += slept;
                let side = std::mem::replace(&mut self.net.sides[machine], 2);
                self.net.run(syncclock_sim::seconds(slept) + 1.0);
                self.net.sides[machine] = side;
                self.net.change(machine, |node| node.clock.lock(|it| it.resume(slept)).unwrap());
            }
        }
    }

    fn wait(&mut self) {
        let seconds = 2000_f64.powf(self.noise.uniform());
        self.net.run(seconds);
    }
}

#[test]
fn with_honest_servers_every_interval_and_every_reply_holds_true_time() {
    let mut promises = 0;
    for seed in 0..SEEDS {
        let mut trial = Trial::new(seed);
        for _ in 0..40 {
            trial.disturb();
            trial.wait();
            // Primaries that have only each other define the time themselves.
            for machine in trial.machines.clone() {
                let (truth, net) = (trial.net.true_time(), &mut trial.net);
                if net.node(machine).timesync.settings().server_type != Primary {
                    let served = promise(net.node(machine), truth).map(|(.., kept)| kept);
                    let kept = [holds_true_time(net, machine), served];
                    assert!(
                        !kept.contains(&Some(false)),
                        "seed {seed}, machine {machine}: {kept:?}"
                    );
                    promises += kept.iter().flatten().count();
                }
            }
        }
    }
    assert!(promises > 30 * SEEDS as usize, "{promises}");
}

#[test]
fn after_any_lies_and_upsets_honest_servers_bring_every_clock_right() {
    for seed in 0..SEEDS {
        let mut trial = Trial::new(seed);
        for _ in 0..30 {
            let (server, lie) = (trial.pick(trial.servers), trial.amount());
            let leap = trial.pick(4) as u8;
            match trial.pick(6) {
                0 => trial.net.set_server(server, PlainServer { leap, ..plain(0.0) }),
                1 => trial.net.set_server(server, plain(lie)),
                2 => trial.net.set_server(server, plain(0.0)),
                _ => trial.disturb(),
            }
            trial.wait();
        }
        (0..trial.servers).for_each(|server| trial.net.set_server(server, plain(0.0)));
        trial.net.sides.fill(0);
        trial.net.loss = 0.0;
        // A poll to notice, 900 s to step, 1143 s to lose 1000, and as much again to spare.
        trial.net.run(5400.0);
        for machine in trial.machines {
            let offset = trial.net.sample(machine).offset;
            assert!(offset.abs() < 0.2, "seed {seed}: machine {machine} is {offset} s ahead");
            assert_eq!(holds_true_time(&mut trial.net, machine), Some(true), "seed {seed}");
        }
    }
}

#[test]
fn after_any_restarts_partitions_and_steps_timesync_servers_come_to_one_time() {
    let networks = [
        [Single, Secondary, Secondary, Secondary],
        [Reference, Primary, Primary, Secondary],
        [Primary, Primary, Secondary, Secondary],
        [Primary, Primary, Primary, Primary],
    ];
    for (seed, types) in (0..SEEDS).zip(networks.into_iter().cycle()) {
        let (mut net, mut noise) = (Network::new(START, seed), Noise::new(!seed));
        let mut pick = |limit: u32| (noise.uniform() * f64::from(limit)).floor();
        let list: &[usize] = if pick(2) == 0.0 { &[] } else { &[0, 1, 2, 3] };
        for server_type in types {
            let machine = boot(&mut net, server_type, list, pick(2000));
            net.sides[machine] = pick(2) as u8;
            net.run(pick(3) * pick(500));
        }
        for _ in 0..pick(12) as u32 {
            let machine = pick(4) as usize;
            match pick(3) as u32 {
                0 => step(&mut net, machine, pick(2000) - 1000.0),
                1 => net.sides[machine] ^= 1,
                _ => net.change(machine, |node| node.clock.lock(|it| node.timesync.stop(it))),
            }
            net.run(pick(3) * pick(1000));
        }
        net.sides.fill(0);
        net.run(5.0 * HOUR);
        let agreed = net.sample(0).offset;
        for machine in 0..types.len() {
            let apart = net.sample(machine).offset - agreed;
            assert!(apart.abs() < 0.01, "seed {seed}: machine {machine} is {apart} s ahead");
            assert!(is_synchronized(&mut net, machine), "seed {seed}: machine {machine}");
        }
    }
}
