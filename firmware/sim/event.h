/* One kind of scenario event. */
#pragma once

#define EVENT_VALUES_MAX 6

struct event_args {
    double values[EVENT_VALUES_MAX]; /* one for each placeholder and choice, in order */
    const char *text;                /* of <text> */
};

struct model;

/*
 * A pattern is words with single spaces between. Besides literal words it may hold:
 *
 *   off|on                     a choice; its value is the position, from 0
 *   <-40..125>                 a number in that range, with or without a fraction
 *   <module> <cell> <sensor>   counted from 1 through the whole pack, checked, and handed over from 0
 *   <text>                     the rest of the line
 *
 * Lines are matched, and refused with their file and line, before the run starts.
 */
struct event_type {
    const char *pattern; /* NULL ends a table */
    void (*apply)(struct model *model, const struct event_args *args);
};
