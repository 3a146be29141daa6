/* The LM3S6965's memory. The stack is a section, so that `size` counts it as RAM. */
MEMORY {
    flash (rx) : ORIGIN = 0x00000000, LENGTH = 256K
    ram (rw) : ORIGIN = 0x20000000, LENGTH = 64K
}

ENTRY(start_reset)

SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(4); } > flash
    /* Lowest, so that an overflow faults rather than overwriting the link's state. */
    .stack (NOLOAD) : { . += 1024; start_stack = .; } > ram
    .data : { start_data = .; *(.data*) . = ALIGN(4); start_data_end = .; } > ram AT > flash
    .bss (NOLOAD) : { start_bss = .; *(.bss*) . = ALIGN(4); start_bss_end = .; } > ram
    start_data_image = LOADADDR(.data);
}
