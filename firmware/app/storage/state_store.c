#include "firmware/app/storage/state_store.h"

#include <string.h>

#include "firmware/app/storage/packing.h"

#define FORMAT 1
#define OWN_NUMBERS (offsetof(struct kept_state, core) / sizeof(int32_t))
#define NUMBERS (sizeof(struct kept_state) / sizeof(int32_t))
#define FIRST_CORE_ID 16 /* leaves room for more of our own */
#define WORDS_MAX ((NUMBERS * 5 + 2 + 3) / 4)

/* A write for each point of SOC is 200 for a full cycle, spread over the whole area. */
#define SOC_STEP_CPCT 100
#define SOC_PAUSE_S 10
#define REFRESH_S 3600

/*
 * Where nothing can be erased while the pack is connected, routine records grow rarer as the room shrinks,
 * and leave the last of it for a latch or a stop. Room is counted in the largest records.
 */
#define SPARING_ROOM 96
#define ROOM_PER_STRIDE 4
#define STRIDE_MAX 10
#define RESERVED_ROOM 4

static uint16_t id_of(size_t index)
{
    return (uint16_t)(index < OWN_NUMBERS ? index + 1 : index - OWN_NUMBERS + FIRST_CORE_ID);
}

void state_store_open(struct state_store *store, const struct board *board)
{
    struct unpacker unpacker = { .journal = &store->journal };
    int32_t numbers[NUMBERS], value;

    *store = (struct state_store){ .soc_cpct = UNKNOWN, .stride = 1 };
    journal_open(&store->journal, board, STORE_STATE);
    for (size_t i = 0; i < NUMBERS; i++)
        numbers[i] = i < OWN_NUMBERS ? 0 : UNKNOWN;
    while (store->journal.newest.format == FORMAT && unpack_number(&unpacker, &value)) {
        store->has_core |= unpacker.id >= FIRST_CORE_ID;
        for (size_t i = 0; i < NUMBERS; i++)
            if (id_of(i) == unpacker.id)
                numbers[i] = value;
    }
    memcpy(&store->kept, numbers, sizeof numbers);
}

bool state_store_due(const struct state_store *store, const struct decisions *decisions, uint32_t uptime_s)
{
    const struct pack_report *report = &decisions->report;
    const uint32_t age_s = uptime_s - store->taken_s;

    if (store->writing)
        return false;
    if (store->wanted || report->latched != store->latched || age_s >= store->stride * (uint32_t)REFRESH_S)
        return true;
    if (known(report->soc_cpct) && !known(store->soc_cpct))
        return true;
    if (age_s < SOC_PAUSE_S)
        return false;
    return decisions->connected != store->connected ||
           (known(report->soc_cpct) && !report->soc_from_voltage &&
            abs32(report->soc_cpct - store->soc_cpct) >= store->stride * SOC_STEP_CPCT);
}

void state_store_take(struct state_store *store, const struct kept_state *state, bool has_core,
                      const struct decisions *decisions, uint32_t uptime_s)
{
    const bool no_erase = store->journal.geometry.erase_stalls && decisions->connected;
    const int32_t room = no_erase ? (int32_t)journal_room(&store->journal, WORDS_MAX) : SPARING_ROOM;
    const bool routine = !store->wanted && decisions->report.latched == store->latched;
    struct kept_state next = *state;

    store->wanted = false;
    store->connected = decisions->connected;
    /* With no room, a new latch stays due, and is stored as soon as the pack has disconnected. */
    store->latched = room ? decisions->report.latched : store->latched;
    store->soc_cpct = decisions->report.soc_cpct;
    store->taken_s = uptime_s;
    store->stride = (uint8_t)clamp32(1 + (SPARING_ROOM - room) / ROOM_PER_STRIDE, 1, STRIDE_MAX);
    /* The charge may have moved by a whole stride when the power fails. */
    next.core.soc.uncertainty_cpct =
        max32(next.core.soc.uncertainty_cpct, (store->stride - 1) * SOC_STEP_CPCT / 2);
    next.soc_outdated = has_core ? room <= RESERVED_ROOM : store->kept.soc_outdated;
    if (!has_core)
        next.core = store->kept.core;
    if (routine && next.soc_outdated && store->kept.soc_outdated)
        return;
    if (!room || (!memcmp(&next, &store->kept, sizeof next) && !store->failed))
        return;
    store->kept = next;
    store->has_core |= has_core;
    store->writing = true;
}

void state_store_write(struct state_store *store, bool may_erase)
{
    uint32_t words[WORDS_MAX] = { 0 };
    struct packer packer = { .words = words, .size_words = WORDS_MAX };
    int32_t numbers[NUMBERS];

    memcpy(numbers, &store->kept, sizeof numbers);
    for (size_t i = 0; i < (store->has_core ? NUMBERS : OWN_NUMBERS); i++)
        pack_number(&packer, id_of(i), numbers[i]);
    const enum journal_progress progress =
        journal_write(&store->journal, FORMAT, words, packed_words(&packer), may_erase);
    if (progress != JOURNAL_WRITING) {
        store->writing = false;
        store->failed = progress == JOURNAL_FAILED;
    }
}
