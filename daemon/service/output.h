/* An output publishes batteries, and knows nothing of CAN or of other outputs. A new one is a folder and a
 * row in output.c. No function may block. */
#pragma once

#include <cjson/cJSON.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SERVICE_OUTPUTS_MAX 8

struct battery;
struct config;
struct service;

struct output {
    const char *name;
    bool (*wanted)(const struct config *config);
    /* A reload restarts the output only if these bytes of struct config changed. */
    size_t config_offset, config_size;
    bool hides_members; /* of a bank */

    /* For the whole output; all three may be NULL. `start` returns `self`, or NULL without memory. */
    void *(*start)(struct service *service);
    void (*stop)(void *self);
    void (*tick)(void *self, uint64_t now_ms); /* once a second, after the batteries were published */

    /* For each battery; all may be NULL. `attach` returns the output's view of it, or NULL without memory. */
    void *(*attach)(void *self, struct battery *battery);
    void (*detach)(void *view);
    /* The battery's state was read anew: once a second, and at once with `urgent` for an alarm or the like.
     */
    void (*publish)(void *view, bool urgent, uint64_t now_ms);
    void (*tend)(void *view, uint64_t now_ms); /* once a second: for connections and retries */
    /* For `packgatectl status`: an object with at least "up" and "detail". */
    cJSON *(*report)(const void *view);
};

/* Ends with NULL. */
extern const struct output *const outputs[SERVICE_OUTPUTS_MAX];
