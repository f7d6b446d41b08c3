# From a Multiboot loader to `kernel_main`, on a 4 KiB stack that interrupts share.

.section .multiboot, "a"
.balign 4
    .long 0x1badb002, 0, -0x1badb002

.text
.global start
start:
    lgdt gdt_pointer
    ljmp $8, $1f
1:  mov $stack_top, %esp
    cld
    call kernel_main

.global timer_entry
timer_entry:
    pusha
    cld
    call on_timer
    popa
    iret

.data
.balign 8
gdt:
    .quad 0, 0x00cf9a000000ffff
gdt_pointer:
    .short 15
    .long gdt

# `leave` checks that the guard is still all zeros.
.bss
.balign 16
.global stack_guard
stack_guard:
    .skip 4096
    .skip 4096
stack_top:
