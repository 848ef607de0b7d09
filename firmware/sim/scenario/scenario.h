/* A scenario: events in order of time, and in the order written where times are equal. */
#pragma once

#include "firmware/sim/world/world.h"

struct scenario_event {
    uint64_t time_ms;
    size_t order;
    struct model *model;
    const struct event_type *type;
    struct event_args args;
    char *text; /* what args.text points to */
};

/* Starts as zeros. */
struct scenario {
    struct scenario_event *events;
    size_t count, room, next;
    size_t added;
    bool unsorted;
};

/* Where a line came from, for messages. */
struct line_origin {
    const char *path;
    uint64_t number;
};

/*
 * Adds a line, which it may change. A line with no time happens at `default_ms`, or is an error if that is
 * NEVER_US. These print every error to standard error.
 */
bool scenario_add_line(struct scenario *scenario, struct world *world, char *line, struct line_origin origin,
                       uint64_t default_ms);
/* "-" is standard input. */
bool scenario_read(struct scenario *scenario, struct world *world, const char *path);

/* NEVER_US when no event is left. */
uint64_t scenario_next_ms(struct scenario *scenario);
void scenario_apply_next(struct scenario *scenario);
void scenario_free(struct scenario *scenario);

/* Every pattern that this world's models accept, one a line. */
void scenario_list_events(const struct world *world, FILE *out);
