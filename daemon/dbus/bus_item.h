/* The com.victronenergy.BusItem interface over a set of items. Each returns a negative errno on failure. */
#pragma once

#include "daemon/dbus/items.h"

#define BUS_ITEM_INTERFACE "com.victronenergy.BusItem"

/* What SetValue answers. */
enum set_result {
    SET_ACCEPTED,
    SET_READ_ONLY, /* or of the wrong type */
    SET_REFUSED,
};

/* Answers any call that only reads, and SetValue as read-only. Returns 0 for what it does not know. */
int bus_item_answer(sd_bus_message *call, const struct items *items);

/* Sends one ItemsChanged for all that changed, if anything did. */
int bus_item_announce(sd_bus *bus, struct items *items);
