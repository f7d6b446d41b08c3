//! `./qemu-run.sh cluster`: shows a cluster converge.

use anyhow::{Result, ensure};
use std::{
    io::{self, IsTerminal, Write},
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};
use syncclock_boot::{Machine, build, cluster::Cluster, setup};

const REFRESH: Duration = Duration::from_secs(1);
/// How long a run that nobody is watching may take to converge.
const PATIENCE: Duration = Duration::from_secs(120);
const CLEAR_SCREEN: &str = "\x1b[H\x1b[J";

/// At a terminal it redraws the table until told to stop. Otherwise it prints tables until the guests agree.
pub fn cluster(seconds: Option<u32>) -> Result<u8> {
    setup::qemu()?;
    let machine = Machine::new(build::kernel()?);
    eprintln!("Booting four guests.");
    let mut cluster = Cluster::start(&machine)?;
    let at_boot = format!("At boot:\n{}", cluster.table()?);
    cluster.join()?;

    let (mut out, started) = (io::stdout(), Instant::now());
    let live = out.is_terminal() && io::stdin().is_terminal();
    let (typed, lines) = mpsc::channel();
    if live {
        thread::spawn(move || {
            io::stdin()
                .lines()
                .map_while(Result::ok)
                .chain([String::new()])
                .try_for_each(|line| typed.send(line))
        });
    } else {
        writeln!(out, "{at_boot}")?;
    }
    loop {
        let (table, elapsed) = (cluster.table()?, started.elapsed());
        let now = format!("After {} s:\n{table}", elapsed.as_secs());
        if live {
            writeln!(
                out,
                "{CLEAR_SCREEN}{at_boot}\n{now}\nA number and Enter switches that server off. Enter alone ends."
            )?;
        } else {
            writeln!(out, "{now}")?;
        }
        let over = match seconds {
            Some(seconds) => elapsed.as_secs() >= seconds.into(),
            None => !live && (table.has_converged() || elapsed > PATIENCE),
        };
        if over {
            ensure!(table.has_converged(), "the guests have not converged");
            writeln!(out, "Converged.")?;
            return Ok(0);
        }
        thread::sleep(REFRESH);
        for line in lines.try_iter() {
            match line.trim().parse::<usize>() {
                Ok(number) => cluster.stop(number.wrapping_sub(1)),
                Err(_) => return Ok(0),
            }
        }
    }
}
