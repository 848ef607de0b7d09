/* The state of a Nucleo whose pack stays connected, so that nothing can be erased. */
#include "tests/unit/unit.h"

#include <string.h>

#include "firmware/app/storage/state_store.h"

#define SECTOR_WORDS 4096
#define LEAST_ROOM_WORDS (2 * SECTOR_WORDS * 3 / 8) /* see journal_prepare() */
#define DAY_S 86400
#define STEP_S 10

static const struct board board = { .store = { [STORE_STATE] = { SECTOR_WORDS, 2, true } } };
static uint32_t memory[2 * SECTOR_WORDS];

bool hal_store_busy(void)
{
    return false;
}

uint32_t hal_store_read(enum store_area area, uint32_t word_index)
{
    return memory[word_index];
}

void hal_store_write(enum store_area area, uint32_t word_index, uint32_t word)
{
    assert_int_equal(memory[word_index], UINT32_MAX);
    memory[word_index] = word;
}

void hal_store_erase(enum store_area area, unsigned sector)
{
    fail_msg("an erase would stop the processor");
}

struct house {
    struct state_store store;
    struct decisions decisions;
    uint32_t uptime_s;
};

/* Each day it goes from 10 % to 90 % and back. The other numbers are as wide as after years of use. */
static void step(struct house *house)
{
    struct pack_report *report = &house->decisions.report;

    house->uptime_s += STEP_S;
    report->soc_cpct = 9000 - abs32((int32_t)(house->uptime_s % DAY_S) - DAY_S / 2) * 8000 / (DAY_S / 2);
    const struct kept_state state = { .boot_count = 20,
                                      .core.latched = { (uint32_t)report->latched },
                                      .core.soc = { report->soc_cpct, 100, 232000, 9500, 1000, 100, 900000,
                                                    9000000, 9000000, 21000, 9000, 9000 } };

    if (state_store_due(&house->store, &house->decisions, house->uptime_s))
        state_store_take(&house->store, &state, true, &house->decisions, house->uptime_s);
    for (unsigned calls = 0; house->store.writing; calls++) {
        assert_true(calls < 100);
        state_store_write(&house->store, false);
    }
}

static struct kept_state after_a_power_cut(void)
{
    struct state_store store;

    state_store_open(&store, &board);
    return store.kept;
}

/* With the least room that a pack ever connects with. */
static void connect_pack(struct house *house)
{
    *house = (struct house){ .decisions.connected = true };
    memset(memory, 0xFF, sizeof memory);
    state_store_open(&house->store, &board);
    step(house);
    memory[SECTOR_WORDS - LEAST_ROOM_WORDS - 1] = memory[SECTOR_WORDS] = 0;
    state_store_open(&house->store, &board);
}

static void the_stored_charge_is_close_for_a_week_and_then_disowned(void **state)
{
    struct house house;

    connect_pack(&house);
    while (!house.store.kept.soc_outdated) {
        step(&house);
        const struct soc_retained *kept = &house.store.kept.core.soc;
        const int32_t error_cpct = abs32(kept->soc_cpct - house.decisions.report.soc_cpct);

        assert_in_range(error_cpct, 0, min32(1000, 2 * kept->uncertainty_cpct + 100));
    }
    print_message("%.1f days\n", house.uptime_s / (double)DAY_S);
    assert_true(house.uptime_s > 7 * DAY_S);
    assert_true(after_a_power_cut().soc_outdated);
}

static void a_latch_is_still_stored_at_once_after_a_month(void **state)
{
    struct house house;

    connect_pack(&house);
    while (house.uptime_s < 30 * DAY_S)
        step(&house);
    house.decisions.report.latched = FAULT_BIT(FAULT_CELL_OVERVOLTAGE);
    step(&house);
    assert_int_equal(after_a_power_cut().core.latched[0], FAULT_BIT(FAULT_CELL_OVERVOLTAGE));
    assert_true(after_a_power_cut().soc_outdated);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_stored_charge_is_close_for_a_week_and_then_disowned),
        cmocka_unit_test(a_latch_is_still_stored_at_once_after_a_month),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
