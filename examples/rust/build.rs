//! Links the kernel at a fixed address, where QEMU's `-kernel` loads it.

fn main() {
    println!("cargo::rustc-link-arg=-T{}/link.ld", env!("CARGO_MANIFEST_DIR"));
    println!("cargo::rustc-link-arg=--no-pie");
    println!("cargo::rerun-if-changed=link.ld");
}
