/* The journal and the stored settings, on a memory whose power can fail at any byte. */
#include "tests/unit/unit.h"

#include <string.h>

#include "firmware/app/storage/packing.h"
#include "firmware/app/storage/settings_store.h"
#include "firmware/boards/teensy.h"

#define SECTOR_WORDS TEENSY_SETTINGS_WORDS
#define AREA_BYTES (2 * SECTOR_WORDS * 4)
#define ENDLESS UINT32_MAX

static const struct board board = {
    .store = { [STORE_SETTINGS] = { SECTOR_WORDS, 2, false }, [STORE_STATE] = { 44, 8, true } }
};

/* One area, in place of the simulator's store. */
static struct memory {
    uint8_t bytes[AREA_BYTES];
    uint32_t bytes_left; /* until the power fails */
    uint8_t torn;        /* what the byte in hand is left as */
    bool off, worn_out;
    unsigned erases[8], operations, reads;
} memory;

static void put_byte(size_t at, uint8_t value)
{
    if (memory.off || memory.worn_out)
        return;
    memory.off = memory.bytes_left-- == 0;
    memory.bytes[at] = memory.off ? memory.torn : value;
}

bool hal_store_busy(void)
{
    return memory.off;
}

uint32_t hal_store_read(enum store_area area, uint32_t word_index)
{
    uint32_t word;

    assert_true(word_index < AREA_BYTES / 4);
    memcpy(&word, memory.bytes + word_index * 4, 4);
    memory.reads++;
    return word;
}

void hal_store_write(enum store_area area, uint32_t word_index, uint32_t word)
{
    if (!memory.worn_out)
        assert_int_equal(hal_store_read(area, word_index), UINT32_MAX);
    for (unsigned i = 0; i < 4; i++)
        put_byte(word_index * 4 + i, (uint8_t)(word >> 8 * i));
    memory.operations++;
}

void hal_store_erase(enum store_area area, unsigned sector)
{
    const size_t size = board.store[area].sector_words * 4U;

    for (size_t i = 0; i < size; i++)
        put_byte(sector * size + i, 0xFF);
    memory.erases[sector]++;
    memory.operations++;
}

static int blank(void **state)
{
    memory = (struct memory){ .bytes_left = ENDLESS };
    memset(memory.bytes, 0xFF, sizeof memory.bytes);
    return 0;
}

static struct settings numbered(int32_t number)
{
    struct settings settings;

    settings_default(&settings);
    settings.cell_charge_mv = 4000 + number;
    settings.temperature_min_dc = -number;
    settings.capacity_mah = 5000000 - number;
    return settings;
}

static void finish(struct settings_store *store, const struct settings *settings)
{
    settings_store_changed(store);
    while (store->writing && !memory.off)
        settings_store_write(store, settings, true);
}

static bool save(int32_t number)
{
    const struct settings settings = numbered(number);
    struct settings_store store;
    struct settings before;

    settings_store_open(&store, &board, &before);
    finish(&store, &settings);
    return !memory.off && !store.failed;
}

#define NONE (-1)
#define DAMAGED (-2)

static int32_t load(void)
{
    struct settings_store store;
    struct settings settings;

    memory.off = false;
    memory.bytes_left = ENDLESS;
    const enum settings_found found = settings_store_open(&store, &board, &settings);
    if (found != SETTINGS_FOUND)
        return found == SETTINGS_NONE ? NONE : DAMAGED;
    const struct settings whole = numbered(settings.cell_charge_mv - 4000);
    assert_memory_equal(&settings, &whole, sizeof whole);
    return settings.cell_charge_mv - 4000;
}

static void a_cut_at_any_byte_leaves_the_old_set_or_the_new(void **state)
{
    for (int32_t number = 0; number < 4; number++) {
        const struct memory before = memory;
        const int32_t old = number ? number - 1 : NONE;
        unsigned olds = 0;
        bool whole = false;

        for (uint32_t cut = 0; !whole; cut++) {
            memory = before;
            memory.bytes_left = cut;
            memory.torn = (uint8_t)(cut % 3 ? cut * 167 : 0xFF);
            whole = save(number);
            const int32_t found = load();

            assert_true(found == number || (found == old && !whole));
            olds += found == old;
            if (whole)
                break;
            /* And the next write gets over whatever the cut left. */
            assert_true(save(99));
            assert_int_equal(load(), 99);
        }
        assert_true(olds > SETTING_COUNT);
    }
}

