#include "firmware/app/plan.h"

#include "common/gateway/frames.h"
#include "common/link/protocol.h"
#include "firmware/app/wiring.h"
#include "firmware/core/accessories/relays.h"
#include "firmware/core/soc/soc.h"

#define DEFAULT_KBPS 500
#define LOAD_MAX_PERCENT 80

/* Drivers run in this order: the cells', these, and the board's own. */
static driver_selector *const common_selectors[] = {
    thermistor_driver_for, current_driver_for,  link_voltage_driver_for,    pilot_driver_for,
    charger_driver_for,    inverter_driver_for, extended_frames_driver_for,
};

struct port_use {
    const struct setting *user, *exclusive_user, *rate_user, *heaviest_user;
    uint32_t bits_per_s, heaviest_bits_per_s;
};

struct planner {
    const struct board *board;
    struct settings *settings;
    struct plan *plan;
    struct port_use ports[CAN_PORTS_MAX];
    size_t arena_bytes;
};

static struct refusal add_routes(struct plan *plan, const struct bus_claim *claim, uint8_t driver)
{
    const unsigned others = plan->route_count;

    for (const struct id_range *ids = claim->ids; ids < claim->ids + BUS_CLAIM_RANGES; ids++) {
        if (!ids->first && !ids->last)
            continue;
        for (const struct route *other = plan->routes; other < plan->routes + others; other++)
            if (other->port == claim->port && ids->first <= other->ids.last && other->ids.first <= ids->last)
                return (struct refusal){ REFUSAL_IDS, other->setting_id, claim->setting->id };
        if (plan->route_count == PLAN_ROUTES_MAX)
            return refuse(REFUSAL_TOO_LARGE, claim->setting, NULL);
        plan->routes[plan->route_count++] = (struct route){ *ids, claim->port, driver, claim->setting->id };
    }
    return ACCEPTED;
}

static void add_load(struct port_use *port, const struct setting *user, uint32_t bits_per_s)
{
    port->bits_per_s += bits_per_s;
    if (bits_per_s >= port->heaviest_bits_per_s) {
        port->heaviest_bits_per_s = bits_per_s;
        port->heaviest_user = user;
    }
}

static struct refusal add_claim(struct planner *planner, const struct bus_claim *claim, uint8_t driver)
{
    if (claim->port >= planner->board->can_ports)
        return refuse(REFUSAL_BOARD_LACKS, claim->setting, NULL);
    struct port_use *port = &planner->ports[claim->port];
    int32_t *kbps = &planner->settings->can_kbps[claim->port];

    if (port->exclusive_user)
        return refuse(REFUSAL_FOREIGN_FRAMES, port->exclusive_user, claim->setting);
    if (claim->exclusive && port->user)
        return refuse(REFUSAL_FOREIGN_FRAMES, claim->setting, port->user);
    if (claim->kbps && known(*kbps) && claim->kbps != *kbps)
        return refuse(REFUSAL_BIT_RATES, port->rate_user, claim->setting);
    if (claim->kbps && !known(*kbps)) {
        *kbps = claim->kbps;
        port->rate_user = claim->setting;
    }
    port->user = claim->setting;
    port->exclusive_user = claim->exclusive ? claim->setting : NULL;
    add_load(port, claim->setting,
             claim->frames_per_s *
                 (claim->ids[0].first & CAN_MSG_EXTENDED ? CAN_EXTENDED_FRAME_BITS : CAN_FRAME_BITS));
    return add_routes(planner->plan, claim, driver);
}

static struct refusal add_driver(struct planner *planner, driver_selector *selector)
{
    const struct driver *driver = selector ? selector(planner->settings, planner->board) : NULL;
    struct plan *plan = planner->plan;
    struct bus_claim claim = { 0 };
    struct refusal refusal = ACCEPTED;

