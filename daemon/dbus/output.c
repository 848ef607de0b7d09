/* A com.victronenergy.battery service for each pack, on a connection of its own: readers tell services apart
 * by the sender of their signals. Every call is asynchronous, so a frozen bus holds nothing up. */
#include "daemon/dbus/output.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/clock.h"
#include "daemon/dbus/battery_items.h"
#include "daemon/dbus/custom_name.h"
#include "daemon/dbus/instance.h"
#include "daemon/service/service.h"

#define RETRY_MS 1900
#define SETTINGS_WAIT_MS 60000
#define NAME_GRANTED 1

enum phase {
    CLOSED,
    REGISTERING,
    SERVING,
    FAILED, /* to be closed, which cannot be done from the connection's own callback */
};

struct view {
    struct battery *battery;
    char name[96], custom_name[CONFIG_LABEL_SIZE];
    struct items items;
    int32_t instance; /* UNKNOWN until it is settled, and then never changed */
    sd_bus *bus;
    enum phase phase;
    uint64_t attached_ms, retry_ms;
    struct log_subject log;
};

static bool on_system_bus(const struct view *view)
{
    return view->battery->service->config->dbus.bus == DBUS_BUS_SYSTEM;
}

static void fail(struct view *view, const char *what, const char *why)
{
    view->phase = FAILED;
    view->retry_ms = clock_now_ms() + RETRY_MS;
    log_change(&view->log, LOG_WARNING, "%s: %s the %s bus: %s", view->battery->config.name, what,
               on_system_bus(view) ? "system" : "session", why);
}

static void fill(struct view *view)
{
    battery_items_fill(&view->items, view->battery, view->instance,
                       view->custom_name[0] ? view->custom_name : battery_label(view->battery));
}

static void publish(void *user, bool urgent, uint64_t now_ms)
{
    struct view *view = user;
    uint64_t queued;

    (void)urgent, (void)now_ms;
    fill(view);
    /* While the bus takes nothing, changes gather in the items and not in a queue. */
    if (view->phase == SERVING && sd_bus_get_n_queued_write(view->bus, &queued) >= 0 && queued == 0)
        bus_item_announce(view->bus, &view->items);
}

static int on_call(sd_bus_message *call, void *user, sd_bus_error *error)
{
    struct view *view = user;

    (void)error;
    if (sd_bus_message_is_method_call(call, NULL, "SetValue") <= 0 ||
        strcmp(sd_bus_message_get_path(call), "/CustomName") != 0)
        return bus_item_answer(call, &view->items);
    enum set_result result = custom_name_set(view->battery, call, view->custom_name);

    publish(view, true, 0);
    int sent = sd_bus_reply_method_return(call, "i", (int32_t)result);

    return sent < 0 ? sent : 1;
}

static int on_named(sd_bus_message *reply, void *user, sd_bus_error *error)
{
    struct view *view = user;
    uint32_t outcome = 0;

    (void)error;
    if (sd_bus_message_is_method_error(reply, SD_BUS_ERROR_ACCESS_DENIED)) {
        fail(view, "cannot register on",
             "its policy forbids that; install packgate.conf, and run as packgate or root");
    } else if (sd_bus_message_is_method_error(reply, NULL)) {
        fail(view, "cannot register on", sd_bus_message_get_error(reply)->name);
    } else if (sd_bus_message_read(reply, "u", &outcome) < 0 || outcome != NAME_GRANTED) {
        fail(view, "cannot register on", "another program has this pack's name");
    } else {
        view->phase = SERVING;
        log_change(&view->log, LOG_INFO, "%s: on D-Bus as %s, instance %d", view->battery->config.name,
                   view->name, (int)view->instance);
    }
    return 0;
}

/* Readers scan a service once, when its name appears, so everything must be in place by then. */
static int take_name(struct view *view)
{
    fill(view);
    for (size_t i = 0; i < view->items.count; i++)
        view->items.item[i].changed = false;
    return sd_bus_request_name_async(view->bus, NULL, view->name, 0, on_named, view);
}

static int on_instance(sd_bus_message *reply, void *user, sd_bus_error *error)
{
    struct view *view = user;

    (void)error;
    if (sd_bus_is_open(view->bus) <= 0)
        return 0;
    view->instance = instance_from_reply(reply);
    if (!known(view->instance) && instance_service_expected() &&
        clock_now_ms() - view->attached_ms < SETTINGS_WAIT_MS) {
        fail(view, "cannot register on", "waiting for com.victronenergy.settings");
        return 0;
    }
    if (!known(view->instance))
        view->instance = view->battery->config.device_instance;
    int result = take_name(view);

    if (result < 0)
        fail(view, "cannot register on", strerror(-result));
    return 0;
}

static int open_bus(struct view *view)
{
    const struct pack_config *config = &view->battery->config;
    int result = on_system_bus(view) ? sd_bus_open_system(&view->bus) : sd_bus_open_user(&view->bus);

    if (result < 0)
        return result;
    /* That would flush, and so wait for a frozen bus. */
    sd_bus_set_close_on_exit(view->bus, false);
    result = sd_bus_attach_event(view->bus, view->battery->service->event, SD_EVENT_PRIORITY_NORMAL);
    if (result >= 0)
        result = sd_bus_add_fallback(view->bus, NULL, "/", on_call, view);
    if (result < 0)
        return result;
    if (known(view->instance))
        return take_name(view);
    return instance_ask(view->bus, config->name, config->device_instance, on_instance, view);
}

static void tend(void *user, uint64_t now_ms)
{
    struct view *view = user;

    if ((view->phase == REGISTERING || view->phase == SERVING) && sd_bus_is_open(view->bus) <= 0) {
        fail(view, "lost", "it hung up");
        view->retry_ms = now_ms + 1;
    }
    if (view->phase == FAILED) {
        view->bus = sd_bus_close_unref(view->bus);
        view->phase = CLOSED;
    }
    if (view->phase != CLOSED || now_ms < view->retry_ms)
        return;
    view->phase = REGISTERING;
    int result = open_bus(view);

    if (result < 0)
        fail(view, "cannot connect to",
             result == -ENOENT || result == -ENOMEDIUM || result == -ECONNREFUSED ? "it is not running"
                                                                                  : strerror(-result));
}

static void *attach(void *self, struct battery *battery)
{
    struct view *view = calloc(1, sizeof *view);

    (void)self;
    if (!view)
        return NULL;
    view->battery = battery;
    view->instance = battery->config.device_instance_fixed ? battery->config.device_instance : UNKNOWN;
    view->attached_ms = clock_now_ms();
    snprintf(view->name, sizeof view->name, "com.victronenergy.battery.packgate_%s", battery->config.name);
    custom_name_load(battery, view->custom_name);
    return view;
}

static void detach(void *user)
{
    struct view *view = user;

    sd_bus_close_unref(view->bus);
    items_free(&view->items);
    free(view);
}

static cJSON *report(const void *user)
{
    const struct view *view = user;

    return report_json(view->phase == SERVING, &view->log);
}

static bool wanted(const struct config *config)
{
    return config->dbus.present && config->dbus.bus != DBUS_BUS_OFF;
}

const struct output dbus_output = {
    .name = "dbus",
    .wanted = wanted,
    .config_offset = offsetof(struct config, dbus),
    .config_size = sizeof(struct dbus_config),
    /* Venus OS obeys one BMS, and might choose a member. */
    .hides_members = true,
    .attach = attach,
    .detach = detach,
    .publish = publish,
    .tend = tend,
    .report = report,
};
