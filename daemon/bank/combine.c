#include "daemon/bank/combine.h"

#include <string.h>

#include "daemon/pack/limits.h"

#define LOST BMS_ALARM_BIT(BMS_ALARM_COMMUNICATION_LOST)
/* More than a sensor's offset, for longer than its reading takes to follow the contactors. */
#define STUCK_MA 2000
#define STUCK_MS 3000

static const struct direction {
    enum reading_id limit, reason, blocking;
    int32_t sign;
} directions[2] = {
    { READING_CHARGE_CURRENT_LIMIT_MA, READING_CHARGE_LIMIT_REASON, READING_MODULES_BLOCKING_CHARGE, 1 },
    { READING_DISCHARGE_CURRENT_LIMIT_MA, READING_DISCHARGE_LIMIT_REASON, READING_MODULES_BLOCKING_DISCHARGE,
      -1 },
};

struct round {
    struct combiner *combiner;
    const struct bank_rules *rules;
    const struct bank_member *members;
    size_t count;
    uint64_t now_ms;
    uint32_t heard, connected; /* a bit for each member */
    struct telemetry *values;
};

/* Only a packgate controller tells. Any other battery may be closed, whatever its limits. */
static bool says_it_is_open(const struct pack_snapshot *state)
{
    const uint32_t closed_states = 1U << STATE_DRIVE | 1U << STATE_CHARGE | 1U << STATE_RUNNING |
                                   1U << STATE_UNLOADING | 1U << STATE_GATEWAY;
    const struct pack_report *report = &state->controller.status.report;
    const int32_t *number = state->values.number;

    return state->controller.online && report->state < STATE_INIT && !(closed_states >> report->state & 1) &&
           number[READING_CONTACTOR_POSITIVE] == 0 && !(report->faults & FAULT_BIT(FAULT_CONTACTOR_WELDED)) &&
           number[READING_CHARGE_CURRENT_LIMIT_MA] <= 0 && number[READING_DISCHARGE_CURRENT_LIMIT_MA] <= 0;
}

static enum presence presence_of(struct member_memory *memory, const struct pack_snapshot *state,
                                 uint64_t now_ms)
{
    const int32_t *number = state->values.number;

    if (!state->values.online || (state->values.alarms & LOST)) {
        memory->flowing = false;
        return PACK_SILENT;
    }
    const bool open = says_it_is_open(state);
    const bool flowing = open && number[READING_CONTACTOR_PRECHARGE] == 0 &&
                         known(number[READING_CURRENT_MA]) && abs32(number[READING_CURRENT_MA]) >= STUCK_MA;

    if (flowing && !memory->flowing)
        memory->flowing_from_ms = now_ms;
    memory->flowing = flowing;
    /* It stays so when the current has stopped, since our own zero limits stop it. */
    memory->stuck = open && (memory->stuck || (flowing && now_ms - memory->flowing_from_ms >= STUCK_MS));
    memory->charge_mv = number[READING_CHARGE_VOLTAGE_LIMIT_MV];
    memory->discharge_mv = number[READING_DISCHARGE_VOLTAGE_LIMIT_MV];
    return open && !memory->stuck ? PACK_OPEN : PACK_CONNECTED;
}

static void set_reason(const struct round *round, const struct direction *direction, const char *reason)
{
    telemetry_set_text(round->values, direction->reason, reason, strlen(reason), round->now_ms);
}

static void blame_pack(const struct round *round, const struct direction *direction, size_t index)
{
    const struct telemetry *values = &round->members[index].state->values;
    const char *reason = telemetry_text(values, direction->reason);

    if (round->combiner->member[index].presence == PACK_SILENT)
        reason = "silent";
    else if (round->combiner->member[index].stuck)
        reason = "not_open";
    else if (!telemetry_known(values, direction->limit))
        reason = "no_reading";
    combine_set_text(round->values, direction->reason, round->members[index].name,
                     reason[0] ? reason : "limit", round->now_ms);
}

static void combine_limit(const struct round *round, size_t way)
{
    const struct direction *direction = &directions[way];
    struct sharing *sharing = &round->combiner->sharing[way];
    struct sharing_pack packs[BANK_PACKS_MAX] = { 0 };
    int32_t blocking = 0;
    bool any_given = false;

    for (size_t i = 0; i < round->count; i++) {
        const int32_t *number = round->members[i].state->values.number,
                      current_ma = number[READING_CURRENT_MA];

        /* A missing limit counts as zero, since to an inverter unknown means unlimited. */
        packs[i] =
            (struct sharing_pack){ round->combiner->member[i].presence, max32(number[direction->limit], 0),
                                   known(current_ma) ? current_ma * direction->sign : UNKNOWN,
                                   number[READING_CAPACITY_MAH] };
        any_given |= limits_given(&round->members[i].state->values);
        blocking += (round->heard >> i & 1) && number[direction->limit] == 0;
    }
    int32_t limit_ma = sharing_step(sharing, packs, round->count, round->now_ms);

    if (!any_given)
        return;
    if (__builtin_popcount(round->connected) < round->rules->min_packs || sharing->tightest >= round->count) {
        sharing->limit_ma = limit_ma = 0;
        set_reason(round, direction, "too_few_packs");
    } else if (known(round->rules->max_ma[way]) && limit_ma >= round->rules->max_ma[way]) {
        /* The shares are measured near the limit that the inverter really has. */
        sharing->limit_ma = limit_ma = round->rules->max_ma[way];
        set_reason(round, direction, "maximum");
    } else if (sharing->rising) {
        set_reason(round, direction, "rising");
    } else {
        blame_pack(round, direction, sharing->tightest);
    }
    telemetry_set(round->values, direction->limit, limit_ma, round->now_ms);
    telemetry_set(round->values, direction->blocking, round->heard ? blocking : UNKNOWN, round->now_ms);
}

