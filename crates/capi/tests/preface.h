// syncclock: a clock for kernels. Link with libsyncclock.a and --gc-sections.
//
// Start the clock with syncclock_start, and call syncclock_hardclock from a timer interrupt. A
// failure is a negated errno: "-EINVAL" below means -SYNCCLOCK_EINVAL. Define
// SYNCCLOCK_PREFIXED_ONLY to leave out the historical names, which clash with those of a C library.
//
// Each function says how it treats the clock's lock:
//   No lock.         Call it anywhere, even in an NMI.
//   Tries the lock.  It never waits for the code that it has interrupted. Call it in a thread or
//                    an interrupt handler, but not in an NMI.
//   Locks.           It spins while another CPU has the lock. Call it in a thread.
//
// No call needs wrapping, and interrupts may be on or off. While it has the lock, the library keeps
// other tasks out by itself: through the hooks in syncclock_setup, or by masking this CPU's
// interrupts. On RISC-V and AArch64 that begins with syncclock_start. A process's memory is never
// touched with the clock locked or inside the hooks. A Cortex-M0 must be the only core that uses the
// library, in privileged mode.
//
// Each function also gives the most stack that it takes on a 64-bit processor, without your own
// functions that it calls. On a 32-bit one it takes up to half as much again.
//
// The minimal build has the functions from syncclock_start to syncclock_delay, and on a PC
// syncclock_rtc_interrupt. A build --without a feature lacks its functions, and syncclock_syscall
// does not handle its calls. The functions from syncclock_rtc_interrupt to
// syncclock_timecode_delay are a PC's alone.
