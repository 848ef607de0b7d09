#include "firmware/sim/world/flash.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "firmware/sim/world/world.h"

#define WRITE_US 400
#define ERASE_US 30000
#define CORRUPT_STRIDE 5
#define ERASED UINT32_MAX

size_t flash_word_count(const struct world *world, enum store_area area)
{
    return world->flash.word_counts[area];
}

void flash_fill(struct world *world, enum store_area area, bool garbage)
{
    const size_t count = flash_word_count(world, area);

    memset(world->flash.words[area], 0xFF, count * sizeof(uint32_t));
    for (size_t i = 0; garbage && i < count; i++)
        world->flash.words[area][i] = (uint32_t)world_random_bits(world);
}

void flash_corrupt(struct world *world, enum store_area area)
{
    for (size_t i = CORRUPT_STRIDE - 1; i < flash_word_count(world, area); i += CORRUPT_STRIDE)
        if (world->flash.words[area][i] != ERASED)
            world->flash.words[area][i] ^= 1U << world_random_bits(world) % 32;
}

bool flash_start(struct world *world)
{
    for (enum store_area area = 0; area < STORE_AREA_COUNT; area++) {
        const struct store_geometry *geometry = &world->board->store[area];

        world->flash.word_counts[area] = (size_t)geometry->sector_words * geometry->sectors;
        world->flash.words[area] = malloc((flash_word_count(world, area) + 1) * sizeof(uint32_t));
        if (!world->flash.words[area])
            return false;
        flash_fill(world, area, false);
    }
    return true;
}

void flash_free(struct flash *flash)
{
    for (enum store_area area = 0; area < STORE_AREA_COUNT; area++)
        free(flash->words[area]);
}

void flash_cut(struct world *world)
{
    struct flash *flash = &world->flash;
    /* An erase may have got anywhere: some words are untouched by chance, some erased, some neither. */
    const bool torn = terminal_store_busy(world) || flash->cut_due;

    for (size_t i = 0; torn && i < flash->in_hand_count; i++) {
        const uint64_t bits = world_random_bits(world);

        if (bits >> 62)
            flash->in_hand[i] = bits >> 62 == 1 ? ERASED : (uint32_t)bits;
    }
    flash->done_us = 0;
    flash->cut_due = false;
}

bool terminal_store_busy(struct world *world)
{
    return world->now_us < world->flash.done_us;
}

/* Every start of the firmware reads the whole store, so the usual case makes no call. */
static inline bool may_touch(struct world *world, enum store_area area, uint64_t word_index)
{
    if (world->now_us < world->flash.done_us)
        world_error(world, "the store was used while it was busy");
    else if (word_index >= world->flash.word_counts[area])
        world_error(world, "store area %u has no word %" PRIu64, area, word_index);
    else
        return true;
    return false;
}

bool flash_job_begins(struct world *world, enum store_area area, bool erase)
{
    struct flash *flash = &world->flash;

    (erase ? flash->erases : flash->writes)[area]++;
    if (flash->cut_after && --flash->cut_after == 0)
        flash->cut_due = true;
    return !flash->worn_out;
}

static void begin(struct world *world, uint32_t *words, size_t count, uint32_t duration_us)
{
    struct flash *flash = &world->flash;

    flash->done_us = world->now_us + duration_us;
    flash->in_hand = words;
    flash->in_hand_count = flash->worn_out ? 0 : count;
}

uint32_t terminal_store_read(struct world *world, enum store_area area, uint32_t word_index)
{
    return may_touch(world, area, word_index) ? world->flash.words[area][word_index] : ERASED;
}

void terminal_store_write(struct world *world, enum store_area area, uint32_t word_index, uint32_t word)
{
    uint32_t *target;

    if (!may_touch(world, area, word_index))
        return;
    target = &world->flash.words[area][word_index];
    if (*target != ERASED && !world->flash.worn_out)
        world_error(world, "word %" PRIu32 " of store area %u was written without an erase", word_index,
                    area);
    if (flash_job_begins(world, area, false))
        *target &= word;
    begin(world, target, 1, WRITE_US);
}

void terminal_store_erase(struct world *world, enum store_area area, unsigned sector)
{
    const struct store_geometry *geometry = &world->board->store[area];
    uint32_t *words;

    if (!may_touch(world, area, (uint64_t)sector * geometry->sector_words))
        return;
    if (geometry->erase_stalls && pins_connect_pack(&world->pins))
        world_error(world, "an erase of store area %u stopped the processor with the pack connected", area);
    words = &world->flash.words[area][sector * geometry->sector_words];
    if (flash_job_begins(world, area, true))
        memset(words, 0xFF, geometry->sector_words * sizeof *words);
    begin(world, words, geometry->sector_words, ERASE_US);
}

uint32_t *terminal_store_words(struct world *world, enum store_area area)
{
    return world->flash.words[area];
}

bool terminal_clock_get(const struct world *world, uint32_t *ret_time_s)
{
    if (!world->flash.clock_set || !world->board->has_clock)
        return false;
    *ret_time_s = (uint32_t)((world->flash.clock_at_zero_us + (int64_t)world->now_us) / 1000000);
    return true;
}

void terminal_clock_set(struct world *world, uint32_t time_s)
{
    world->flash.clock_set = true;
    world->flash.clock_at_zero_us = (int64_t)time_s * 1000000 - (int64_t)world->now_us;
}
