//! The accuracy of precision mode, which the simulator measures.

use anyhow::{Result, ensure};
use std::process::Command;
use syncclock_boot::{build, root};

pub fn report() -> Result<()> {
    let status = Command::new(build::host_binary("syncclock-sim")?)
        .arg("accuracy")
        .current_dir(root())
        .status()?;
    ensure!(status.success(), "the simulator failed ({status})");
    println!(
        "Target: a geometric mean of at most 0.50, no ratio above 1.25, and no second outside."
    );
    Ok(())
}
