# From reset to `kernel_main(hart)` in machine mode, on a 4 KiB stack for each of two harts.

.section .entry, "ax"
.global start
start:
    la t0, trap
    csrw mtvec, t0
    li t0, 0x80                 # The timer ends a `wfi`, and takes no trap.
    csrw mie, t0
    csrr a0, mhartid
    addi t0, a0, 1
    slli t0, t0, 13
    la sp, stack_guard
    add sp, sp, t0
    call kernel_main

.balign 4
trap:
    li a0, 0
    call leave

# Below each stack lies a guard of the same size. `leave` checks that those are still all zeros.
.bss
.balign 16
.global stack_guard
stack_guard:
    .skip 2 * 8192
