#include "firmware/app/configure.h"

#include <string.h>

#include "firmware/app/controller.h"

/* Only while the pack is disconnected. */
static void start_afresh(struct controller *controller, const struct core_retained *retained)
{
    memset(&controller->decisions.outputs, 0, sizeof controller->decisions.outputs);
    memset(&controller->decisions.bleed, 0, sizeof controller->decisions.bleed);
    controller->module_sender.left = 0;
    controller_end_output_check(controller);
    pins_start(&controller->pins, controller->board);
    measurements_start(&controller->measurements);
    core_start(&controller->core, controller->configured ? &controller->effective : NULL, retained);
    devices_start(&controller->devices);
    controller->gateway = controller->configured && controller->effective.mode == MODE_GATEWAY
                              ? controller->board->gateway
                              : NULL;
    if (controller->gateway)
        controller->gateway->start(controller);
}

static const struct core_retained *stored_core(const struct controller *controller)
{
    return controller->state_store.has_core ? &controller->state_store.kept.core : NULL;
}

void configure_from_store(struct controller *controller)
{
    const enum settings_found found =
        settings_store_open(&controller->settings_store, controller->board, &controller->stored);

    /* Where nothing was found, this names the first required setting. */
    controller->unconfigured_because =
        plan_make(controller->board, &controller->stored, &controller->effective, &controller->devices.plan);
    controller->configured = !controller->unconfigured_because.reason;
    controller->virgin = found == SETTINGS_NONE;
    controller->settings_fault = found == SETTINGS_NONE      ? FAULT_UNCONFIGURED
                                 : found == SETTINGS_DAMAGED ? FAULT_SETTINGS_UNREADABLE
                                                             : FAULT_SETTINGS_INVALID;
    controller->settings_checksum = link_settings_checksum(&controller->stored);
    if (!controller->configured)
        plan_unconfigured(&controller->devices.plan);
    start_afresh(controller, stored_core(controller));
}

struct refusal controller_check(const struct board *board, const struct settings *stored,
                                struct settings *ret_effective)
{
    struct plan plan;

    return plan_make(board, stored, ret_effective, &plan);
}

struct difference {
    const struct setting *first, *first_not_live;
    unsigned count;
    uint32_t checksum_change;
};

static struct difference compare(const struct settings *before, const struct settings *after)
{
    /* A set is nothing but int32s, and setting_get() would take several times as long. */
    const int32_t *old_values = (const int32_t *)before, *new_values = (const int32_t *)after;
    struct difference difference = { 0 };

    for (size_t i = SETTING_COUNT; i--;) {
        if (old_values[i] == new_values[i])
            continue;
        const struct setting *setting = &setting_table[i];

        difference.count++;
        difference.checksum_change += link_checksum_change(setting->id, old_values[i], new_values[i]);
        difference.first = setting;
        if (!(setting->flags & SETTING_LIVE))
            difference.first_not_live = setting;
    }
    return difference;
}

static bool same_drivers(const struct plan *a, const struct plan *b)
{
    bool same = a->driver_count == b->driver_count;

    for (unsigned i = 0; same && i < a->driver_count; i++)
        same = a->drivers[i].driver == b->drivers[i].driver;
    return same;
}

static void put_in_force(struct controller *controller, const struct settings *effective,
                         const struct plan *plan, bool afresh)
{
    const struct core_retained *retained = stored_core(controller);
    struct core_retained running;

    if (controller->configured) {
        core_retain(&controller->core, &running);
        retained = &running;
    }
    controller->effective = *effective;
    controller->devices.plan = *plan;
    controller->configured = true;
    controller->unconfigured_because = ACCEPTED;
    controller->virgin = false;
    if (afresh)
        start_afresh(controller, retained);
}

struct refusal controller_apply(struct controller *controller, const struct settings *stored)
{
    struct settings effective;
    struct plan plan;
    const struct refusal refusal = plan_make(controller->board, stored, &effective, &plan);

    if (refusal.reason)
        return refusal;
    const struct difference change = compare(&controller->stored, stored);
    if (controller->configured && !change.count && !controller->settings_store.failed)
        return ACCEPTED;

    const struct setting *not_live = compare(&controller->effective, &effective).first_not_live;
    const bool afresh =
        !controller->configured || not_live || !same_drivers(&controller->devices.plan, &plan);
    if (controller->decisions.connected && (afresh || !settings_store_has_room(&controller->settings_store)))
        return refuse(REFUSAL_CONNECTED, not_live ? not_live : change.first, NULL);

    controller->stored = *stored;
    controller->settings_checksum += change.checksum_change;
    settings_store_changed(&controller->settings_store);
    recorder_add(&controller->recorder, EVENT_SETTINGS, change.count, change.first ? change.first->id : 0);
    put_in_force(controller, &effective, &plan, afresh);
    return ACCEPTED;
}

void controller_draft(struct controller *controller, const struct settings *draft, struct refusal lacking)
{
    controller->stored = *draft;
    controller->settings_checksum = link_settings_checksum(draft);
    controller->unconfigured_because = lacking;
}

bool controller_settings_image(const struct board *board, const struct settings *stored, uint32_t *ret_words)
{
    return settings_store_image(board, stored, ret_words);
}
