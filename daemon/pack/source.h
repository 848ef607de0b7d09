/* A source turns one family of frames into readings. Adding one is a file and a row in model.c's table. */
#pragma once

#include "daemon/pack/model.h"

#define SOURCE_RANGES_MAX 8

/* Inclusive, with CAN_MSG_EXTENDED where it applies. */
struct source_range {
    uint32_t first, last;
};

/* One reading of the model, passed from source to source. */
struct source_reading {
    const struct pack_options *options;
    struct freshness freshness;
    struct telemetry *values;
    struct controller_view *controller;
    struct pack_modules *modules; /* may be NULL */
    const char *advice;
};

struct pack_source {
    size_t state_size; /* the state starts as zeros */
    /* The IDs that it wants with these options. A source that wants none is not read either. */
    size_t (*ranges)(const struct pack_options *options, struct source_range ranges[SOURCE_RANGES_MAX]);
    /* The hot path: store the frame, and leave decoding to `read`. */
    enum frame_news (*receive)(void *state, const struct pack_options *options, const struct can_msg *msg,
                               uint64_t now_ms);
    /* Judges every age through `freshness`. What it sets replaces what the sources before it gave. */
    void (*read)(const void *state, struct source_reading *reading);
};

extern const struct pack_source lv_source, byd_source, pylon_hv_source, extmodule_source, gateway_source;
extern const struct pack_source controller_source;

/* For a source's own queries. NULL if it is not in the table. */
void *pack_model_source_state(const struct pack_model *model, const struct pack_source *source);

/* Reconciles limits and permissions, and fills in what follows from other readings. Also for values that were
 * combined from several packs. */
void pack_derive(struct telemetry *values);
