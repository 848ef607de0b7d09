#include "firmware/mcu/cortex-m/analog.h"

#include "firmware/mcu/chip.h"
#include "firmware/mcu/cortex-m/ticks.h"

#define FRESH_MS 10

static struct result {
    int32_t pin_uv;
    uint32_t started_ms;
    bool valid;
} results[ANALOG_INPUT_COUNT];

void analog_put(enum analog_input input, int32_t pin_uv, uint32_t started_ms)
{
    results[input] = (struct result){ pin_uv, started_ms, true };
}

enum analog_input analog_after(enum analog_input input)
{
    do
        input = (input + 1U) % ANALOG_INPUT_COUNT;
    while (!(this_board->analog_inputs & BIT(input)));
    return input;
}

int32_t hal_analog_uv(enum analog_input input)
{
    struct result *result = &results[input];

    if (ticks_ms - result->started_ms > FRESH_MS)
        result->valid = false;
    return result->valid ? result->pin_uv : UNKNOWN;
}
