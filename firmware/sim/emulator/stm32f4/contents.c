/* The flash's mirror in the world's store. */
#include "common/bytes.h"
#include "firmware/sim/emulator/stm32f4/stm32f4.h"

#define SMALLEST_SECTOR_WORDS 4096

/* Where packgate keeps each area. A firmware that moves one loses its owners' settings, and fails here. */
static const uint32_t sector_offsets[STORE_AREA_COUNT][2] = {
    [STORE_SETTINGS] = { 0x0C000, 0x10000 },
    [STORE_STATE] = { 0x04000, 0x08000 },
    [STORE_EVENTS] = { 0x40000, 0x60000 },
};

enum store_area f4_store_area(uint32_t offset)
{
    for (enum store_area area = 0; area < STORE_EVENTS; area++)
        if (offset - sector_offsets[area][0] < 2 * 4 * SMALLEST_SECTOR_WORDS)
            return area;
    return STORE_EVENTS;
}

void f4_store_fetch(struct f4 *f4)
{
    uint8_t bytes[4 * SMALLEST_SECTOR_WORDS];

    for (enum store_area area = 0; f4->store_board && area < STORE_AREA_COUNT; area++) {
        const uint32_t *words = terminal_store_words(f4->world, area);
        const uint32_t sector_words = f4->store_board->store[area].sector_words;

        for (uint32_t at = 0; at < 2 * sector_words; at += SMALLEST_SECTOR_WORDS) {
            for (size_t i = 0; i < SMALLEST_SECTOR_WORDS; i++)
                put_le32(bytes + 4 * i, words[at + i]);
            cpu_flash_write(f4->cpu, sector_offsets[area][at / sector_words] + 4 * (at % sector_words), bytes,
                            sizeof bytes);
        }
    }
}

void f4_store_keep(struct f4 *f4, uint32_t offset, uint32_t bytes)
{
    for (enum store_area area = 0; f4->store_board && area < STORE_AREA_COUNT; area++) {
        uint32_t *words = terminal_store_words(f4->world, area);
        const uint32_t sector_words = f4->store_board->store[area].sector_words;

        for (uint32_t at = offset; at < offset + bytes; at += 4) {
            for (unsigned sector = 0; sector < 2; sector++) {
                const uint32_t index = (at - sector_offsets[area][sector]) / 4;

                if (index < sector_words)
                    words[sector * sector_words + index] = get_le32(cpu_flash(f4->cpu) + at);
            }
        }
    }
}
