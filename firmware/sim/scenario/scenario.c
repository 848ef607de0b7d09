#include "firmware/sim/scenario/scenario.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/host/text_file.h"
#include "common/host/utf8.h"
#include "firmware/sim/scenario/pattern.h"

#define TIME_MAX_MS UINT64_C(1000000000000) /* some thirty years */
#define ERRORS_MAX 20
#define EVENTS_MAX 1000000 /* they are all held in memory */

__attribute__((format(printf, 2, 3))) static bool complain(struct line_origin origin, const char *format, ...)
{
    char text[300];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    utf8_make_printable(text);
    fprintf(stderr, "%s:%" PRIu64 ": %s\n", origin.path, origin.number, text);
    return false;
}

static char *strip(char *line)
{
    size_t length = 0;

    text_blank_invisible(line);
    line += strspn(line, " \t");
    while (line[length] && !(line[length] == '#' && (!length || isblank((unsigned char)line[length - 1]))))
        length++;
    while (length && isspace((unsigned char)line[length - 1]))
        length--;
    line[length] = '\0';
    return line;
}

/* The patterns that got furthest through the line, to show when none got to its end. */
struct near_misses {
    unsigned words;
    char problem[PATTERN_PROBLEM_SIZE];
    char patterns[1200];
};

static void note_miss(struct near_misses *misses, const char *pattern, const struct pattern_match *match)
{
    size_t length;

    if (match->words < misses->words || !match->words)
        return;
    if (match->words > misses->words)
        *misses = (struct near_misses){ .words = match->words };
    if (match->problem[0])
        memcpy(misses->problem, match->problem, sizeof misses->problem);
    length = strlen(misses->patterns);
    snprintf(misses->patterns + length, sizeof misses->patterns - length, "\n    %s", pattern);
}

static bool find_event(struct world *world, const char *line, struct line_origin origin,
                       struct scenario_event *event)
{
    struct near_misses misses = { 0 };
    struct pattern_match match;

    for (unsigned i = 0; i < world->model_count; i++) {
        event->model = &world->slots[i].model;
        for (event->type = event->model->type->events; event->type && event->type->pattern; event->type++) {
            if (pattern_match(event->type->pattern, line, plant_layout(world->plant), &match)) {
                event->args = match.args;
                return true;
            }
            note_miss(&misses, event->type->pattern, &match);
        }
    }
    if (misses.problem[0])
        return complain(origin, "%s", misses.problem);
    if (!misses.words)
        return complain(origin, "\"%.80s\" is no event with these devices; --events lists those that are",
                        line);
    complain(origin, "\"%.80s\" is no event. The nearest are:", line);
    fprintf(stderr, "%s\n", misses.patterns + 1);
    return false;
}

static bool append(struct scenario *scenario, struct scenario_event *event)
{
    if (scenario->next == scenario->count)
        scenario->next = scenario->count = 0;
    if (scenario->count == scenario->room) {
        const size_t room = 2 * scenario->room + 16;
        struct scenario_event *events = reallocarray(scenario->events, room, sizeof *events);

        if (!events)
            return false;
        scenario->events = events;
        scenario->room = room;
    }
    if (event->args.text && !(event->args.text = event->text = strdup(event->args.text)))
        return false;
    event->order = scenario->added++;
    scenario->events[scenario->count++] = *event;
    scenario->unsorted = true;
    return true;
}

bool scenario_add_line(struct scenario *scenario, struct world *world, char *line, struct line_origin origin,
                       uint64_t default_ms)
{
    struct scenario_event event = { .time_ms = default_ms };
    char *rest = strip(line);

    if (!*rest)
        return true;
    if (isdigit((unsigned char)*rest)) {
        event.time_ms = strtoull(rest, &rest, 10);
        if (!*rest)
            return complain(origin, "an event must follow the time");
        if (!isblank((unsigned char)*rest) || event.time_ms > TIME_MAX_MS)
            return complain(origin, "the time must be a whole number of ms, up to %" PRIu64, TIME_MAX_MS);
    } else if (default_ms == NEVER_US) {
        return complain(origin, "a line starts with its time, a whole number of ms from 0");
    }
    if (!find_event(world, rest + strspn(rest, " \t"), origin, &event))
        return false;
    return append(scenario, &event) || complain(origin, "%s", strerror(ENOMEM));
}

static bool may_read_on(const struct scenario *scenario, const struct text_line *line,
                        struct line_origin origin)
{
    if (text_line_problem(line))
        return complain(origin, "%s", text_line_problem(line));
    return scenario->count < EVENTS_MAX || complain(origin, "more than %d events", EVENTS_MAX);
}

bool scenario_read(struct scenario *scenario, struct world *world, const char *path)
{
    struct text_file *file = NULL;
    struct text_line line;
    unsigned error_count = 0;
    int result =
        strcmp(path, "-") == 0 ? text_file_adopt(dup(STDIN_FILENO), &file) : text_file_open(path, &file);

    while (result >= 0 && error_count < ERRORS_MAX && (result = text_file_read_line(file, &line)) > 0) {
        const struct line_origin origin = { path, line.number };

        if (!may_read_on(scenario, &line, origin))
            error_count = ERRORS_MAX;
        else
            error_count += !scenario_add_line(scenario, world, line.text, origin, NEVER_US);
    }
    text_file_close(file);
    if (result < 0)
        fprintf(stderr, "%s: %s\n", path, strerror(-result));
    return result >= 0 && error_count == 0;
}

static int compare_events(const void *left, const void *right)
{
    const struct scenario_event *a = left, *b = right;

    if (a->time_ms != b->time_ms)
        return a->time_ms < b->time_ms ? -1 : 1;
    return a->order < b->order ? -1 : 1;
}

uint64_t scenario_next_ms(struct scenario *scenario)
{
    if (scenario->next == scenario->count)
        return NEVER_US;
    if (scenario->unsorted)
        qsort(scenario->events + scenario->next, scenario->count - scenario->next, sizeof *scenario->events,
              compare_events);
    scenario->unsorted = false;
    return scenario->events[scenario->next].time_ms;
}

void scenario_apply_next(struct scenario *scenario)
{
    const struct scenario_event event = scenario->events[scenario->next++];

    event.type->apply(event.model, &event.args);
    free(event.text);
}

void scenario_free(struct scenario *scenario)
{
    for (size_t i = scenario->next; i < scenario->count; i++)
        free(scenario->events[i].text);
    free(scenario->events);
}

void scenario_list_events(const struct world *world, FILE *out)
{
    for (unsigned i = 0; i < world->model_count; i++) {
        const struct model_type *type = world->slots[i].model.type;

        for (const struct event_type *event = type->events; event && event->pattern; event++)
            fprintf(out, "%-56s # %s\n", event->pattern, type->name);
    }
}
