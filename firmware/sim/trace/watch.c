#include "firmware/sim/trace/watch.h"

#include "common/faults.h"
#include "firmware/sim/world/world.h"

static const char *state_name(uint8_t state)
{
    const char *name = choice_name(state_names, state);

    return name ? name : "unknown";
}

static void watch_limit(struct world *world, const char *name, uint8_t *seen, uint8_t cause, int32_t limit_ma)
{
    if (cause != *seen)
        world_trace(world, "\"limit\": \"%s\", \"cause\": \"%s\", \"limit_a\": %.3f", name, cause_name(cause),
                    limit_ma / 1000.0);
    *seen = cause;
}

void watch_step(struct watch *watch, struct world *world, const struct pack_report *report)
{
    const struct limits *limits = &report->limits;
    const uint64_t changed = watch->faults ^ report->faults;

    for (enum fault_id id = 0; id < FAULT_COUNT && changed >> id; id++)
        if (changed & FAULT_BIT(id))
            world_trace(world, "\"fault\": \"%s\", \"active\": %s", fault_table[id].name,
                        report->faults & FAULT_BIT(id) ? "true" : "false");
    watch->faults = report->faults;
    if (report->state != watch->state)
        world_trace(world, "\"state\": \"%s\"", state_name(report->state));
    watch->state = report->state;
    watch_limit(world, "charge", &watch->charge_cause, limits->charge_cause, limits->charge_ma);
    watch_limit(world, "discharge", &watch->discharge_cause, limits->discharge_cause, limits->discharge_ma);
}

static void add_key(struct text *text, const char *key)
{
    text_add(text, text->length ? ", \"" : "\"");
    text_add(text, key);
    text_add(text, "\": ");
}

static void add_name(struct text *text, const char *key, const char *name)
{
    add_key(text, key);
    text_add_char(text, '"');
    text_add(text, name ? name : "unknown");
    text_add_char(text, '"');
}

static void add_faults(struct text *text, const char *key, uint64_t faults)
{
    const char *separator = "\"";

    add_key(text, key);
    text_add_char(text, '[');
    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (faults & FAULT_BIT(id)) {
            text_add(text, separator);
            text_add(text, fault_table[id].name);
            text_add_char(text, '"');
            separator = ", \"";
        }
    }
    text_add_char(text, ']');
}

static void add_numbers(struct text *text, const struct pack_report *report)
{
    const struct {
        const char *key;
        int32_t value;
        unsigned decimals;
    } numbers[] = {
        { "charge_current_limit_a", report->limits.charge_ma, 3 },
        { "discharge_current_limit_a", report->limits.discharge_ma, 3 },
        { "charge_voltage_limit_v", report->limits.charge_mv, 3 },
        { "discharge_voltage_limit_v", report->limits.discharge_mv, 3 },
        { "voltage_v", report->voltage_mv, 3 },
        { "link_v", report->link_mv, 3 },
        { "current_a", report->current_ma, 3 },
        { "cell_min_mv", report->cell_min_mv, 0 },
        { "cell_max_mv", report->cell_max_mv, 0 },
        { "temperature_min_c", report->temperature_min_dc, 1 },
        { "temperature_max_c", report->temperature_max_dc, 1 },
        { "soc_percent", report->soc_cpct, 2 },
        { "soh_percent", report->soh_cpct, 2 },
        { "capacity_ah", report->capacity_mah, 3 },
        { "remaining_ah", report->remaining_mah, 3 },
        { "charged_wh", report->energy.charged_wh, 0 },
        { "discharged_wh", report->energy.discharged_wh, 0 },
        { "isolation_kohm", report->isolation_kohm, 0 },
        { "cells_bleeding", report->cells_bleeding, 0 },
        { "modules_online", report->modules_online, 0 },
    };

    for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
        add_key(text, numbers[i].key);
        if (known(numbers[i].value))
            text_add_short(text, numbers[i].value, numbers[i].decimals);
        else
            text_add(text, "null");
    }
}

void watch_trace_report(struct world *world, const struct pack_report *report)
{
    char json[4000];
    struct text text = text_in(json, sizeof json);

    add_name(&text, "state", state_name(report->state));
    add_name(&text, "charge_phase", choice_name(charge_phase_names, report->charge_phase));
    add_name(&text, "charge_cause", cause_name(report->limits.charge_cause));
    add_name(&text, "discharge_cause", cause_name(report->limits.discharge_cause));
    add_faults(&text, "faults", report->faults);
    add_faults(&text, "latched", report->latched);
    add_numbers(&text, report);
    add_key(&text, "soc_from_voltage");
    text_add(&text, report->soc_from_voltage ? "true" : "false");
    world_trace(world, "\"report\": {%s}", json);
}
