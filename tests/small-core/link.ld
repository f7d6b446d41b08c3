ENTRY(start)

/* QEMU's MPS2 has RAM from 0, and loads every section in place. */
SECTIONS {
    . = 0;
    .text : { KEEP(*(.vectors)) *(.text .text.* .rodata .rodata.*) }
    . = 0x20000000;
    .data : { *(.data .data.* .bss .bss.*) }
    stack_top = ALIGN(8) + 16K;
    /DISCARD/ : { *(.ARM.exidx .ARM.exidx.*) }
}
