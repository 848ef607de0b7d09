/* Inputs that are on at a fault. */
#include "firmware/drivers/auxiliary/auxiliary.h"
#include "firmware/drivers/device.h"

static const struct {
    uint8_t input, fault;
} wires[] = {
    { INPUT_MODULE_LOOP, FAULT_MODULE_LOOP },
    { INPUT_BATTERY_MONITOR, FAULT_BATTERY_MONITOR },
    { INPUT_WATER1, FAULT_WATER1 },
    { INPUT_WATER2, FAULT_WATER2 },
};

static void fault_inputs_read(struct device *device)
{
    for (size_t i = 0; i < ARRAY_SIZE(wires); i++)
        if (device->measurements->inputs & ROLE_BIT(wires[i].input))
            measurements_raise(device->measurements, wires[i].fault, PLACE_NONE);
}

const struct driver *fault_inputs_driver_for(const struct settings *settings, const struct board *board)
{
    static const struct driver driver = { .read = fault_inputs_read };

    for (unsigned input = 0; input < board->input_count; input++)
        for (size_t i = 0; i < ARRAY_SIZE(wires); i++)
            if (settings->input_roles[input] == wires[i].input)
                return &driver;
    return NULL;
}