static void combine_voltage_limits(const struct round *round, uint32_t chosen)
{
    int32_t charge_mv = UNKNOWN, discharge_mv = UNKNOWN;

    for (size_t i = 0; i < round->count; i++) {
        const struct member_memory *memory = &round->combiner->member[i];
        const bool counts = round->heard && ((chosen >> i & 1) || round->combiner->sharing[0].pack[i].holds);
        /* With none heard, each pack's own limit lasts a little longer, and so does ours. */
        const int32_t own_mv = round->members[i].state->values.number[READING_CHARGE_VOLTAGE_LIMIT_MV];
        const int32_t limit_mv = counts ? memory->charge_mv : round->heard ? UNKNOWN : own_mv;

        if (known(limit_mv) && (!known(charge_mv) || limit_mv < charge_mv))
            charge_mv = limit_mv;
        if (counts)
            discharge_mv = max32(discharge_mv, memory->discharge_mv);
    }
    telemetry_set(round->values, READING_CHARGE_VOLTAGE_LIMIT_MV, charge_mv, round->now_ms);
    telemetry_set(round->values, READING_DISCHARGE_VOLTAGE_LIMIT_MV, discharge_mv, round->now_ms);
}

/* An inverter stops for an alarm. That of a pack which has left is only a warning for the rest. */
static void combine_alarms(const struct round *round, uint32_t chosen)
{
    struct telemetry *values = round->values;

    values->alarms = round->heard ? 0 : LOST;
    for (size_t i = 0; i < round->count; i++) {
        const struct telemetry *member = &round->members[i].state->values;

        values->alarms_reported |= member->alarms_reported;
        values->alarms |= chosen >> i & 1 ? member->alarms : 0;
        values->warnings |= member->warnings | (chosen >> i & 1 ? 0 : member->alarms);
        values->warnings |= round->heard >> i & 1 ? 0 : LOST;
    }
    values->warnings &= round->heard ? UINT32_MAX : 0;
}

/* Whether a pack has yet to be heard, or to be given up on, since the daemon started. */
static bool too_early(const struct bank_member *members, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!members[i].state->values.online && !members[i].state->values.alarms)
            return true;
    return false;
}

void combine(struct combiner *combiner, const struct bank_rules *rules, const struct bank_member *members,
             size_t count, uint64_t now_ms, struct pack_snapshot *ret_state)
{
    struct telemetry *values = &ret_state->values;
    struct round round = { combiner, rules, members, count, now_ms, .values = values };

    *ret_state = (struct pack_snapshot){ .now_ms = now_ms,
                                         .heard_ms = TELEMETRY_NEVER,
                                         .next_expiry_ms = TELEMETRY_NEVER };
    telemetry_clear(values);
    combiner->started |= !too_early(members, count);
    if (!combiner->started)
        return;
    for (size_t i = 0; i < count; i++) {
        const uint64_t heard_ms = members[i].state->heard_ms;
        const enum presence presence = presence_of(&combiner->member[i], members[i].state, now_ms);

        combiner->member[i].presence = presence;
        round.heard |= (uint32_t)(presence != PACK_SILENT) << i;
        round.connected |= (uint32_t)(presence == PACK_CONNECTED) << i;
        if (heard_ms != TELEMETRY_NEVER &&
            (values->heard_ms == TELEMETRY_NEVER || heard_ms > values->heard_ms))
            ret_state->heard_ms = values->heard_ms = heard_ms;
    }
    const uint32_t chosen = round.connected ? round.connected : round.heard;
    const int32_t connected = __builtin_popcount(round.connected);

    values->online = round.heard != 0;
    combine_readings(members, count, chosen, now_ms, values);
    combine_limit(&round, 0);
    combine_limit(&round, 1);
    combine_voltage_limits(&round, chosen);
    combine_alarms(&round, chosen);
    telemetry_set(values, READING_MODULES_ONLINE, values->online ? connected : UNKNOWN, now_ms);
    telemetry_set(values, READING_MODULES_OFFLINE, values->online ? (int32_t)count - connected : UNKNOWN,
                  now_ms);
    telemetry_set_text(values, READING_MANUFACTURER, "packgate", strlen("packgate"), now_ms);
    telemetry_set_text(values, READING_PRODUCT, "bank", strlen("bank"), now_ms);
    pack_derive(values);
}

void combiner_forget(struct combiner *combiner)
{
    for (size_t i = 0; i < BANK_PACKS_MAX; i++) {
        combiner->sharing[0].pack[i].holds = combiner->sharing[1].pack[i].holds = false;
        combiner->member[i].stuck = false;
    }
}
