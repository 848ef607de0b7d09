#pragma once

#include "daemon/dbus/items.h"
#include "daemon/service/battery.h"

/* One round: every path of a com.victronenergy.battery service. */
void battery_items_fill(struct items *items, const struct battery *battery, int32_t instance,
                        const char *custom_name);
