#include "common/inverter/sender_protocol.h"

int32_t wire_steps(int32_t value, int32_t step, int32_t low, int32_t high, int32_t if_unknown)
{
    return known(value) ? clamp32(divide_rounded(value, step), low, high) : if_unknown;
}

uint16_t wire_current_limit(int32_t limit_ma, int32_t high)
{
    return limit_ma > 0 ? (uint16_t)clamp32(limit_ma / 100, 1, high) : 0;
}

int32_t wire_charge_voltage(const struct pack_report *report)
{
    int32_t voltage_mv = report->limits.charge_mv > 0 ? report->limits.charge_mv : report->voltage_mv;
    return voltage_mv > 0 ? max32(min32(voltage_mv / 100, UINT16_MAX - 1), 1) : UNKNOWN;
}

int32_t wire_discharge_voltage(const struct pack_report *report)
{
    int32_t voltage_mv = report->limits.discharge_mv;
    return voltage_mv > 0 ? min32((voltage_mv - 1) / 100 + 1, UINT16_MAX - 1) : 0;
}

int32_t wire_soc(const struct sender_options *options, const struct pack_report *report)
{
    bool may_charge = report->limits.charge_ma > 0, may_discharge = report->limits.discharge_ma > 0;

    if (options->force_soc && may_charge != may_discharge)
        return may_charge ? 0 : 10000;
    return wire_steps(report->soc_cpct, 1, 0, 10000, UNKNOWN);
}

uint32_t wire_flags(uint32_t conditions, const uint16_t *meanings, size_t count)
{
    uint32_t flags = 0;

    for (size_t bit = 0; bit < count; bit++)
        if (conditions & meanings[bit])
            flags |= UINT32_C(1) << bit;
    return flags;
}

static void queue_groups(struct sender *sender, unsigned groups)
{
    const struct sender_protocol *protocol = sender->options.protocol;

    for (unsigned i = 0; i < protocol->frame_count; i++)
        if (groups & GROUP_BIT(protocol->frames[i].group))
            sender->pending |= UINT32_C(1) << i;
}

void sender_receive(struct sender *sender, const struct can_msg *msg, uint32_t now_ms)
{
    int groups = sender->options.protocol->request(msg);

    if (groups == NOT_FROM_INVERTER)
        return;
    sender->heard = true;
    sender->silent = false;
    sender->heard_ms = now_ms;
    queue_groups(sender, (unsigned)groups);
}

static bool limit_cannot_wait(int32_t sent_ma, int32_t limit_ma)
{
    return (sent_ma > 0) != (limit_ma > 0) || limit_ma < sent_ma / 2;
}

static bool cannot_wait(const struct sender *sender, const struct pack_report *report)
{
    return report->alarms != sender->alarms || report->warnings != sender->warnings ||
           limit_cannot_wait(sender->charge_ma, report->limits.charge_ma) ||
           limit_cannot_wait(sender->discharge_ma, report->limits.discharge_ma);
}

static unsigned groups_due(struct sender *sender, const struct pack_report *report, uint32_t now_ms)
{
    const struct sender_protocol *protocol = sender->options.protocol;
    unsigned groups = sender->started ? 0 : GROUP_BIT(GROUP_IDENTITY);

    for (unsigned group = 0; group < SENDER_PERIODS && protocol->period_ms[group] > 0; group++) {
        uint32_t elapsed_ms = now_ms - sender->period_ms[group];
        bool early =
            group == GROUP_FAST && elapsed_ms >= protocol->least_gap_ms && cannot_wait(sender, report);

        if (sender->started && !early && elapsed_ms < protocol->period_ms[group])
            continue;
        sender->period_ms[group] = now_ms;
        groups |= GROUP_BIT(group);
    }
    sender->started = true;
    if (groups & GROUP_BIT(GROUP_FAST)) {
        sender->charge_ma = report->limits.charge_ma;
        sender->discharge_ma = report->limits.discharge_ma;
        sender->alarms = report->alarms;
        sender->warnings = report->warnings;
    }
    return groups;
}

size_t sender_step(struct sender *sender, const struct pack_report *report, uint32_t now_ms,
                   struct can_msg frames[SENDER_STEP_FRAMES])
{
    const struct sender_protocol *protocol = sender->options.protocol;
    size_t count = 0;

    if (protocol->waits_for_inverter && !sender->heard)
        return 0;
    if (sender->heard && now_ms - sender->heard_ms >= SENDER_SILENCE_MS)
        sender->silent = true;
    if (!protocol->polled)
        queue_groups(sender, groups_due(sender, report, now_ms));

    for (unsigned i = 0; sender->pending >> i != 0 && count < SENDER_STEP_FRAMES; i++) {
        if (!(sender->pending >> i & 1))
            continue;
        frames[count] = (struct can_msg){ .id = protocol->frames[i].id, .length = 8 };

        bool encoded = protocol->encode(&sender->options, report, protocol->frames[i].part, &frames[count]);
        if (encoded || protocol->polled)
            sender->pending &= ~(UINT32_C(1) << i);
        count += encoded;
    }
    return count;
}
