//! The numbers of a process's calls are those of Linux's own headers.

use std::{collections::BTreeMap, process::Command};
use syncclock::calls::{Abi, Width};
use syncclock::process::{Call, Name};
use syncclock_boot::printed_by;

/// Each name of the header, without its underscores.
fn numbers(header: &str, long_bits: u32) -> BTreeMap<String, u64> {
    let mut cc = Command::new("cc");
    cc.args(["-E", "-dM", "-x", "c", "/dev/null", "-include", header]);
    cc.args(["-D__ASM_X86_BITSPERLONG_H", &format!("-D__BITS_PER_LONG={long_bits}")]);
    let definition = |line: &str| {
        let (name, number) = line.strip_prefix("#define __NR_")?.split_once(' ')?;
        Some((name.replace('_', ""), number.parse().ok()?))
    };
    printed_by(&mut cc).unwrap().lines().filter_map(definition).collect()
}

#[test]
fn every_abi_decodes_each_call_that_linux_has_on_it_and_no_other() {
    let names = (0..1024).filter_map(Name::of).filter(|name| !matches!(name, Name::Clock(_)));
    for (abi, header, long_bits, width) in [
        (Abi::X86_64, "asm/unistd_64.h", 64, Width::Long64),
        (Abi::I386, "asm/unistd_32.h", 32, Width::Time32),
        (Abi::Generic64, "asm-generic/unistd.h", 64, Width::Long64),
        (Abi::Generic32, "asm-generic/unistd.h", 32, Width::Time64),
    ] {
        let (linux, mut expected) = (numbers(header, long_bits), BTreeMap::new());
        for name in names.clone() {
            let is_renamed = (abi, name) == (Abi::I386, Name::Select);
            let stem =
                if is_renamed { "newselect".into() } else { format!("{name:?}").to_lowercase() };
            for (suffix, width) in [("", width), ("64", Width::Time64), ("time64", Width::Time64)] {
                let number = linux.get(&format!("{stem}{suffix}"));
                expected.extend(number.map(|&number| (number, Call { name, width })));
            }
        }
        let decoded = (0..1024).filter_map(|number| Some((number, Call::decode(abi, number)?)));
        let decoded = decoded.filter(|(_, call)| !matches!(call.name, Name::Clock(_)));
        assert!(expected.len() >= 16);
        assert_eq!(decoded.collect::<BTreeMap<_, _>>(), expected, "{abi:?}");
    }
}
