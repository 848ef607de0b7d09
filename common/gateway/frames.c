#include "common/gateway/frames.h"

#include <string.h>

#include "common/bytes.h"
#include "common/gateway/wire.h"

const char *const gateway_layout_names[] = { "auto", "current", "old", "off", NULL };

const char *const gateway_status_names[] = {
    "unknown", "init", "config", "running",        "sleeping",
    "error",   "idle", "off",    "balance_config", "cell_balance_config",
    NULL,
};

void gateway_module_clear(struct gateway_module *module)
{
    memset(module, 0, sizeof *module);
    module->voltage_mv = module->chip_temperature_mdegc = module->current_ma = module->coulomb_count =
        UNKNOWN;
    for (size_t i = 0; i < GATEWAY_CELLS; i++)
        module->cells_mv[i] = UNKNOWN;
    for (size_t i = 0; i < GATEWAY_TEMPERATURES; i++)
        module->temperatures_mdegc[i] = module->analog_mv[i] = UNKNOWN;
}

void gateway_module_place(struct gateway_module *module, unsigned first_port, unsigned position,
                          unsigned total)
{
    unsigned index = position % GATEWAY_PORT_MODULES;
    unsigned from_this_port = total - (position - index);

    module->port = (uint8_t)(first_port + position / GATEWAY_PORT_MODULES);
    module->index = (uint8_t)index;
    module->count = (uint8_t)(from_this_port < GATEWAY_PORT_MODULES ? from_this_port : GATEWAY_PORT_MODULES);
}

/* `value * per / each`, saturated; 0 for UNKNOWN. */
static int32_t steps(int32_t value, int32_t per, int32_t each, int32_t low, int32_t high)
{
    return known(value) ? clamp32(divide_rounded((int64_t)value * per, each), low, high) : 0;
}

static uint16_t cell_steps(int32_t voltage_mv)
{
    return (uint16_t)steps(voltage_mv, GATEWAY_CELL_STEPS, GATEWAY_CELL_FULL_SCALE_MV, 0, UINT16_MAX);
}

/* Receivers drop cells that do not add up to the module voltage, so the sum replaces one that is missing or
 * off. */
static uint16_t module_steps(int32_t voltage_mv, int32_t sum_steps)
{
    int32_t measured = steps(voltage_mv, GATEWAY_10NV_PER_MV, GATEWAY_MODULE_STEP_10NV, 0, UINT16_MAX);
    return (uint16_t)(gateway_sum_matches(sum_steps, measured) ? measured : (sum_steps + 8) / 16);
}

static void encode_header(const struct gateway_module *module, enum gateway_status status, bool old,
                          int32_t sum_steps, uint8_t *data)
{
    int32_t chip_mdegc = module->chip_temperature_mdegc;

    data[0] = (uint8_t)(module->count << 4 | (module->index & 0xF));
    data[1] = (uint8_t)((unsigned)status << 4 | (module->port & 0xF));
    put_be16(data + 2, module_steps(module->voltage_mv, sum_steps));
    if (!old)
        data[5] = known(chip_mdegc) ? (uint8_t)steps(chip_mdegc, 1, 1000, -127, 127) : GATEWAY_NO_TEMPERATURE;
    else if (known(chip_mdegc))
        put_be16(data + 4, (uint16_t)steps(clamp32(chip_mdegc, -43000, 127000) + GATEWAY_ZERO_DEGC_MK, 1,
                                           GATEWAY_CHIP_STEP_MK, 0, UINT16_MAX));
    data[7] = module->balancing_enabled ? GATEWAY_BALANCING_ENABLED : 0;
}

static uint8_t temperature_byte(const struct gateway_module *module, size_t input, bool old)
{
    int32_t mdegc = module->temperatures_mdegc[input];

    if (input >= module->temperature_count || !known(mdegc))
        return old ? GATEWAY_OLD_NO_TEMPERATURE : GATEWAY_NO_TEMPERATURE;
    return (uint8_t)(old ? steps(mdegc, 1, 1000, 0, 254) : steps(mdegc, 1, 1000, -127, 127));
}

static void encode_mux(const struct gateway_module *module, bool old, unsigned mux, uint8_t *data)
{
    data[0] = (uint8_t)mux;
    if (mux == GATEWAY_MUX_TEMPERATURES) {
        for (size_t i = 0; i < GATEWAY_TEMPERATURES; i++)
            data[1 + i] = temperature_byte(module, i, old);
    } else if (mux == GATEWAY_MUX_COUNTER) {
        data[1] = (uint8_t)module->balancing_mask;
        put_le16(data + 2, module->coulomb_samples);
        put_le32(data + 4, known(module->coulomb_count) ? (uint32_t)module->coulomb_count : 0);
    } else {
        for (unsigned i = 0, input = 3 * (mux - 1); i < 3 && input < GATEWAY_TEMPERATURES; i++, input++)
            (old ? put_be16 : put_le16)(data + 2 + 2 * i, cell_steps(module->analog_mv[input]));
    }
}

size_t gateway_encode_module(const struct gateway_module *module, enum gateway_layout layout, unsigned mux,
                             struct can_msg frames[GATEWAY_MODULE_FRAMES])
{
    bool old = layout == GATEWAY_LAYOUT_OLD;
    size_t count = old ? GATEWAY_MODULE_FRAMES - 1 : GATEWAY_MODULE_FRAMES;
    size_t cells = (size_t)min32(module->cell_count, old ? GATEWAY_OLD_CELLS : GATEWAY_CELLS);
    enum gateway_status status = module->status;
    int32_t sum_steps = 0;

    for (size_t i = 0; i < count; i++)
        frames[i] = (struct can_msg){ .id = (uint32_t)(GATEWAY_ID_HEADER + i), .length = 8 };
    for (size_t i = 0; i < cells; i++) {
        uint16_t cell = cell_steps(module->cells_mv[i]);

        put_be16(frames[1 + i / 4].data + 2 * (i % 4), cell);
        sum_steps += cell;
        if (!known(module->cells_mv[i]) && status == GATEWAY_STATUS_RUNNING)
            status = GATEWAY_STATUS_ERROR;
    }
    if (old)
        put_le32(frames[2].data + 4,
                 (uint32_t)steps(module->current_ma, 1, GATEWAY_CURRENT_STEP_MA, -INT32_MAX, INT32_MAX));
    encode_header(module, status, old, sum_steps, frames[0].data);
    encode_mux(module, old, mux, frames[count - 2].data);

    uint8_t *masks = frames[count - 1].data + 4;
    masks[0] = module->undervoltage_mask;
    masks[1] = module->overvoltage_mask;
    masks[2] = module->undertemperature_mask;
    masks[3] = module->overtemperature_mask;
    return count;
}

struct can_msg gateway_encode_io(enum gateway_layout layout, uint8_t inputs, uint8_t outputs)
{
    if (layout == GATEWAY_LAYOUT_OLD)
        return (struct can_msg){ GATEWAY_ID_IO, 8, { inputs, outputs } };
    return (struct can_msg){ GATEWAY_ID_IO, 8, { GATEWAY_IO_MUX, inputs, outputs } };
}

bool gateway_decode_io(const struct can_msg *msg, enum gateway_layout layout, uint8_t *ret_inputs,
                       uint8_t *ret_outputs)
{
    size_t at = layout == GATEWAY_LAYOUT_OLD ? 0 : 1;

    if (msg->id != GATEWAY_ID_IO || msg->length < at + 2 || (at > 0 && msg->data[0] != GATEWAY_IO_MUX))
        return false;
    *ret_inputs = msg->data[at];
    *ret_outputs = msg->data[at + 1];
    return true;
}