static void damage_to_any_byte_never_brings_the_older_set_back(void **state)
{
    unsigned noticed = 0;

    assert_true(save(1) && save(2) && save(3));
    const struct memory before = memory;

    for (size_t at = 0; at < AREA_BYTES; at++) {
        memory = before;
        memory.bytes[at] ^= (uint8_t)(1 << at % 8);
        const int32_t found = load();

        assert_true(found == 3 || found == DAMAGED);
        noticed += found == DAMAGED;
        if (found == DAMAGED && at % 50 == 0) {
            const struct memory damaged = memory;

            for (uint32_t cut = 0; cut < 1400; cut += 100) {
                memory = damaged;
                memory.bytes_left = cut;
                save(4);
                assert_true(load() == 4 || load() == DAMAGED);
            }
            assert_int_equal(load(), 4);
        }
    }
    assert_true(noticed > SETTING_COUNT);
}

static void damage_to_several_records_is_noticed_and_mended_by_one_write(void **state)
{
    enum {
        RECORD_BYTES = 5 * 4,
        CRC_AT = 3 * 4
    };
    const uint32_t payload = 0;
    struct journal journal;

    journal_open(&journal, &board, STORE_SETTINGS);
    for (unsigned written = 0; written < 4;)
        written += journal_write(&journal, 1, &payload, 1, true) == JOURNAL_WRITTEN;
    /* The second loses its witness too, and the third and fourth keep theirs. */
    memset(memory.bytes + RECORD_BYTES + CRC_AT, 0, 3 * 4);
    memory.bytes[3 * RECORD_BYTES + CRC_AT] ^= 1;
    assert_int_equal(load(), DAMAGED);
    assert_true(save(5));
    assert_int_equal(load(), 5);
}

static void another_firmwares_memory_counts_as_new_and_is_left_alone(void **state)
{
    for (size_t at = 0; at < AREA_BYTES; at++)
        memory.bytes[at] = (uint8_t)(at < 300 ? at * at * 31 + 0x14 : 0);
    assert_int_equal(load(), NONE);
    assert_int_equal(memory.operations, 0);
    assert_true(save(1));
    assert_int_equal(load(), 1);
}

static void a_change_in_mid_write_stores_the_later_set(void **state)
{
    for (unsigned calls = 0; calls < 60; calls++) {
        const struct settings first = numbered(2), second = numbered(3);
        struct settings_store store;
        struct settings before;

        assert_true(save(1));
        settings_store_open(&store, &board, &before);
        settings_store_changed(&store);
        for (unsigned i = 0; i < calls && store.writing; i++)
            settings_store_write(&store, &first, true);
        finish(&store, &second);
        assert_int_equal(load(), 3);
    }
}

static void a_worn_out_memory_is_reported_and_keeps_the_last_good_set(void **state)
{
    assert_true(save(1));
    memset(memory.erases, 0, sizeof memory.erases);
    memory.worn_out = true;
    assert_false(save(2));
    assert_int_equal(memory.erases[0], 0);
    assert_int_equal(load(), 1);
}

static void the_image_is_what_a_new_controller_would_store(void **state)
{
    const struct settings settings = numbered(5);
    uint32_t image[AREA_BYTES / 4];

    assert_true(settings_store_image(&board, &settings, image));
    assert_true(save(5));
    assert_memory_equal(image, memory.bytes, sizeof image);
}

/* The controller counts on this, and does not measure a set before it accepts it. */
static void the_largest_values_fit_a_teensy(void **state)
{
    struct settings settings;
    uint32_t image[AREA_BYTES / 4];

    for (const struct setting *setting = setting_table; setting < setting_table + SETTING_COUNT; setting++)
        setting_put(&settings, setting, abs32(setting->min) > setting->max ? setting->min : setting->max);
    assert_true(settings_store_image(&board, &settings, image));
}

/* Settings 1 and 2, then 21, then one from a later release. It must open in every release to come. */
static void a_record_of_format_1_opens_by_id(void **state)
{
    const uint32_t record[] = { 0x70670104, 0x00000001, 0x15002206, 0xA80039C6,
                                0x00000446, 0x00000000, 0x499344AA, 0xA5C3E001 };
    struct settings_store store;
    struct settings settings;

    memcpy(memory.bytes, record, sizeof record);
    assert_int_equal(settings_store_open(&store, &board, &settings), SETTINGS_FOUND);
    assert_int_equal(settings.modules, MODULES_OUTLANDER);
    assert_int_equal(settings.module_count, 16);
    assert_int_equal(settings.cell_charge_mv, 3682);
    assert_int_equal(settings.strings, 1);
    assert_false(known(settings.chemistry));
}

