#include "daemon/dbus/items.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* NULL without memory; a later round adds the item then. */
static struct item *next_item(struct items *items, const char *path, char type)
{
    size_t place = items->cursor++;

    if (place < items->count)
        return &items->item[place];
    if (place > items->count)
        return NULL;
    if (items->count == items->capacity) {
        struct item *grown = reallocarray(items->item, items->capacity + 64, sizeof *grown);

        if (!grown)
            return NULL;
        items->item = grown;
        items->capacity += 64;
    }
    struct item *item = &items->item[items->count++];

    *item = (struct item){ .type = type, .changed = true, .number = UNKNOWN };
    snprintf(item->path, sizeof item->path, "%s", path);
    return item;
}

static void update(struct item *item, int32_t number, const char *text)
{
    if (!item || (item->number == number && strncmp(item->text, text, sizeof item->text - 1) == 0))
        return;
    item->changed = true;
    item->number = number;
    snprintf(item->text, sizeof item->text, "%s", text);
}

void items_begin(struct items *items)
{
    items->cursor = 0;
}

void items_put_number(struct items *items, const char *path, char type, const struct reading_unit *unit,
                      int32_t number)
{
    struct item *item = next_item(items, path, type);

    if (!item)
        return;
    item->unit = unit;
    /* A change below the last decimal is none to a reader. */
    if (unit && known(number) && known(item->number) && number != item->number &&
        reading_scaled(unit, number) == reading_scaled(unit, item->number))
        return;
    update(item, number, "");
}

void items_put_coded(struct items *items, const char *path, int32_t number, const char *text)
{
    update(next_item(items, path, 'i'), number, text);
}

void items_put_text(struct items *items, const char *path, const char *text)
{
    update(next_item(items, path, 's'), UNKNOWN, text);
}

void items_end(struct items *items)
{
    for (size_t i = items->cursor; i < items->count; i++)
        update(&items->item[i], UNKNOWN, "");
}

void items_free(struct items *items)
{
    free(items->item);
}

static bool valid(const struct item *item)
{
    return item->type == 's' ? item->text[0] != '\0' : known(item->number);
}

int item_append_value(sd_bus_message *message, const struct item *item)
{
    /* How Venus OS spells "invalid". */
    if (!valid(item))
        return sd_bus_message_append(message, "v", "ai", 0);
    if (item->type == 's')
        return sd_bus_message_append(message, "v", "s", item->text);
    double value = item->unit ? reading_scaled(item->unit, item->number) : item->number;

    if (item->type == 'd')
        return sd_bus_message_append(message, "v", "d", value);
    return sd_bus_message_append(message, "v", "i", (int32_t)value);
}

const char *item_text(const struct item *item, char buffer[ITEM_TEXT_SIZE])
{
    if (!valid(item))
        return "---";
    if (item->text[0])
        return item->text;
    if (item->unit) {
        size_t length = reading_format(item->unit, item->number, buffer);

        snprintf(buffer + length, ITEM_TEXT_SIZE - length, "%s", item->unit->symbol);
    } else {
        snprintf(buffer, ITEM_TEXT_SIZE, "%" PRId32, item->number);
    }
    return buffer;
}
