/* The application's budget on the MK20DX256: 96 KiB of its 256 KiB of flash, and the lower 32 KiB of its RAM. */
MEMORY
{
    FLASH (rx) : ORIGIN = application_base, LENGTH = 96K
    RAM (rwx) : ORIGIN = 0x1FFF8000, LENGTH = 32K
}

stack_size = 6K;
flash_config_offset = 0x400;