static void a_later_format_is_unreadable_and_not_new(void **state)
{
    const uint32_t payload[] = { 6 };
    uint32_t image[AREA_BYTES / 4];

    journal_image(&board, STORE_SETTINGS, 2, payload, 1, image);
    memcpy(memory.bytes, image, sizeof image);
    assert_int_equal(load(), DAMAGED);
}

static void any_number_survives_packing_and_the_wear_is_level(void **state)
{
    const int32_t numbers[] = { 0, -1, 62, 63, -64, UNKNOWN, INT32_MAX, -INT32_MAX };
    struct journal journal;

    for (unsigned round = 0; round < 800; round++) {
        uint32_t words[12] = { 0 };
        struct packer packer = { .words = words, .size_words = ARRAY_SIZE(words) };
        struct unpacker unpacker = { .journal = &journal };
        int32_t value;

        for (unsigned i = 0; i < ARRAY_SIZE(numbers); i++)
            pack_number(&packer, (uint16_t)(round + 1 + i), numbers[i]);
        journal_open(&journal, &board, STORE_STATE);
        while (journal_write(&journal, 1, words, packed_words(&packer), true) == JOURNAL_WRITING)
            ;
        journal_prepare(&journal);
        assert_int_equal(journal.newest.sequence, round + 1);
        for (unsigned i = 0; i < ARRAY_SIZE(numbers); i++)
            assert_true(unpack_number(&unpacker, &value) && unpacker.id == round + 1 + i &&
                        value == numbers[i]);
        assert_false(unpack_number(&unpacker, &value));
    }
    for (unsigned sector = 0; sector < 8; sector++)
        assert_in_range(memory.erases[sector], 23, 26);
}

static void it_waits_rather_than_erase_when_that_is_not_allowed(void **state)
{
    const uint32_t payload[19] = { 0 };
    struct journal journal;

    journal_open(&journal, &board, STORE_STATE);
    for (unsigned room = journal_room(&journal, 19); room > 0; room--)
        while (journal_write(&journal, 1, payload, 19, false) == JOURNAL_WRITING)
            ;
    const unsigned operations = memory.operations;

    assert_int_equal(journal.newest.sequence, 14);
    assert_int_equal(journal_write(&journal, 1, payload, 19, false), JOURNAL_WRITING);
    assert_int_equal(memory.operations, operations);
    assert_int_equal(journal.erases, 0);
}

static void opening_a_full_area_checks_few_of_its_records(void **state)
{
    const uint32_t payload[5] = { 0 };
    struct journal journal;

    journal_open(&journal, &board, STORE_STATE);
    for (unsigned written = 0; written < 35;)
        written += journal_write(&journal, 1, payload, 5, false) == JOURNAL_WRITTEN;
    memory.reads = 0;
    journal_open(&journal, &board, STORE_STATE);
    assert_int_equal(journal.newest.sequence, 35);
    assert_in_range(memory.reads, AREA_BYTES / 4, AREA_BYTES / 4 * 3 / 2);
}

#define TEST(name) cmocka_unit_test_setup(name, blank)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_cut_at_any_byte_leaves_the_old_set_or_the_new),
        TEST(damage_to_any_byte_never_brings_the_older_set_back),
        TEST(damage_to_several_records_is_noticed_and_mended_by_one_write),
        TEST(another_firmwares_memory_counts_as_new_and_is_left_alone),
        TEST(a_change_in_mid_write_stores_the_later_set),
        TEST(a_worn_out_memory_is_reported_and_keeps_the_last_good_set),
        TEST(the_image_is_what_a_new_controller_would_store),
        TEST(the_largest_values_fit_a_teensy),
        TEST(a_record_of_format_1_opens_by_id),
        TEST(a_later_format_is_unreadable_and_not_new),
        TEST(any_number_survives_packing_and_the_wear_is_level),
        TEST(it_waits_rather_than_erase_when_that_is_not_allowed),
        TEST(opening_a_full_area_checks_few_of_its_records),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