    if (!driver)
        return ACCEPTED;
    if (driver->check)
        refusal = driver->check(planner->settings, planner->board, &claim);
    if (!refusal.reason && claim.setting)
        refusal = add_claim(planner, &claim, plan->driver_count);
    if (refusal.reason)
        return refusal;
    if (plan->driver_count == PLAN_DRIVERS_MAX ||
        planner->arena_bytes + driver->state_size > PLAN_ARENA_BYTES)
        return refuse(REFUSAL_TOO_LARGE, claim.setting, NULL);
    plan->drivers[plan->driver_count++] =
        (struct planned_driver){ driver, (uint16_t)planner->arena_bytes, claim.port };
    planner->arena_bytes += (driver->state_size + 7U) & ~7U;
    return ACCEPTED;
}

static struct refusal add_telemetry(struct planner *planner)
{
    const struct bus_claim claim = {
        .setting = SETTING(telemetry_port),
        .port = (uint8_t)planner->settings->telemetry_port,
        .frames_per_s = LINK_STATUS_FRAMES_PER_S,
        .ids = { { LINK_ID_COMMAND, LINK_ID_LAST }, { GATEWAY_ID_HEADER, GATEWAY_ID_LAST } },
    };

    return claim.port == USE_NO_PORT ? ACCEPTED : add_claim(planner, &claim, PLAN_NO_DRIVER);
}

static struct refusal settle_port(struct planner *planner, unsigned index)
{
    struct port_use *port = &planner->ports[index];
    int32_t *kbps = &planner->settings->can_kbps[index];

    if (!known(*kbps))
        *kbps = DEFAULT_KBPS;
    if (*kbps != 125 && *kbps != 250 && *kbps != 500 && *kbps != 800 && *kbps != 1000)
        return refuse(REFUSAL_OUT_OF_RANGE, SETTING(can_kbps) + index, NULL);
    const uint32_t percent_bits_per_s = (uint32_t)*kbps * 10;

    if (planner->settings->telemetry_port == (int32_t)index)
        add_load(port, SETTING(telemetry_load_percent),
                 percent_bits_per_s * (uint32_t)planner->settings->telemetry_load_percent);
    if (port->bits_per_s > percent_bits_per_s * LOAD_MAX_PERCENT)
        return refuse(REFUSAL_BUS_LOAD, port->heaviest_user, NULL);
    /* A gateway takes its commands on either port. */
    const bool listens = planner->settings->mode == MODE_GATEWAY && index < planner->board->can_ports;

    planner->plan->kbps[index] = port->user || listens ? (uint16_t)*kbps : 0;
    return ACCEPTED;
}

struct refusal plan_make(const struct board *board, const struct settings *stored,
                         struct settings *ret_effective, struct plan *ret_plan)
{
    struct planner planner = { .board = board, .settings = ret_effective, .plan = ret_plan };
    struct refusal refusal = settings_check(stored, ret_effective);

    *ret_plan = (struct plan){ 0 };
    for (unsigned i = 0; i < CAN_PORTS_MAX; i++)
        planner.ports[i].rate_user = SETTING(can_kbps) + i;
    if (!refusal.reason)
        refusal = wiring_resolve(board, ret_effective);
    if (!refusal.reason)
        refusal = relays_check(ret_effective);
    if (!refusal.reason)
        refusal = soc_check(ret_effective);
    if (!refusal.reason)
        refusal = add_driver(&planner, board->cells);
    for (size_t i = 0; !refusal.reason && i < ARRAY_SIZE(common_selectors); i++)
        refusal = add_driver(&planner, common_selectors[i]);
    for (size_t i = 0; !refusal.reason && board->selectors && board->selectors[i]; i++)
        refusal = add_driver(&planner, board->selectors[i]);
    if (!refusal.reason)
        refusal = add_telemetry(&planner);
    for (unsigned i = 0; !refusal.reason && i < CAN_PORTS_MAX; i++)
        refusal = settle_port(&planner, i);
    return refusal;
}

void plan_unconfigured(struct plan *ret_plan)
{
    *ret_plan = (struct plan){ .kbps = { DEFAULT_KBPS } };
}
