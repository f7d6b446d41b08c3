//! The stack that entries were measured to take, and what the C header says of it.

use std::{collections::BTreeMap, fs};
use syncclock_boot::root;

/// The greatest depth of each entry, in bytes.
pub type Depths = BTreeMap<String, usize>;

/// Takes in the lines "BYTES NAME" that a kernel has printed.
pub fn note_depths(depths: &mut Depths, printed: &str) {
    for (bytes, name) in printed.lines().map(|line| line.split_once(' ').unwrap()) {
        let deepest = depths.entry(name.into()).or_default();
        *deepest = bytes.parse::<usize>().unwrap().max(*deepest);
    }
}

/// The stack that the header states for each `syncclock_` function. Each must also say how it locks.
pub fn stated_depths() -> Depths {
    let header = fs::read_to_string(root().join("crates/capi/include/syncclock.h")).unwrap();
    let stated = |(comment, line): (&str, &str)| {
        let name = line.split_once('(')?.0.rsplit(' ').next()?;
        (line.starts_with(char::is_alphabetic) && name.starts_with("syncclock_")).then(|| {
            let (lock, bytes) = comment.split_once(" Stack: ").expect(name);
            assert!(["// No lock.", "// Tries the lock.", "// Locks."].contains(&lock), "{name}");
            (name.into(), bytes.strip_suffix(" bytes.").unwrap().parse().unwrap())
        })
    };
    header.lines().zip(header.lines().skip(1)).filter_map(stated).collect()
}
