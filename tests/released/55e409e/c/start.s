# From QEMU's -kernel to `kernel_main` in long mode, with the first four gigabytes mapped to
# themselves. The PVH note names the entry point, which is entered in 32-bit protected mode.
.section .note.pvh, "a", @note
.balign 4
    .long 4, 4, 18
    .asciz "Xen"
    .long start

.text
.code32
.global start
start:
    mov $stack_top, %esp
    mov $level_4, %eax
    mov %eax, %cr3
    mov $0x20, %eax             # CR4: physical address extension
    mov %eax, %cr4
    mov $0xc0000080, %ecx       # EFER: long mode
    rdmsr
    or $0x100, %eax
    wrmsr
    mov $0x80000011, %eax       # CR0: paging
    mov %eax, %cr0
    lgdt gdt_pointer
    ljmp $8, $long_mode

.code64
long_mode:
    xor %eax, %eax
    mov %eax, %ss
    call kernel_main

# The entry for each IRQ keeps the registers that its handler may use.
.irp irq, timer, serial, rtc
.global \irq\()_entry
\irq\()_entry:
    .irp register, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11
    push %\register
    .endr
    cld
    call on_\irq
    .irp register, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
    pop %\register
    .endr
    iretq
.endr

.data
.balign 4096
level_4:
    .quad level_3 + 3
.balign 4096
level_3:
    .quad level_2 + 3, level_2 + 0x1003, level_2 + 0x2003, level_2 + 0x3003
.balign 4096
level_2:
    .set frame, 0
    .rept 1536
    .quad frame + 0x83
    .set frame, frame + 0x200000
    .endr
    .rept 512                   # The devices, uncached.
    .quad frame + 0x9b
    .set frame, frame + 0x200000
    .endr
gdt:
    .quad 0, 0x00209a0000000000
gdt_pointer:
    .short 15
    .long gdt

.bss
.balign 16
    .skip 65536
stack_top:
