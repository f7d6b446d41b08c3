//! The target has no shared libraries, so the linker is told to make one of the executable.

fn main() {
    println!("cargo::rerun-if-changed=vdso.ld");
    let script = concat!("--script=", env!("CARGO_MANIFEST_DIR"), "/vdso.ld");
    for argument in [
        script,
        "--no-pie",
        "--shared",
        "--soname=linux-vdso.so.1",
        "--hash-style=both",
        "-znorelro",
    ] {
        println!("cargo::rustc-link-arg={argument}");
    }
}
