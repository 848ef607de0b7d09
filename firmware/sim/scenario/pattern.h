/*
 * Matches the words of an event against a pattern of event.h. The simulator's own events may also use
 * <input>, a role; <setting>, a key and its value, as its row and that value; and <frame>, as four values.
 */
#pragma once

#include "firmware/sim/event.h"
#include "firmware/sim/plant.h"

#include "common/can_msg.h"

#define PATTERN_PROBLEM_SIZE 700

struct pattern_match {
    struct event_args args; /* its text points into the line */
    unsigned words;         /* how many fitted */
    /* Set if it was a value that did not fit, and the kind of event is therefore not in doubt. */
    char problem[PATTERN_PROBLEM_SIZE];
};

bool pattern_match(const char *pattern, const char *line, const struct pack_layout *layout,
                   struct pattern_match *ret_match);

struct can_msg pattern_frame(const double values[4]);
