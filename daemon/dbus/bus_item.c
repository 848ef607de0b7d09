#include "daemon/dbus/bus_item.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define METHOD(name, arguments) "<method name='" name "'>" arguments "</method>"
#define IN(type) "<arg direction='in' type='" type "'/>"
#define OUT(type) "<arg direction='out' type='" type "'/>"

/* clang-format off */
static const char leaf_members[] =
    METHOD("GetValue", OUT("v")) METHOD("GetText", OUT("s")) METHOD("SetValue", IN("v") OUT("i"))
    METHOD("GetDescription", IN("s") IN("i") OUT("s"));
static const char branch_members[] = METHOD("GetValue", OUT("v")) METHOD("GetText", OUT("v"));
static const char root_members[] =
    METHOD("GetItems", OUT("a{sa{sv}}")) "<signal name='ItemsChanged'><arg type='a{sa{sv}}'/></signal>";
/* clang-format on */

/* The item's path relative to `branch`, or NULL if it is not below that. */
static const char *below(const struct item *item, const char *branch)
{
    size_t length = strcmp(branch, "/") == 0 ? 0 : strlen(branch);

    return strncmp(item->path, branch, length) == 0 && item->path[length] == '/' ? item->path + length + 1
                                                                                 : NULL;
}

/* A message remembers a failure, and refuses to be sent after one. So only the last step is checked. */
static void append_entry(sd_bus_message *message, const char *key, const struct item *item)
{
    sd_bus_message_open_container(message, 'e', "sv");
    sd_bus_message_append(message, "s", key);
    item_append_value(message, item);
    sd_bus_message_close_container(message);
}

static int append_items(sd_bus_message *message, const struct items *items, bool changed_only)
{
    char buffer[ITEM_TEXT_SIZE];

    sd_bus_message_open_container(message, 'a', "{sa{sv}}");
    for (const struct item *item = items->item; item < items->item + items->count; item++) {
        if (changed_only && !item->changed)
            continue;
        sd_bus_message_open_container(message, 'e', "sa{sv}");
        sd_bus_message_append(message, "s", item->path);
        sd_bus_message_open_container(message, 'a', "{sv}");
        append_entry(message, "Value", item);
        sd_bus_message_append(message, "{sv}", "Text", "s", item_text(item, buffer));
        sd_bus_message_close_container(message);
        sd_bus_message_close_container(message);
    }
    return sd_bus_message_close_container(message);
}

static int append_branch(sd_bus_message *message, const struct items *items, const char *branch, bool as_text)
{
    char buffer[ITEM_TEXT_SIZE];

    sd_bus_message_open_container(message, 'v', as_text ? "a{ss}" : "a{sv}");
    sd_bus_message_open_container(message, 'a', as_text ? "{ss}" : "{sv}");
    for (const struct item *item = items->item; item < items->item + items->count; item++) {
        const char *key = below(item, branch);

        if (key && as_text)
            sd_bus_message_append(message, "{ss}", key, item_text(item, buffer));
        else if (key)
            append_entry(message, key, item);
    }
    sd_bus_message_close_container(message);
    return sd_bus_message_close_container(message);
}

static void print_children(FILE *xml, const struct items *items, const char *branch)
{
    for (size_t i = 0; i < items->count; i++) {
        const char *child = below(&items->item[i], branch);
        size_t length = child ? strcspn(child, "/") : 0;
        bool listed = !child;

        for (size_t j = 0; j < i && !listed && child[length] == '/'; j++) {
            const char *earlier = below(&items->item[j], branch);

            listed = earlier && strncmp(earlier, child, length + 1) == 0;
        }
        if (!listed)
            fprintf(xml, "<node name='%.*s'/>", (int)length, child);
    }
}

static int append_introspection(sd_bus_message *message, const struct items *items, const char *path,
                                bool leaf)
{
    char *text = NULL;
    size_t size;
    FILE *xml = open_memstream(&text, &size);

    if (!xml)
        return -ENOMEM;
    fprintf(xml, "<node><interface name='" BUS_ITEM_INTERFACE "'>%s%s</interface>",
            leaf ? leaf_members : branch_members, strcmp(path, "/") == 0 ? root_members : "");
    print_children(xml, items, path);
    fputs("</node>", xml);
    int result = fclose(xml) == 0 ? sd_bus_message_append(message, "s", text) : -ENOMEM;

    free(text);
    return result;
}

static bool asks(sd_bus_message *call, const char *member)
{
    /* The interface is optional in a call, and Victron's Python services leave it out. */
    const char *interface = sd_bus_message_get_interface(call);

    return sd_bus_message_is_method_call(call, NULL, member) > 0 &&
           (!interface || strcmp(interface, BUS_ITEM_INTERFACE) == 0);
}

/* `leaf` is NULL for a branch. Returns -ENOSYS for a member that this object does not have. */
static int fill_reply(sd_bus_message *call, sd_bus_message *reply, const struct items *items,
                      const struct item *leaf)
{
    const char *path = sd_bus_message_get_path(call);
    char buffer[ITEM_TEXT_SIZE];

    if (asks(call, "GetValue"))
        return leaf ? item_append_value(reply, leaf) : append_branch(reply, items, path, false);
    if (asks(call, "GetText"))
        return leaf ? sd_bus_message_append(reply, "s", item_text(leaf, buffer))
                    : append_branch(reply, items, path, true);
    if (asks(call, "GetItems") && strcmp(path, "/") == 0)
        return append_items(reply, items, false);
    if (asks(call, "SetValue") && leaf)
        return sd_bus_message_append(reply, "i", SET_READ_ONLY);
    if (asks(call, "GetDescription") && leaf)
        return sd_bus_message_append(reply, "s", path);
    if (sd_bus_message_is_method_call(call, "org.freedesktop.DBus.Introspectable", "Introspect") > 0)
        return append_introspection(reply, items, path, leaf != NULL);
    return -ENOSYS;
}

int bus_item_answer(sd_bus_message *call, const struct items *items)
{
    const char *path = sd_bus_message_get_path(call);
    const struct item *item = items->item, *end = item + items->count;
    sd_bus_message *reply = NULL;

    while (item < end && strcmp(item->path, path) != 0 && !below(item, path))
        item++;
    if (item == end)
        return 0;
    int result = sd_bus_message_new_method_return(call, &reply);

    if (result >= 0)
        result = fill_reply(call, reply, items, below(item, path) ? NULL : item);
    if (result >= 0)
        result = sd_bus_send(NULL, reply, NULL);
    sd_bus_message_unref(reply);
    if (result == -ENOSYS)
        return 0;
    return result < 0 ? result : 1;
}

int bus_item_announce(sd_bus *bus, struct items *items)
{
    sd_bus_message *signal = NULL;
    bool any = false;

    for (size_t i = 0; i < items->count; i++)
        any |= items->item[i].changed;
    if (!any)
        return 0;
    int result = sd_bus_message_new_signal(bus, &signal, "/", BUS_ITEM_INTERFACE, "ItemsChanged");

    if (result >= 0)
        result = append_items(signal, items, true);
    if (result >= 0)
        result = sd_bus_send(bus, signal, NULL);
    sd_bus_message_unref(signal);
    for (size_t i = 0; result >= 0 && i < items->count; i++)
        items->item[i].changed = false;
    return result;
}
