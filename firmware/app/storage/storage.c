#include "firmware/app/storage/storage.h"

#include "firmware/app/controller.h"

#define PREPARE_PERIOD_MS 100

static bool may_erase(const struct controller *controller, const struct journal *journal)
{
    return !journal->geometry.erase_stalls || !controller->decisions.connected;
}

static void write_settings(struct controller *controller)
{
    struct settings_store *store = &controller->settings_store;

    if (store->writing && !hal_store_busy())
        settings_store_write(store, &controller->stored, may_erase(controller, &store->journal));
}

void storage_poll(struct controller *controller)
{
    struct state_store *state = &controller->state_store;
    struct recorder *recorder = &controller->recorder;

    /* Until it is given settings, a controller leaves alone whatever other firmware stored. */
    if (controller->virgin)
        return;
    /* A latched fault goes first: it must be there after a power cut. */
    if (state->writing && !hal_store_busy())
        state_store_write(state, may_erase(controller, &state->journal));
    if (recorder->queued && !hal_store_busy())
        recorder_write(recorder, may_erase(controller, &recorder->journal));
    if (!controller->settings_store.changed)
        write_settings(controller);
}

static void take_state(struct controller *controller)
{
    struct kept_state state = { .boot_count = (int32_t)controller->boot_count,
                                .utc_offset_min = controller->clock.utc_offset_min,
                                .stop_s = asked_stop_s(&controller->asked) };

    if (controller->configured)
        core_retain(&controller->core, &state.core);
    state_store_take(&controller->state_store, &state, controller->configured, &controller->decisions,
                     controller->clock.uptime_s);
}

/*
 * Whether a power cut now would lose a stop or its end, make a stop shorter, or turn a hard latch into one
 * that the key clears.
 */
static bool hold_changed(const struct controller *controller)
{
    const struct kept_state *kept = &controller->state_store.kept;
    const uint64_t kept_hard = kept->core.latched_hard[0] | (uint64_t)kept->core.latched_hard[1] << 32;
    const int32_t stop_s = asked_stop_s(&controller->asked);
    const bool counting_down = stop_s > 0 && stop_s < kept->stop_s;

    return (stop_s != kept->stop_s && !counting_down) ||
           controller->core.protection.latched_hard & ~kept_hard;
}

static bool prepare(const struct controller *controller, struct journal *journal)
{
    return may_erase(controller, journal) && journal_prepare(journal);
}

/* Erasing ahead of need means that a trip is stored at once, and that a connected pack has room. */
static void prepare_one(struct controller *controller)
{
    struct journal *settings = &controller->settings_store.journal;

    if (prepare(controller, &controller->state_store.journal) ||
        prepare(controller, &controller->recorder.journal))
        return;
    if (settings->geometry.erase_stalls && !settings->damaged)
        prepare(controller, settings);
}

void storage_step(struct controller *controller)
{
    if (controller->virgin)
        return;
    /* A new set is packed here, a cycle after it was checked: one cycle has no time for both. */
    if (controller->settings_store.changed)
        write_settings(controller);
    controller->state_store.wanted |= hold_changed(controller);
    if (state_store_due(&controller->state_store, &controller->decisions, controller->clock.uptime_s))
        take_state(controller);
    if (!controller->state_store.writing && !controller->settings_store.writing &&
        !controller->recorder.queued &&
        period_due(&controller->prepared_ms, controller->now_ms, PREPARE_PERIOD_MS) && !hal_store_busy())
        prepare_one(controller);
}
