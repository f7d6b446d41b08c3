//! The C programs of `tests/programs`, which run in ring 3.

use crate::{Machine, kernel};
use std::{collections::BTreeMap, fs, sync::Mutex};
use syncclock_boot::{build, root};

/// Compiles `source`, a path under `tests/`, and returns the ELF file.
pub fn compile(source: &str, flags: &[&str]) -> Vec<u8> {
    static COMPILED: Mutex<BTreeMap<String, Vec<u8>>> = Mutex::new(BTreeMap::new());
    let compile = || {
        let scratch = tempfile::tempdir().unwrap();
        let output = scratch.path().join("program");
        build::c_program(&root().join("tests").join(source), flags, &output).unwrap();
        fs::read(output).unwrap()
    };
    COMPILED.lock().unwrap().entry(format!("{source} {flags:?}")).or_insert_with(compile).clone()
}

/// Our kernel, on virtual time, set to run one case of `tests/programs/{program}.c`.
pub fn case(program: &str, case: &str) -> Machine {
    kernel().exec(
        compile(&format!("programs/{program}.c"), &["-static"]),
        [program, "--in-guest", case],
    )
}

/// Makes a test of each named case of a C program, which checks for itself.
#[macro_export]
macro_rules! cases {
    ($program:literal: $($name:ident),* $(,)?) => {$(
        #[test]
        fn $name() {
            print!("{}", $crate::succeed($crate::case($program, stringify!($name)).script("")));
        }
    )*};
}
