ENTRY(start)

MEMORY {
    flash : ORIGIN = 0, LENGTH = 256K
    ram : ORIGIN = 0x20000000, LENGTH = 16K
}

SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text .text.* .rodata .rodata.*) } > flash
    /* The stack comes first, so that overflowing it faults. */
    .stack (NOLOAD) : { . += 4K; stack_top = .; } > ram
    /* The zeroed variables are few, so they are copied like the rest. */
    .data : ALIGN(8) { data_start = .; *(.data .data.* .bss .bss.*) data_end = ALIGN(4); } > ram AT > flash
    data_image = LOADADDR(.data);
    /DISCARD/ : { *(.ARM.exidx .ARM.exidx.*) }
}
