// syncclock: a clock for kernels. Link with libsyncclock.a and --gc-sections.
//
// Start the clock with syncclock_init on a PC, or syncclock_init_board on anything else, and call
// syncclock_hardclock from a timer interrupt. A failure is a negated errno: "-EINVAL" below means
// -SYNCCLOCK_EINVAL. Define SYNCCLOCK_PREFIXED_ONLY to leave out the historical names, which clash
// with those of a C library.
//
// Each function says how it treats the clock's lock:
//   No lock.         Call it anywhere, even in an NMI.
//   Tries the lock.  Call it in a thread or an interrupt handler, but not in an NMI.
//   Locks.           It spins for the lock. Call it in a thread that will not be preempted
//                    meanwhile; interrupts may stay on.
//
// Each also gives the most stack that it takes on x86_64 and RISC-V, without your own functions
// that it calls. On i686 it takes up to half as much again. ARM is not tested: allow as for i686.
//
// The minimal build has the functions from syncclock_default_config to syncclock_delay. Those
// before syncclock_init_board, and those from syncclock_counter_report on, are a PC's alone.
