//! A process's timers, on a model of a kernel that has several processes, threads and CPUs. What
//! one process sees is compared with Linux in QEMU, by the programs of `tests/conformance`.
#![cfg(all(feature = "process", not(loom)))]

mod chaos;
mod cpu;
mod files;
mod kernel;
mod life;
mod storms;
mod widths;
