/* From a module's stored frames to its values. */
#include "common/gateway/receiver.h"
#include "common/gateway/wire.h"

/* Each mux comes once in five rounds, which on a large pack and a budgeted bus takes seconds. */
#define MUX_EXTRA_MS 10000

static int32_t cell_mv(int32_t raw, bool half_scale)
{
    if (!known(raw))
        return UNKNOWN;
    return (raw * GATEWAY_CELL_FULL_SCALE_MV + (GATEWAY_CELL_STEPS / 2 << half_scale)) /
           (GATEWAY_CELL_STEPS << half_scale);
}

/* The documents give 0.032 K steps and the gateway's firmware whole degrees; only the first puts these in
 * byte 4. */
static int32_t chip_temperature_mdegc(const struct frame_slot *header)
{
    const uint8_t *data = header->data;

    if (header->length < 6)
        return UNKNOWN;
    if (data[4] >= 0x1C && data[4] <= 0x30)
        return get_be16(data + 4) * GATEWAY_CHIP_STEP_MK - GATEWAY_ZERO_DEGC_MK;
    return data[5] == GATEWAY_NO_TEMPERATURE ? UNKNOWN : (int8_t)data[5] * 1000;
}

static void read_header(const struct frame_slot *header, bool half_scale, struct gateway_module *module)
{
    module->voltage_mv = (int32_t)divide_rounded(
        (int64_t)get_be16(header->data + 2) * GATEWAY_MODULE_STEP_10NV, GATEWAY_10NV_PER_MV << half_scale);
    module->chip_temperature_mdegc = chip_temperature_mdegc(header);
    module->balancing_enabled = header->length == 8 && header->data[7] & GATEWAY_BALANCING_ENABLED;
}

static void read_mux(const struct frame_slot *slot, bool old, struct gateway_module *module)
{
    const uint8_t *data = slot->data;

    if (data[0] == GATEWAY_MUX_TEMPERATURES) {
        for (size_t i = 0; i < module->temperature_count && i + 1 < slot->length; i++)
            if (data[i + 1] != (old ? GATEWAY_OLD_NO_TEMPERATURE : GATEWAY_NO_TEMPERATURE))
                module->temperatures_mdegc[i] = (old ? data[i + 1] : (int8_t)data[i + 1]) * 1000;
    } else if (data[0] == GATEWAY_MUX_COUNTER) {
        module->balancing_mask = slot->length >= 2 ? data[1] : 0;
        if (slot->length == 8) {
            module->coulomb_samples = get_le16(data + 2);
            module->coulomb_count = (int32_t)get_le32(data + 4);
        }
    } else {
        for (size_t at = 2, input = 3 * (data[0] - 1u); at < 8 && input < GATEWAY_TEMPERATURES;
             at += 2, input++)
            module->analog_mv[input] =
                cell_mv(old ? frame_slot_be16(slot, at) : frame_slot_le16(slot, at), false);
    }
}

/* Unused inputs may trip their thresholds. */
static uint8_t wired(uint8_t count)
{
    return (uint8_t)(count > 0 && count < 8 ? (1u << count) - 1 : UINT8_MAX);
}

static void read_masks(const uint8_t *data, struct gateway_module *module)
{
    module->undervoltage_mask = data[4] & wired(module->cell_count);
    module->overvoltage_mask = data[5] & wired(module->cell_count);
    module->overtemperature_mask = data[7] & wired(module->temperature_count);
    /* The gateway's firmware repeats the over-temperature mask here, and no sensor is both. */
    module->undertemperature_mask = data[6] & (uint8_t)~data[7] & wired(module->temperature_count);
}

static void read_body(const struct gateway_body *body, const struct gateway_options *options, bool old,
                      struct freshness *freshness, struct gateway_module *module)
{
    if (!body->has_cells || !freshness_holds(freshness, body->cells_ms, 0))
        return;
    for (size_t i = 0; i < module->cell_count; i++)
        module->cells_mv[i] = cell_mv(body->cells[i], options->half_scale);
    if (old)
        module->current_ma = field_scaled(body->current, 0, GATEWAY_CURRENT_STEP_MA);
    for (size_t i = 0; i < GATEWAY_MUX_LAST; i++)
        if (frame_slot_fresh(&body->mux[i], freshness, MUX_EXTRA_MS))
            read_mux(&body->mux[i], old, module);
    if (body->masks.length == 8 && frame_slot_fresh(&body->masks, freshness, 0))
        read_masks(body->masks.data, module);
}

bool gateway_read_module(const struct gateway_receiver *receiver, const struct gateway_options *options,
                         unsigned port, unsigned index, struct freshness *freshness,
                         struct gateway_module *module)
{
    if (port >= GATEWAY_PORTS || index >= receiver->ports[port].count)
        return false;

    const struct gateway_record *record = &receiver->ports[port].modules[index];
    bool old = gateway_is_old(receiver, options);

    if (record->header.length == 0)
        return false;
    gateway_module_clear(module);
    module->port = (uint8_t)port;
    module->index = (uint8_t)index;
    module->count = receiver->ports[port].count;
    module->cell_count =
        (uint8_t)min32(options->cells_per_module ? options->cells_per_module : record->body.cells_seen,
                       old ? GATEWAY_OLD_CELLS : GATEWAY_CELLS);
    module->temperature_count = record->body.temperatures_seen;
    if (!frame_slot_fresh(&record->header, freshness, 0))
        return true;

    module->status = record->header.data[1] >> 4;
    if (module->status == GATEWAY_STATUS_RUNNING)
        read_header(&record->header, options->half_scale, module);
    read_body(&record->body, options, old, freshness, module);
    return true;
}
