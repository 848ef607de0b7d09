/* Packs in parallel. A bank is a battery like any other, whose state comes from its members and whose bus, if
 * it has one, leads to an inverter. */
#pragma once

#include "daemon/bank/combine.h"
#include "daemon/bank/inverter.h"
#include "daemon/service/service.h"

struct bank {
    struct combiner combiner;
    struct bank_inverter inverter;
    struct log_subject log;
};

/* Makes `battery->bank` if need be. False without memory. */
bool bank_configure(struct battery *battery);
void bank_free(struct bank *bank);

/* Sets the battery's state from its members'. Returns whether a limit fell too far to wait for the tick. */
bool bank_read(struct battery *battery, uint64_t now_ms);

/* Adds "packs", and "inverter" if there is one, to the links of `packgatectl status`. */
void bank_add_reports(const struct battery *battery, cJSON *links);
