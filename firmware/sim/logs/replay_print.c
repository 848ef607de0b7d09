#include "firmware/sim/logs/replay_print.h"

#include <stdio.h>

#define MODULES_PER_PORT 15

static bool any_sample(const struct channel *channels, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        if (channels[i].samples[0] != CHANNEL_EMPTY)
            return true;
    return false;
}

static void print_number(int32_t value, unsigned decimals)
{
    char digits[16];
    struct text text = text_in(digits, sizeof digits);

    if (known(value))
        text_add_short(&text, value, decimals);
    fputs(known(value) ? digits : "null", stdout);
}

static void print_channels(const char *key, const struct channel *channels, unsigned count, int32_t lowest,
                           unsigned decimals)
{
    printf(", \"%s\": [", key);
    for (unsigned i = 0; i < count; i++) {
        fputs(i ? ", " : "", stdout);
        print_number(channels[i].samples[0] >= lowest ? channels[i].samples[0] : UNKNOWN, decimals);
    }
    putchar(']');
}

static int32_t voltage_mv(const struct module *module)
{
    int32_t sum_mv = 0;

    if (known(module->voltage_mv))
        return module->voltage_mv;
    for (unsigned i = 0; i < module->cell_set.count; i++) {
        if (module->cells[i].samples[0] == CHANNEL_EMPTY)
            return UNKNOWN;
        sum_mv += module->cells[i].samples[0];
    }
    return sum_mv;
}

static void print_modules(const struct measurements *measurements, uint64_t wanted)
{
    const char *separator = "";

    for (unsigned i = 0; i < measurements->module_count; i++) {
        const struct module *module = &measurements->modules[i];

        if (!(wanted >> i & 1) || !(any_sample(module->cells, module->cell_set.count) ||
                                    any_sample(module->sensors, module->sensor_set.count)))
            continue;
        printf("%s{\"port\": %u, \"index\": %u, \"voltage_v\": ", separator, i / MODULES_PER_PORT + 1,
               i % MODULES_PER_PORT + 1);
        print_number(voltage_mv(module), 3);
        print_channels("cells_mv", module->cells, module->cell_set.count, CHANNEL_EMPTY + 1, 0);
        print_channels("temperatures_c", module->sensors, module->sensor_set.count, SENSOR_PLAUSIBLE_DC, 1);
        putchar('}');
        separator = ", ";
    }
}

static void print_faults(uint64_t faults, const uint16_t *places)
{
    const char *separator = "";

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        char words[100];
        struct text text = text_in(words, sizeof words);

        if (!(faults & FAULT_BIT(id)))
            continue;
        text_add(&text, fault_table[id].name);
        if (places)
            fault_add_place(&text, id, places[id]);
        printf("%s\"%s\"", separator, words);
        separator = ", ";
    }
}

void replay_print(const struct measurements *measurements, uint64_t modules, uint64_t faults,
                  const uint16_t places[FAULT_COUNT])
{
    fputs("{\"modules\": [", stdout);
    print_modules(measurements, modules);
    fputs("], \"faults\": [", stdout);
    print_faults(faults, NULL);
    fputs("], \"fault_places\": [", stdout);
    print_faults(faults, places);
    puts("]}");
}
