#include "daemon/bank/bank.h"

#include <stdlib.h>

static const char *const presence_names[] = { "open", "connected", "silent" };

bool bank_configure(struct battery *battery)
{
    if (!battery->bank)
        battery->bank = calloc(1, sizeof *battery->bank);
    if (!battery->bank)
        return false;
    combiner_forget(&battery->bank->combiner);
    return bank_inverter_configure(battery);
}

void bank_free(struct bank *bank)
{
    if (bank)
        bank_inverter_stop(&bank->inverter);
    free(bank);
}

static bool all_connected(const struct battery *battery)
{
    return battery->state.values.number[READING_MODULES_OFFLINE] == 0;
}

static void log_members(struct battery *battery)
{
    const struct bank_config *config = &battery->config.bank;
    char buffer[sizeof battery->bank->log.latest - CONFIG_NAME_SIZE - 2];
    struct text text = text_in(buffer, sizeof buffer);

    for (size_t i = 0; i < config->member_count; i++) {
        const enum presence presence = battery->bank->combiner.member[i].presence;

        if (presence == PACK_CONNECTED)
            continue;
        text_add(&text, text.length ? ", " : "");
        text_add(&text, config->members[i]);
        text_add(&text, " is ");
        text_add(&text, presence_names[presence]);
    }
    log_change(&battery->bank->log, text.length ? LOG_WARNING : LOG_NOTICE, "%s: %s", battery->config.name,
               text.length ? buffer : "all packs are connected");
}

static bool fell(int32_t before_ma, int32_t now_ma)
{
    return known(before_ma) && now_ma < before_ma - before_ma / 20;
}

bool bank_read(struct battery *battery, uint64_t now_ms)
{
    const struct bank_config *config = &battery->config.bank;
    const struct bank_rules rules = { config->min_packs,
                                      { config->charge_max_ma, config->discharge_max_ma } };
    const int32_t *number = battery->state.values.number;
    const int32_t charge_ma = number[READING_CHARGE_CURRENT_LIMIT_MA];
    const int32_t discharge_ma = number[READING_DISCHARGE_CURRENT_LIMIT_MA];
    struct bank *bank = battery->bank;
    struct bank_member members[BANK_PACKS_MAX];

    for (size_t i = 0; i < config->member_count; i++) {
        const struct battery *member = service_find_battery(battery->service, config->members[i]);

        if (!member)
            return false; /* out of memory, and about to exit */
        members[i] = (struct bank_member){ config->members[i], &member->state };
        if (member->state.controller.pages & PAGE_BIT(PAGE_HOTTEST))
            bank->inverter.cells_in_series = member->state.controller.status.report.cells_in_series;
    }
    combine(&bank->combiner, &rules, members, config->member_count, now_ms, &battery->state);
    if (bank->combiner.started)
        log_members(battery);
    return fell(charge_ma, number[READING_CHARGE_CURRENT_LIMIT_MA]) ||
           fell(discharge_ma, number[READING_DISCHARGE_CURRENT_LIMIT_MA]);
}

void bank_add_reports(const struct battery *battery, cJSON *links)
{
    const struct bank *bank = battery->bank;
    cJSON *report = report_json(all_connected(battery), &bank->log);
    cJSON *members = cJSON_AddObjectToObject(report, "members");

    for (size_t i = 0; bank->combiner.started && i < battery->config.bank.member_count; i++)
        cJSON_AddStringToObject(members, battery->config.bank.members[i],
                                presence_names[bank->combiner.member[i].presence]);
    cJSON_AddItemToObjectCS(links, "packs", report);
    if (bank->inverter.timer)
        cJSON_AddItemToObjectCS(
            links, "inverter",
            report_json(bank->inverter.sender.heard && !bank->inverter.sender.silent, &bank->inverter.log));
}
