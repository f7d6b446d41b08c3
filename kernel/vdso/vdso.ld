/* One read-only segment that runs wherever it is put, because nothing relocates a vDSO. */
PHDRS {
    text PT_LOAD FILEHDR PHDRS FLAGS(5);
    dynamic PT_DYNAMIC FLAGS(4);
}

SECTIONS {
    HIDDEN(page_below = . - 4096);
    . = SIZEOF_HEADERS;
    .dynsym : { *(.dynsym) } :text
    .dynamic : { *(.dynamic) } :text :dynamic
    .rodata : { *(.rodata .rodata.*) } :text
    .text : { *(.text .text.*) }
    .forbidden : { *(.rela.dyn .data .data.* .bss .bss.*) }
    /DISCARD/ : { *(.eh_frame .eh_frame_hdr) }
}

ASSERT(SIZEOF(.forbidden) == 0, "the vDSO can have neither relocations nor variables")

VERSION {
    LINUX_2.6 { global: __vdso_*; local: *; };
}
