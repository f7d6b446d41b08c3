/* As xv6's: it names no state but `.data` and `.bss`, and all from `end` on is the kernel's. */
ENTRY(start)

SECTIONS {
    . = code;
    .text : { KEEP(*(.entry)) *(.text .text.*) }
    .rodata : { *(.rodata .rodata.* .srodata .srodata.*) }
    . = MAX(., ram);
    .data : { *(.data) }
    .bss : { *(.bss) }
    end = .;
    stack_top = ALIGN(16) + 8K;
    /DISCARD/ : { *(.eh_frame .note.* .ARM.exidx .ARM.exidx.*) }
}
