/*
 * The layout of an application or a bootloader. The chip's script defines the regions FLASH and RAM, which are the
 * budgets, and stack_size. Nothing defines _sbrk, so code that asks for a heap does not link.
 */
ENTRY(reset_handler)

SECTIONS
{
    .text ORIGIN(FLASH) : {
        KEEP(*(.vectors))
        . = 0x200;
        KEEP(*(.image_info))
        *(.text.memmove .text.memset .text.memcmp .text.strncmp .text.strlen) /* small enough for the gap */
        . = ORIGIN(FLASH) == 0 ? 0x400 : .; /* an MK20 reads its configuration there */
        KEEP(*(.flash_config))
        *(.text .text.*)
        *(.rodata .rodata.*)
        . = ALIGN(4);
    } > FLASH

    /* At the bottom, so that an overflow faults instead of changing variables. */
    .stack (NOLOAD) : {
        . += stack_size;
        stack_top = .;
    } > RAM

    .bss (NOLOAD) : {
        bss_start = .;
        *(SORT_BY_ALIGNMENT(.bss*) COMMON)
    } > RAM
    bss_size = SIZEOF(.bss);

    .data : ALIGN(4) {
        data_start = .;
        *(.data .data.*)
        *(.ram_code)
    } > RAM AT > FLASH
    data_load = LOADADDR(.data);
    data_size = SIZEOF(.data);

    /DISCARD/ : { *(.ARM.exidx*) }
}
