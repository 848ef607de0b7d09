/*
 * The STM32F446RE's flash. Sector 0 is the bootloader; 1 to 4, 6 and 7 are the store (see store.c), and
 * the application has sector 5.
 */
MEMORY
{
    FLASH (rx) : ORIGIN = image_base, LENGTH = flash_budget
    RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 64K
}

stack_size = 8K;
/* Outside RAM's budget, so that no start-up code clears it. */
reset_note = 0x2001FFFC;
