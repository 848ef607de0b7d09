/* The name that a user gives a battery on the GX, kept across restarts. */
#pragma once

#include "daemon/dbus/bus_item.h"
#include "daemon/service/battery.h"

/* Empty if there is none. */
void custom_name_load(const struct battery *battery, char name[CONFIG_LABEL_SIZE]);

/* Takes it from a SetValue call. An empty name brings the ini file's label back. */
enum set_result custom_name_set(const struct battery *battery, sd_bus_message *call,
                                char name[CONFIG_LABEL_SIZE]);
