/* A gateway's modules, and what they say about the pack where no other source has. */
#include "common/gateway/receiver.h"
#include "daemon/pack/source.h"

#define IMPOSSIBLE_CELL_MV 5500
#define LASTING_MISMATCH_ROUNDS 20

struct extreme {
    int32_t value;
    uint16_t module, position; /* from 1; modules count on through the ports */
};

struct totals {
    int32_t expected, listed, measured, cells, voltage_mv, current_ma;
    int32_t sensors, temperature_sum_mdegc;
    struct extreme cell_min, cell_max, coldest, hottest;
    bool bleeding;
    uint64_t oldest_ms;
};

static struct gateway_options options_of(const struct pack_options *options)
{
    return (struct gateway_options){ options->gateway_layout, options->gateway_half_scale,
                                     options->cells_per_module, options->timeout_ms };
}

static size_t gateway_ranges(const struct pack_options *options,
                             struct source_range ranges[SOURCE_RANGES_MAX])
{
    ranges[0] = (struct source_range){ GATEWAY_ID_IO, GATEWAY_ID_IO };
    ranges[1] = (struct source_range){ GATEWAY_ID_HEADER, GATEWAY_ID_LAST };
    return options->gateway_layout == GATEWAY_LAYOUT_OFF ? 0 : 2;
}

static enum frame_news gateway_source_receive(void *state, const struct pack_options *options,
                                              const struct can_msg *msg, uint64_t now_ms)
{
    const struct gateway_options own = options_of(options);
    return gateway_receive(state, &own, msg, now_ms);
}

bool pack_model_port(const struct pack_model *model, unsigned port, struct pack_port *ret_port)
{
    const struct gateway_receiver *receiver = pack_model_source_state(model, &gateway_source);

    if (port >= GATEWAY_PORTS || !receiver->ports[port].heard)
        return false;
    *ret_port = (struct pack_port){ receiver->ports[port].status, receiver->ports[port].count,
                                    receiver->ports[port].heard_ms };
    return true;
}

static void rank(struct extreme *low, struct extreme *high, int32_t value, int32_t module, size_t position)
{
    const struct extreme here = { value, (uint16_t)module, (uint16_t)(position + 1) };

    if (!known(low->value) || value < low->value)
        *low = here;
    if (!known(high->value) || value > high->value)
        *high = here;
}

static void add_module(struct totals *totals, const struct gateway_module *module, uint64_t taken_ms)
{
    int32_t number = totals->expected + module->index + 1;

    totals->measured++;
    totals->cells += module->cell_count;
    totals->bleeding |= module->balancing_mask != 0;
    if (taken_ms < totals->oldest_ms)
        totals->oldest_ms = taken_ms;
    if (!known(totals->current_ma))
        totals->current_ma = module->current_ma;
    for (size_t i = 0; i < module->cell_count; i++) {
        totals->voltage_mv += module->cells_mv[i];
        rank(&totals->cell_min, &totals->cell_max, module->cells_mv[i], number, i);
    }
    for (size_t i = 0; i < module->temperature_count; i++) {
        if (!known(module->temperatures_mdegc[i]))
            continue;
        totals->sensors++;
        totals->temperature_sum_mdegc += module->temperatures_mdegc[i];
        rank(&totals->coldest, &totals->hottest, module->temperatures_mdegc[i], number, i);
    }
}

static void add_alarms(struct telemetry *values, const struct gateway_module *module)
{
    static const uint8_t meanings[] = { BMS_ALARM_LOW_CELL_VOLTAGE, BMS_ALARM_HIGH_CELL_VOLTAGE,
                                        BMS_ALARM_LOW_TEMPERATURE, BMS_ALARM_HIGH_TEMPERATURE,
                                        BMS_ALARM_INTERNAL_FAILURE };
    const bool active[] = { module->undervoltage_mask, module->overvoltage_mask,
                            module->undertemperature_mask, module->overtemperature_mask,
                            module->status == GATEWAY_STATUS_ERROR };

    for (size_t i = 0; i < ARRAY_SIZE(meanings); i++) {
        values->alarms_reported |= BMS_ALARM_BIT(meanings[i]);
        if (active[i])
            values->alarms |= BMS_ALARM_BIT(meanings[i]);
    }
}

static void read_port(const struct gateway_receiver *receiver, unsigned number, struct totals *totals,
                      struct source_reading *reading)
{
    const struct gateway_options options = options_of(reading->options);
    const struct gateway_port_record *port = &receiver->ports[number];
    bool in_use = port->status != GATEWAY_STATUS_OFF;
    struct gateway_module module;

    if (telemetry_heard(reading->values, &reading->freshness, port->heard_ms) &&
        port->status == GATEWAY_STATUS_ERROR)
        reading->values->alarms |= BMS_ALARM_BIT(BMS_ALARM_INTERNAL_FAILURE);
    for (unsigned index = 0; index < port->count; index++) {
        if (!gateway_read_module(receiver, &options, number, index, &reading->freshness, &module))
            continue;
        totals->listed += in_use;
        if (reading->modules)
            reading->modules->module[reading->modules->count++] = module;
        if (module.status != GATEWAY_STATUS_UNKNOWN)
            add_alarms(reading->values, &module);
        if (known(module.cells_mv[0]))
            add_module(totals, &module, port->modules[index].body.cells_ms);
        if (port->modules[index].mismatches >= LASTING_MISMATCH_ROUNDS)
            reading->advice =
                "a module's cells do not add up to its voltage and are not shown; check its sense "
                "wires, cells_per_module and gateway_layout";
    }
    totals->expected += in_use ? port->count : 0;
}

