//! What the launcher and the kernel say to each other.
//!
//! Options and files reach the kernel as QEMU `fw_cfg` [files](mod@file). Everything else shares
//! COM1, so that it stays in order: data, with [`ESCAPE`] doubled, and [marks](mark), each after an
//! `ESCAPE`. A kernel that finds no [`file::CONSOLE`] was not started by the launcher, and treats
//! COM1 as a plain terminal, and draws its status screen.

#![no_std]

/// Precedes a mark, or a second `ESCAPE` that stands for itself.
pub const ESCAPE: u8 = 0x10;

/// The bytes that may follow [`ESCAPE`].
pub mod mark {
    /// The kernel has the port. Until now output was the firmware's, and input would have been
    /// lost.
    pub const READY: u8 = b'R';
    /// What follows belongs on standard output.
    pub const STDOUT: u8 = b'O';
    /// What follows belongs on standard error.
    pub const STDERR: u8 = b'E';
    /// A piped line has been carried out.
    pub const DONE: u8 = b'D';
    /// The next byte is the exit status, of which `isa-debug-exit` could carry only seven bits.
    pub const STATUS: u8 = b'S';
    /// From the launcher: there is no more input.
    pub const END: u8 = b'Z';
}

/// Names of the `fw_cfg` files. Each is optional.
pub mod file {
    /// [`PIPED`](crate::PIPED) or [`TERMINAL`](crate::TERMINAL).
    pub const CONSOLE: &str = "opt/syncclock/console";
    /// Input that is read before COM1's, in the same encoding. It is there at once, so a run on
    /// virtual time repeats.
    pub const TYPEAHEAD: &str = "opt/syncclock/typeahead";
    /// `pit`, `tsc`, `hpet` or `pm`.
    pub const COUNTER: &str = "opt/syncclock/counter";
    /// Present if the local APIC's timer is to tick, even on a machine with a PIT.
    pub const TICKLESS: &str = "opt/syncclock/tickless";
    /// Settings to apply at boot.
    pub const CONFIG: &str = "opt/syncclock/config";
    /// The settings that the network options stand for. They come before [`CONFIG`], which may
    /// override them.
    pub const NETWORK: &str = "opt/syncclock/network";
    /// The host's zones and leap table, as `syncclock_console::Tzdata` packs them.
    pub const TZDATA: &str = "opt/syncclock/tzdata";
    /// NTP's keys, in the format of chrony's key file.
    pub const KEYS: &str = "opt/syncclock/keys";
    /// Sixteen random bytes.
    pub const RANDOM: &str = "opt/syncclock/random";
    /// A program to run in ring 3.
    pub const PROGRAM: &str = "opt/syncclock/program";
    /// The program's name and arguments, each ended by a zero byte.
    pub const ARGUMENTS: &str = "opt/syncclock/arguments";
    /// Present if the program may not set the clock.
    pub const UNPRIVILEGED: &str = "opt/syncclock/unprivileged";
}

/// A disk image's ramdisk has these bytes if the image stands for [`file::TICKLESS`], then any
/// [`file::TZDATA`], and then its configuration file.
pub const TICKLESS_IMAGE: &[u8] = b"\0tickless\0";

/// Input is a script: no prompt, echo or editing.
pub const PIPED: &[u8] = b"piped";
/// Input comes from a person.
pub const TERMINAL: &[u8] = b"terminal";

/// The port of QEMU's `isa-debug-exit` device. Writing `v` ends QEMU with status `2v + 1`.
pub const EXIT_PORT: u16 = 0xf4;
/// Written to [`EXIT_PORT`] after a good run. Zero would look like QEMU's own failure.
pub const EXIT_SUCCESS: u8 = 0x10;
/// Written to [`EXIT_PORT`] after a bad run.
pub const EXIT_FAILURE: u8 = 0x11;
