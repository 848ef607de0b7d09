/* A talker sends on a battery's bus, and nothing else does. A new one is a file here and a row in talker.c.
 * Every reload starts them afresh. */
#pragma once

#include <cjson/cJSON.h>
#include <linux/can.h>
#include <stdbool.h>
#include <stddef.h>

#include "common/can_msg.h"

#define TALKERS_MAX 8

struct battery;
struct pack_config;

/* Only `name` and `wanted` are required. */
struct talker {
    const char *name;
    bool (*wanted)(const struct pack_config *config);
    size_t size;              /* of `self`, which starts as zeros */
    struct can_filter filter; /* frames that it needs beyond the pack model's; zeros for none */
    void (*stop)(void *self);
    void (*receive)(void *self, struct battery *battery, const struct can_msg *msg, uint64_t now_ms);
    void (*tick)(void *self, struct battery *battery,
                 uint64_t now_ms); /* once a second, while the bus is open */
    /* For `packgatectl status`: an object with at least "up" and "detail", or NULL for nothing to say. */
    cJSON *(*report)(const void *self);
};

/* Ends with NULL. */
extern const struct talker *const talkers[TALKERS_MAX];

extern const struct talker keep_alive_talker, gateway_talker, balance_talker, controller_talker;