static void fill(struct telemetry *values, enum reading_id id, int32_t value, uint64_t taken_ms)
{
    if (!telemetry_known(values, id))
        telemetry_set(values, id, value, taken_ms);
}

static void fill_extreme(struct telemetry *values, enum reading_id id, enum reading_id label,
                         const struct extreme *extreme, uint64_t taken_ms)
{
    if (!known(extreme->value) || telemetry_known(values, id))
        return;
    telemetry_set(values, id, extreme->value, taken_ms);
    telemetry_set_numbered(values, label, extreme->module, '.', extreme->position, taken_ms);
}

static void fill_pack(const struct totals *totals, bool alone, struct source_reading *reading)
{
    struct telemetry *values = reading->values;
    uint64_t taken_ms = totals->oldest_ms;
    int32_t strings = max32(reading->options->strings, 1);

    fill_extreme(values, READING_CELL_MIN_MV, READING_CELL_MIN_ID, &totals->cell_min, taken_ms);
    fill_extreme(values, READING_CELL_MAX_MV, READING_CELL_MAX_ID, &totals->cell_max, taken_ms);
    fill_extreme(values, READING_CELL_TEMPERATURE_MIN_MDEGC, READING_CELL_TEMPERATURE_MIN_ID,
                 &totals->coldest, taken_ms);
    fill_extreme(values, READING_CELL_TEMPERATURE_MAX_MDEGC, READING_CELL_TEMPERATURE_MAX_ID,
                 &totals->hottest, taken_ms);
    fill(values, READING_BALANCING, totals->bleeding, taken_ms);
    if (totals->measured == totals->expected)
        fill(values, READING_CELL_COUNT, totals->cells, taken_ms);
    if (totals->cell_max.value > IMPOSSIBLE_CELL_MV)
        reading->advice = "cells read about twice what any chemistry allows; a gateway for Maxim chips needs "
                          "gateway_half_scale = yes";

    /* How modules are wired is a guess, so it never stands in for a BMS's own measurement that has gone
     * missing. */
    if (!alone)
        return;
    if (totals->measured == totals->expected)
        fill(values, READING_VOLTAGE_MV, (int32_t)divide_rounded(totals->voltage_mv, strings), taken_ms);
    if (totals->sensors > 0)
        fill(values, READING_TEMPERATURE_MDEGC, totals->temperature_sum_mdegc / totals->sensors, taken_ms);
    fill(values, READING_CURRENT_MA,
         field_scaled(totals->current_ma, 0,
                      reading->options->inverter.current_sign == CURRENT_SIGN_DISCHARGE_POSITIVE ? -1 : 1),
         taken_ms);
}

static void read_io(const struct gateway_receiver *receiver, struct source_reading *reading)
{
    const struct gateway_options options = options_of(reading->options);
    enum gateway_layout layout =
        gateway_is_old(receiver, &options) ? GATEWAY_LAYOUT_OLD : GATEWAY_LAYOUT_CURRENT;
    const struct frame_slot *slot = &receiver->io;
    struct can_msg msg = { .id = GATEWAY_ID_IO, .length = slot->length };
    uint8_t inputs, outputs;

    memcpy(msg.data, slot->data, sizeof msg.data);
    if (!gateway_decode_io(&msg, layout, &inputs, &outputs) ||
        !frame_slot_fresh(slot, &reading->freshness, 0))
        return;
    telemetry_set(reading->values, READING_GATEWAY_INPUTS, inputs, slot->taken_ms);
    telemetry_set(reading->values, READING_GATEWAY_OUTPUTS, outputs, slot->taken_ms);
}

static void gateway_source_read(const void *state, struct source_reading *reading)
{
    const struct gateway_receiver *receiver = state;
    struct telemetry *values = reading->values;
    bool alone = values->heard_ms == TELEMETRY_NEVER;
    struct totals totals = { .current_ma = UNKNOWN, .oldest_ms = TELEMETRY_NEVER };

    totals.cell_min.value = totals.cell_max.value = totals.coldest.value = totals.hottest.value = UNKNOWN;
    for (unsigned port = 0; port < GATEWAY_PORTS; port++)
        if (receiver->ports[port].heard)
            read_port(receiver, port, &totals, reading);
    read_io(receiver, reading);
    if (totals.measured > 0)
        fill_pack(&totals, alone, reading);
    if (totals.listed > 0 && values->online && !telemetry_known(values, READING_MODULES_ONLINE)) {
        fill(values, READING_MODULES_ONLINE, totals.measured, values->heard_ms);
        fill(values, READING_MODULES_OFFLINE, max32(totals.expected - totals.measured, 0), values->heard_ms);
    }
}

const struct pack_source gateway_source = { sizeof(struct gateway_receiver), gateway_ranges,
                                            gateway_source_receive, gateway_source_read };
