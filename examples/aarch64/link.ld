ENTRY(start)

SECTIONS {
    . = 0x40200000;
    .text : { *(.text .text.*) }
    .rodata : { *(.rodata .rodata.*) }
    .data : { *(.data .data.* .got) }
    .bss : { *(.bss .bss.*) . = ALIGN(16) + 4K; stack_top = .; }
    /DISCARD/ : { *(.eh_frame .eh_frame_hdr) }
}
