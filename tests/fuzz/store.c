/* A controller starts on whatever its memory holds: settings, state and events, with checksums that are
 * right. */
#include "common/crc.h"
#include "tests/fuzz/rig.h"

#define WITNESS 0xA5C3E000U

enum record_flags {
    RECORD_NEXT_SECTOR = 1,
    RECORD_BAD_CRC = 2,
    RECORD_NO_WITNESS = 4,
    RECORD_RAW = 8, /* only the payload */
};

struct area {
    uint32_t *words;
    size_t at, size;
    uint32_t crc, sequence;
    bool forged; /* it holds what neither damage nor a power cut leaves */
};

static void put_word(struct area *area, uint32_t word)
{
    uint8_t bytes[4];

    put_le32(bytes, word);
    area->crc = crc32_add(area->crc, bytes, sizeof bytes);
    if (area->at < area->size)
        area->words[area->at++] = word;
}

/* The layout is that of journal.h. */
static void put_record(struct area *area, struct input *input, size_t sector_words, bool with_witness)
{
    const uint8_t flags = take_byte(input), format = take_byte(input), count = take_byte(input);
    const uint32_t step = take_number(input, 4), sequence = area->sequence += step;

    area->forged |= (step != 1 && area->at) || !sequence || sequence > 4000 || area->at > 200;
    if (flags & RECORD_NEXT_SECTOR)
        area->at += sector_words - area->at % sector_words;
    area->crc = 0;
    if (!(flags & RECORD_RAW)) {
        put_word(area, 0x70670000U | (uint32_t)format << 8 | count);
        put_word(area, sequence);
    }
    for (unsigned i = 0; i < count; i++) {
        const uint32_t word = take_number(input, 4);

        area->forged |= word >> 12 == WITNESS >> 12;
        put_word(area, word);
    }
    if (flags & RECORD_RAW)
        return;
    put_word(area, area->crc ^ (flags & RECORD_BAD_CRC));
    if (with_witness && !(flags & RECORD_NO_WITNESS))
        put_word(area, WITNESS | (sequence & 0xFFF));
}

/* An area that the input does not name keeps what the rig stored there. False if the settings are forged. */
static bool fill_store(struct world *world, struct input *input)
{
    struct area areas[STORE_AREA_COUNT] = { 0 };

    while (input->size) {
        const enum store_area which = take_byte(input) % STORE_AREA_COUNT;

        if (!areas[which].words) {
            flash_fill(world, which, false);
            areas[which] =
                (struct area){ .words = world->flash.words[which], .size = flash_word_count(world, which) };
        }
        put_record(&areas[which], input, world->board->store[which].sector_words, which == STORE_SETTINGS);
    }
    return !areas[STORE_SETTINGS].forged;
}

/* Whatever was found, good settings can be stored, and are there at the next start. */
static void require_recovery(struct rig *rig)
{
    struct controller *controller = rig->controller;
    struct settings wanted = rig->config.stored;

    wanted.trip_delay_ms += 10;
    if (controller_apply(controller, &wanted).reason)
        return;
    while (controller->settings_store.writing && rig_run(rig, CYCLE_MS))
        ;
    if (controller->settings_store.writing || controller->settings_store.failed)
        return;
    rig_power_cycle(rig);
    REQUIRE(controller->configured && memcmp(&controller->stored, &wanted, sizeof wanted) == 0);
}

static void run(struct input input)
{
    const uint8_t start = take_byte(&input);
    struct rig *rig = rig_restore(start);

    simulation_power_off(&rig->simulation);
    const bool plausible = fill_store(rig->simulation.world, &input);

    rig_power_cycle(rig);
    rig_run(rig, CYCLE_MS);
    rig_command(rig, (struct link_message){ LINK_EVENT, 1, 0, 0 });
    /* The longer run lasts until the modules are read, and the stored estimate is put to use. */
    rig_run(rig, start & 4 ? RIG_RUN_MAX_MS : 3 * CYCLE_MS);
    if (start & 8 && plausible)
        require_recovery(rig);
}

static void prepare(void)
{
    rigs_prepare(RIG_BASIC_COUNT);
}

static void seed_newest(struct seeds *seeds, unsigned start, const struct journal *journal)
{
    const struct journal_record *record = &journal->newest;
    const uint32_t *words = rig_restore(start)->simulation.world->flash.words[journal->area];

    seed_next(seeds);
    seed_number(seeds, start, 1);
    seed_number(seeds, journal->area | (uint32_t)record->format << 16 | (uint32_t)record->words << 24, 4);
    seed_number(seeds, record->sequence, 4);
    for (unsigned i = 0; i < record->words; i++)
        seed_number(seeds, words[record->at + 2 + i], 4);
}

static void seed(struct seeds *seeds)
{
    for (unsigned start = 0; start < 3 * RIG_BASIC_COUNT; start++) {
        const struct controller *controller = rig_restore(start)->controller;

        seed_newest(seeds, start, &controller->settings_store.journal);
        seed_newest(seeds, start, &controller->state_store.journal);
        seed_newest(seeds, start, &controller->recorder.journal);
    }
    /* The largest and the smallest number, as they are packed. */
    dictionary_add(seeds, "\x80\x80\x80\x80\x10", 5);
    dictionary_add(seeds, "\xFF\xFF\xFF\xFF\x0F", 5);
}

const struct target store_target = { "store", prepare, seed, run };
