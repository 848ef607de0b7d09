/* An image's budget on the MK20DX256: part of its 256 KiB of flash, and the lower 32 KiB of its RAM. */
MEMORY
{
    FLASH (rx) : ORIGIN = image_base, LENGTH = flash_budget
    RAM (rwx) : ORIGIN = 0x1FFF8000, LENGTH = 32K
}

stack_size = 4K;
