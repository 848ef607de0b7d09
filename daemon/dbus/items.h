/* The values of one Venus OS service, and which of them changed since they were last announced. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <systemd/sd-bus.h>

#include "daemon/pack/readings.h"

#define ITEM_TEXT_SIZE 144

struct item {
    char path[48];
    char type; /* 'd', 'i' or 's' */
    bool changed;
    int32_t number;                  /* as stored, or UNKNOWN */
    const struct reading_unit *unit; /* NULL for a bare integer */
    char text[ITEM_TEXT_SIZE];       /* of 's': empty if unknown. Of a number: what to show, if special */
};

/* Start it as zeros. Every round puts the same paths in the same order, and may add more at the end. */
struct items {
    struct item *item;
    size_t count, capacity, cursor;
};

void items_begin(struct items *items);
void items_put_number(struct items *items, const char *path, char type, const struct reading_unit *unit,
                      int32_t number);
void items_put_coded(struct items *items, const char *path, int32_t number, const char *text);
void items_put_text(struct items *items, const char *path, const char *text);
/* What this round left out becomes invalid, since readers cannot be told that a path has gone. */
void items_end(struct items *items);
void items_free(struct items *items);

/* Appends a variant. Returns a negative errno on failure. */
int item_append_value(sd_bus_message *message, const struct item *item);

/* For people. It may or may not use `buffer`. */
const char *item_text(const struct item *item, char buffer[ITEM_TEXT_SIZE]);
