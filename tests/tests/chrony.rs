//! Where chrony's figures for the simulated networks come from: Debian's chronyd, run with `-x` on
//! the clock and network of `conformance/chronyd.c`. No packet is sent.
//!
//! `cargo test -p syncclock-tests --test chrony -- --ignored --nocapture` measures them again.

use std::{fs, path::PathBuf, process::Command};
use syncclock_boot::{root, setup};
use syncclock_sim::{
    Noise,
    net::{
        Trip,
        accuracy::geometric_mean,
        experiments::{Experiment, TUNED, UNSEEN},
    },
};
use tempfile::TempDir;

const SEEDS: u64 = 20;

/// The table that `chronyd.c` reads.
fn table(experiment: &Experiment, seed: u64) -> Vec<u8> {
    let Experiment { servers, judged, step, delay, warmth, .. } = experiment;
    let mut table = vec![servers.len() as f64, judged.start.into(), judged.end.into()];
    let (mut noise, mut error, mut fast) = (Noise::new(seed), 10e-3, experiment.fast);
    for second in 0..judged.end + 10 {
        let time = second.into();
        table.extend([error, if second < step.0 { 0.0 } else { step.1 }]);
        error += fast + warmth(time);
        fast += noise.normal(experiment.wander);
        for (server, &ahead) in servers.iter().enumerate() {
            table.push(ahead);
            for out in [true, false] {
                table.push(delay(&mut Trip { server, out, time, noise: &mut noise }));
            }
        }
    }
    table.into_iter().flat_map(f64::to_ne_bytes).collect()
}

struct Rig {
    chronyd: PathBuf,
    directory: TempDir,
}

impl Rig {
    fn new() -> Self {
        let chronyd = setup::unpacked("chrony").unwrap().join("usr/sbin/chronyd");
        let rig = Self { chronyd, directory: tempfile::tempdir().unwrap() };
        let mut cc = Command::new("cc");
        cc.args(["-O1", "-shared", "-fPIC"]).arg(root().join("tests/conformance/chronyd.c"));
        assert!(cc.args(["-lm", "-o"]).arg(rig.file("preload")).status().unwrap().success());
        // chronyd would run on without a library that fails to load, and use real sockets.
        fs::write(rig.file("table"), [0; 24]).unwrap();
        assert!(rig.run("-v").starts_with("simulated\n"));
        rig
    }

    fn file(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    fn run(&self, arguments: &str) -> String {
        let mut chronyd = Command::new(&self.chronyd);
        chronyd.arg("-x").args(arguments.split(' ')).current_dir(&self.directory);
        chronyd.env("LD_PRELOAD", self.file("preload")).env("TABLE", "table");
        let output = chronyd.output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    /// The mean RMS offset in µs. By default chrony refuses a longer route for hours, so there it
    /// is told not to.
    fn measure(&self, experiment: &Experiment) -> f64 {
        let poll = experiment.poll.unwrap().ilog2();
        let lenient = ["Route change", "Flapping route"].contains(&experiment.name);
        let option = if lenient { "maxdelaydevratio 1e6" } else { "" };
        let mut conf = String::from("cmdport 0\nbindcmdaddress /\nallow 127.0.0.99\npidfile pid\n");
        for host in 1..=experiment.servers.len() {
            conf += &format!("server 127.0.0.{host} minpoll {poll} maxpoll {poll} {option}\n");
        }
        fs::write(self.file("conf"), conf).unwrap();
        let runs = (1..=SEEDS).map(|seed| {
            fs::write(self.file("table"), table(experiment, seed)).unwrap();
            let printed = self.run("-d -4 -U -u root -f conf");
            fs::remove_file(self.file("pid")).unwrap();
            printed.lines().last().unwrap().parse::<f64>().unwrap()
        });
        runs.sum::<f64>() * 1e6 / SEEDS as f64
    }
}

#[test]
#[ignore = "it measures chrony, which does not change"]
fn chronyd_gives_the_figures_that_are_recorded() {
    let rig = Rig::new();
    let compare = |experiment: &Experiment| {
        let (name, recorded, measured) =
            (experiment.name, experiment.chrony, rig.measure(experiment));
        println!("{name:26}{measured:8.2} µs, and {recorded:8.2} recorded");
        measured / recorded
    };
    // The first set was recorded in chrony's own simulator, and so checks this one.
    let sets = [&TUNED[..], &UNSEEN].map(|set| set.iter().map(compare).collect::<Vec<_>>());
    for ratios in sets {
        println!("geometric mean of measured over recorded: {:.2}", geometric_mean(&ratios));
        assert!(ratios.iter().all(|ratio| (0.75..1.33).contains(ratio)), "{ratios:?}");
    }
}
