#include "daemon/pack/model.h"

#include <linux/can.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/pack/limits.h"

/* In the order of reading. Of two that want one ID, the later gets it. */
static const struct pack_source *const sources[] = {
    &lv_source, &byd_source, &pylon_hv_source, &gateway_source, &extmodule_source, &controller_source,
};

#define SOURCE_COUNT ARRAY_SIZE(sources)
#define NO_SOURCE UINT8_MAX

struct source_use {
    void *state;
    size_t range_count;
    struct source_range ranges[SOURCE_RANGES_MAX];
};

struct pack_model {
    struct pack_options options;
    uint64_t created_ms;
    uint64_t silent_from_ms; /* a frame after this brings the pack back */
    struct source_use uses[SOURCE_COUNT];
    uint8_t source_of_id[CAN_SFF_MASK + 1];
};

struct pack_model *pack_model_new(const struct pack_options *options, uint64_t now_ms)
{
    struct pack_model *model = calloc(1, sizeof *model);
    if (!model)
        return NULL;

    for (size_t i = 0; i < SOURCE_COUNT; i++) {
        model->uses[i].state = calloc(1, sources[i]->state_size);
        if (!model->uses[i].state) {
            pack_model_free(model);
            return NULL;
        }
    }
    model->created_ms = now_ms;
    pack_model_set_options(model, options);
    return model;
}

void pack_model_free(struct pack_model *model)
{
    for (size_t i = 0; model && i < SOURCE_COUNT; i++)
        free(model->uses[i].state);
    free(model);
}

void pack_model_set_options(struct pack_model *model, const struct pack_options *options)
{
    model->options = *options;
    memset(model->source_of_id, NO_SOURCE, sizeof model->source_of_id);

    for (size_t i = 0; i < SOURCE_COUNT; i++) {
        struct source_use *use = &model->uses[i];
        struct source_use before = *use;

        use->range_count = sources[i]->ranges(options, use->ranges);
        if (before.range_count > 0 && (use->range_count != before.range_count ||
                                       memcmp(use->ranges, before.ranges, sizeof use->ranges) != 0))
            memset(use->state, 0, sources[i]->state_size);
        for (size_t r = 0; r < use->range_count; r++)
            for (uint32_t id = use->ranges[r].first; id <= use->ranges[r].last && id <= CAN_SFF_MASK; id++)
                model->source_of_id[id] = (uint8_t)i;
    }
}

static size_t source_of_extended_id(const struct pack_model *model, uint32_t id)
{
    for (size_t i = SOURCE_COUNT; i-- > 0;)
        for (size_t r = 0; r < model->uses[i].range_count; r++)
            if (id >= model->uses[i].ranges[r].first && id <= model->uses[i].ranges[r].last)
                return i;
    return NO_SOURCE;
}

enum pack_news pack_model_receive(struct pack_model *model, const struct can_msg *msg, uint64_t now_ms)
{
    size_t source =
        msg->id <= CAN_SFF_MASK ? model->source_of_id[msg->id] : source_of_extended_id(model, msg->id);
    if (source >= SOURCE_COUNT)
        return PACK_NEWS_NONE;

    enum frame_news news = sources[source]->receive(model->uses[source].state, &model->options, msg, now_ms);
    if (news == FRAME_NEWS_NONE)
        return PACK_NEWS_NONE;

    bool back = now_ms >= model->silent_from_ms;
    model->silent_from_ms = model->options.timeout_ms ? now_ms + model->options.timeout_ms : TELEMETRY_NEVER;
    return back || news == FRAME_NEWS_URGENT ? PACK_NEWS_URGENT : PACK_NEWS_VALUES;
}

void pack_model_read(const struct pack_model *model, uint64_t now_ms, struct pack_snapshot *state,
                     struct pack_modules *modules)
{
    struct source_reading reading = {
        .options = &model->options,
        .freshness = { now_ms, model->options.timeout_ms, TELEMETRY_NEVER },
        .values = &state->values,
        .controller = &state->controller,
        .modules = modules,
    };

    telemetry_clear(&state->values);
    state->controller = (struct controller_view){ 0 };
    if (modules) {
        modules->count = 0;
        modules->resistances.any = false;
    }
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (model->uses[i].range_count > 0)
            sources[i]->read(model->uses[i].state, &reading);
    limits_stop_if_silent(&reading, model->created_ms);
    limits_fill_missing(&reading);
    pack_derive(&state->values);

    state->now_ms = now_ms;
    state->heard_ms = state->values.heard_ms;
    state->next_expiry_ms = reading.freshness.next_expiry_ms;
    state->advice = reading.advice;
}

void *pack_model_source_state(const struct pack_model *model, const struct pack_source *source)
{
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (sources[i] == source)
            return model->uses[i].state;
    return NULL;
}

/* A filter matches an aligned block of IDs whose size is a power of two. */
static size_t add_filters(struct source_range range, struct pack_filter *filters, size_t count)
{
    uint32_t id_bits = range.first & CAN_MSG_EXTENDED ? CAN_EFF_MASK : CAN_SFF_MASK;

    for (uint32_t id = range.first; id <= range.last && count < PACK_FILTERS_MAX;) {
        uint32_t size = 1;
        while (!(id & size) && 2 * size - 1 <= range.last - id)
            size *= 2;
        filters[count++] = (struct pack_filter){ id, CAN_EFF_FLAG | CAN_RTR_FLAG | (id_bits & ~(size - 1)) };
        id += size;
    }
    return count;
}

size_t pack_filters(const struct pack_options *options, struct pack_filter filters[PACK_FILTERS_MAX])
{
    size_t count = 0;

    for (size_t i = 0; i < SOURCE_COUNT; i++) {
        struct source_range ranges[SOURCE_RANGES_MAX];
        size_t range_count = sources[i]->ranges(options, ranges);

        for (size_t r = 0; r < range_count; r++)
            count = add_filters(ranges[r], filters, count);
    }
    return count;
}

bool pack_state_urgent(const struct pack_snapshot *published, const struct pack_snapshot *state)
{
    const struct telemetry *before = &published->values, *now = &state->values;

    return before->online != now->online || before->alarms != now->alarms ||
           before->warnings != now->warnings ||
           controller_view_urgent(&published->controller, &state->controller) ||
           before->number[READING_CHARGE_ALLOWED] != now->number[READING_CHARGE_ALLOWED] ||
           before->number[READING_DISCHARGE_ALLOWED] != now->number[READING_DISCHARGE_ALLOWED];
}
