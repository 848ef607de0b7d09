#include "daemon/talkers/balance_choice.h"

#include "common/number.h"

/* Beyond these lies a broken wire or a wrong scale, and bleeding towards it would drain the good cells. */
#define CELL_LOWEST_MV 2000
#define CELL_HIGHEST_MV 4500
#define SENSOR_LOWEST_MDEGC (-40000)
#define CHIP_HOT_MDEGC 85000

static const char *check_module(const struct gateway_module *module, const struct balance_limits *limits)
{
    bool has_temperature = false;

    /* An Extended Module's cells are listed as modules too, up to 255 of them. */
    if (module->index >= GATEWAY_PORT_MODULES)
        return "these modules are not behind a gateway";
    if (module->status != GATEWAY_STATUS_RUNNING || !known(module->cells_mv[0]))
        return "a module has no fresh readings";
    for (size_t i = 0; i < module->cell_count; i++)
        if (module->cells_mv[i] < CELL_LOWEST_MV || module->cells_mv[i] > CELL_HIGHEST_MV)
            return "a cell reads below 2 V or above 4.5 V";
    for (size_t i = 0; i < module->temperature_count; i++) {
        if (module->temperatures_mdegc[i] >= limits->max_mdegc)
            return "a module is too warm";
        has_temperature |= module->temperatures_mdegc[i] > SENSOR_LOWEST_MDEGC;
    }
    if (module->chip_temperature_mdegc >= CHIP_HOT_MDEGC)
        return "a module's chip is too hot";
    return has_temperature ? NULL : "a module has no temperature";
}

static const char *find_lowest(const struct pack_modules *modules, const struct balance_limits *limits,
                               int32_t *ret_lowest_mv)
{
    size_t listed = 0, expected = 0;
    int port = -1;

    *ret_lowest_mv = INT32_MAX;
    for (const struct gateway_module *module = modules->module; module < modules->module + modules->count;
         module++) {
        if (module->status == GATEWAY_STATUS_OFF)
            continue;
        const char *problem = check_module(module, limits);

        if (problem)
            return problem;
        listed++;
        expected += module->port != port ? module->count : 0;
        port = module->port;
        for (size_t i = 0; i < module->cell_count; i++)
            *ret_lowest_mv = min32(*ret_lowest_mv, module->cells_mv[i]);
    }
    return listed > 0 && listed == expected ? NULL : "not every module is running";
}

const char *balance_choose(const struct pack_modules *modules, const struct balance_limits *limits,
                           struct balance_choice *ret_choice)
{
    int32_t lowest_mv;
    const char *problem = find_lowest(modules, limits, &lowest_mv);

    *ret_choice = (struct balance_choice){ 0 };
    if (problem)
        return problem;
    const int32_t floor_mv = max32(limits->min_mv, lowest_mv + limits->gap_mv);

    for (const struct gateway_module *module = modules->module; module < modules->module + modules->count;
         module++) {
        ret_choice->switches_on |= module->balancing_mask != 0;
        for (size_t i = 0; module->port < GATEWAY_COMMAND_PORTS && i < module->cell_count; i++) {
            if (module->cells_mv[i] > floor_mv) {
                ret_choice->cells[module->port][module->index] |= (uint16_t)(1U << i);
                ret_choice->cell_count++;
            }
        }
    }
    return NULL;
}
