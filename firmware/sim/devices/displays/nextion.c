/* A Nextion that runs SimpBMS's display project. Like the real one, it rejects what it cannot parse. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "firmware/sim/devices/displays/panels.h"

#define STATUS_CHARS 15
#define INVALID_INSTRUCTION 0x00
#define INVALID_VARIABLE 0x1A

static const char *const names[] = { "soc",  "soc1",    "current",  "temp", "templow",   "temphigh",
                                     "volt", "lowcell", "highcell", "firm", "celldelta", "cellbal" };

struct nextion {
    bool attached;
    char command[64], status[STATUS_CHARS + 1];
    size_t length;
    unsigned end_bytes, rejected;
    long values[ARRAY_SIZE(names)];
    bool hidden[ARRAY_SIZE(names)];
};

/* The object named at the start of the text and followed by `after`, or -1. */
static int find_object(const char *text, const char *after, const char **ret_rest)
{
    const size_t length = strcspn(text, ".,");

    if (strncmp(text + length, after, strlen(after)) != 0)
        return -1;
    *ret_rest = text + length + strlen(after);
    for (size_t i = 0; i < ARRAY_SIZE(names); i++)
        if (strncmp(text, names[i], length) == 0 && names[i][length] == '\0')
            return (int)i;
    return -1;
}

static bool set_status(struct nextion *nextion, const char *quoted)
{
    const size_t length = strcspn(quoted, "\"\\");

    if (length > STATUS_CHARS || strcmp(quoted + length, "\"") != 0)
        return false;
    memcpy(nextion->status, quoted, length);
    nextion->status[length] = '\0';
    return true;
}

static bool obey(struct nextion *nextion, const char *command)
{
    const bool visibility = strncmp(command, "vis ", 4) == 0;
    const char *rest;
    char *end;

    if (strncmp(command, "stat.txt=\"", 10) == 0)
        return set_status(nextion, command + 10);

    const int object =
        visibility ? find_object(command + 4, ",", &rest) : find_object(command, ".val=", &rest);

    if (object < 0)
        return false;

    const long value = strtol(rest, &end, 10);

    if (end == rest || *end)
        return false;
    if (visibility)
        nextion->hidden[object] = value == 0;
    else
        nextion->values[object] = value;
    return true;
}

static void take_byte(struct model *model, uint8_t byte)
{
    struct nextion *nextion = model->state;

    if (byte != 0xFF) {
        nextion->end_bytes = 0;
        if (nextion->length < sizeof nextion->command - 1)
            nextion->command[nextion->length++] = (char)byte;
        return;
    }
    if (++nextion->end_bytes < 3)
        return;
    nextion->command[nextion->length] = '\0';
    if (!obey(nextion, nextion->command)) {
        const uint8_t reply[] = { nextion->length ? INVALID_VARIABLE : INVALID_INSTRUCTION, 0xFF, 0xFF,
                                  0xFF };

        nextion->rejected += nextion->length > 0;
        model_serial_send(model, reply, sizeof reply, 1000);
    }
    nextion->length = nextion->end_bytes = 0;
}

/* A page that loads has its objects as the project drew them. */
static void turn_page(struct model *model, const struct event_args *args)
{
    struct nextion *nextion = model->state;

    (void)args;
    memset(nextion->values, 0, sizeof nextion->values);
    memset(nextion->hidden, 0, sizeof nextion->hidden);
    nextion->status[0] = '\0';
}

static void probe(struct model *model)
{
    const struct nextion *nextion = model->state;
    char objects[512];
    size_t length = 0;

    if (!nextion->attached)
        return;
    for (size_t i = 0; i < ARRAY_SIZE(names); i++)
        length += (size_t)snprintf(objects + length, sizeof objects - length,
                                   nextion->hidden[i] ? "\"%s\": null, " : "\"%s\": %ld, ", names[i],
                                   nextion->values[i]);
    model_trace(model, "\"nextion\": {%s\"stat\": \"%s\", \"rejected\": %u}", objects, nextion->status,
                nextion->rejected);
}

static void create(struct model *model)
{
    struct nextion *nextion = model->state;

    nextion->attached = model->board->serial_ports >> SERIAL_DISPLAY & 1;
    if (nextion->attached)
        model_serial_attach(model, SERIAL_DISPLAY, 115200, false);
}

static const struct event_type events[] = { { "nextion turns its page", turn_page }, { 0 } };

const struct model_type nextion_model = {
    .name = "nextion",
    .state_size = sizeof(struct nextion),
    .events = events,
    .create = create,
    .byte = take_byte,
    .probe = probe,
};
