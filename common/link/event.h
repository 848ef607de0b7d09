/* The flight recorder's events, as the controller stores them and as it sends them: a series of words. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "common/choice.h"
#include "common/pack_report.h"

/* clang-format off */
#define EVENT_KINDS(X)                                                                                       \
    X(EVENT_BOOT, "boot")                   /* code: the reset cause */                                      \
    X(EVENT_STATE, "state")                 /* code: the new state */                                        \
    X(EVENT_FAULT, "fault")                 /* code: the fault; detail: its place */                         \
    X(EVENT_TRIP, "trip")                   /* the same, for a fault that disconnects; with readings */      \
    X(EVENT_FAULT_CLEARED, "fault_cleared")                                                                  \
    X(EVENT_SETTINGS, "settings")           /* code: how many changed; detail: the id of the first */        \
    X(EVENT_FAULT_RESET, "fault_reset")                                                                      \
    X(EVENT_CLOCK_SET, "clock_set")                                                                          \
    X(EVENT_REQUEST, "request")             /* code: enum link_request; detail: 1 made, 0 ended */           \
    X(EVENT_OUTPUT_CHECK, "output_check")                                                                    \
    X(EVENT_LOST, "lost")                   /* detail: how many */

enum event_kind { EVENT_KINDS(CHOICE_ENUM) EVENT_KIND_COUNT };
/* clang-format on */

#define EVENT_WORDS 5
#define EVENT_SAMPLE_WORDS 7
#define EVENT_SAMPLES_MAX 11
#define EVENT_WORDS_MAX (EVENT_WORDS + EVENT_SAMPLES_MAX * EVENT_SAMPLE_WORDS)

struct event {
    uint8_t kind, code;
    uint16_t detail;
    uint32_t boot_count;
    uint32_t uptime_s;
    uint32_t utc_s;             /* 0: the clock was not set */
    uint16_t uptime_ms, utc_ms; /* of that second */
};

/* A trip's words are followed by these, oldest first. Any int32_t may be UNKNOWN. */
struct event_sample {
    uint16_t at_ms; /* the low bits of the controller's clock; the last sample is of the trip itself */
    int32_t voltage_mv, current_ma, link_mv;
    int32_t cell_min_mv, cell_max_mv, temperature_min_dc, temperature_max_dc;
    int32_t charge_limit_da, discharge_limit_da; /* in 0.1 A */
    int32_t soc_cpct;
};

void event_encode(const struct event *event, uint32_t ret_words[EVENT_WORDS]);
struct event event_decode(const uint32_t words[EVENT_WORDS]);

void event_sample_encode(const struct pack_report *report, uint32_t now_ms,
                         uint32_t ret_words[EVENT_SAMPLE_WORDS]);
struct event_sample event_sample_decode(const uint32_t words[EVENT_SAMPLE_WORDS]);
