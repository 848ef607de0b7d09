/*
 * The STM32F446RE's flash. Sector 0 is kept for a bootloader; 1 to 4, 6 and 7 are the store (see store.c), and
 * the application has sector 5.
 */
MEMORY
{
    BOOT (rx) : ORIGIN = 0x08000000, LENGTH = 16K
    FLASH (rx) : ORIGIN = application_base, LENGTH = 128K
    RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 64K
}

stack_size = 8K;
/* Outside RAM's budget, so that no start-up code clears it. */
reset_note = 0x2001FFFC;

SECTIONS
{
    /* The chip starts from here: the stack, and the vectors for a reset, an NMI and a hard fault. */
    .boot : {
        LONG(stack_top)
        LONG(reset_handler | 1)
        LONG(crash_handler | 1)
        LONG(crash_handler | 1)
    } > BOOT
}
