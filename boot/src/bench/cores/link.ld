ENTRY(start)

SECTIONS {
    . = base;
    .text : { KEEP(*(.entry)) *(.text .text.*) }
    .rodata : { *(.rodata .rodata.* .srodata .srodata.*) }
    .data : { *(.data .data.* .sdata .sdata.* .got .got.*) }
    .bss : { *(.bss .bss.* .sbss .sbss.*) . = ALIGN(16) + 16K; stack_top = .; }
    /DISCARD/ : { *(.eh_frame .note.* .ARM.exidx .ARM.exidx.*) }
}
