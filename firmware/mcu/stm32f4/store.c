/* Where the store lies. Each area has two of the chip's sectors, and uses the start of each. */
#include "firmware/mcu/stm32f4/flash.h"
#include "firmware/mcu/stm32f4/stm32f4.h"

/* The state is erased most often, and so has the two sectors that are quickest to erase. */
static const struct {
    uint8_t number;
    uint32_t address;
} sectors[STORE_AREA_COUNT][2] = {
    [STORE_STATE] = { { 1, 0x08004000 }, { 2, 0x08008000 } },
    [STORE_SETTINGS] = { { 3, 0x0800C000 }, { 4, 0x08010000 } },
    [STORE_EVENTS] = { { 6, 0x08040000 }, { 7, 0x08060000 } },
};

static uint32_t address_of(enum store_area area, uint32_t word_index)
{
    const uint32_t words = this_board->store[area].sector_words;

    return sectors[area][word_index / words].address + 4 * (word_index % words);
}

bool hal_store_busy(void)
{
    return false;
}

uint32_t hal_store_read(enum store_area area, uint32_t word_index)
{
    return REG32(address_of(area, word_index));
}

void hal_store_write(enum store_area area, uint32_t word_index, uint32_t word)
{
    flash_program(address_of(area, word_index), word);
}

void hal_store_erase(enum store_area area, unsigned sector)
{
    flash_erase(sectors[area][sector].number);
}
