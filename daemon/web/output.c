#include "daemon/web/output.h"

#include <stdlib.h>

#include "daemon/service/service.h"
#include "daemon/web/history.h"
#include "daemon/web/server.h"

struct view {
    const struct web_server *server;
    const struct battery *battery;
    struct history history;
};

static bool wanted(const struct config *config)
{
    return config->web.present;
}

static void *start(struct service *service)
{
    return web_server_new(service);
}

static void stop(void *self)
{
    web_server_free(self);
}

static void tick(void *self, uint64_t now_ms)
{
    web_server_tick(self, now_ms);
}

static void *attach(void *self, struct battery *battery)
{
    struct view *view = calloc(1, sizeof *view);

    if (view) {
        view->server = self;
        view->battery = battery;
    }
    return view;
}

static void publish(void *user, bool urgent, uint64_t now_ms)
{
    struct view *view = user;

    (void)urgent;
    history_add(&view->history, &view->battery->state.values, now_ms);
}

static cJSON *report(const void *user)
{
    const struct view *view = user;

    return web_server_report(view->server);
}

const struct history *web_history_of(const struct battery *battery)
{
    for (size_t i = 0; outputs[i]; i++)
        if (outputs[i] == &web_output && battery->views[i])
            return &((const struct view *)battery->views[i])->history;
    return NULL;
}

const struct output web_output = {
    .name = "web",
    .wanted = wanted,
    .config_offset = offsetof(struct config, web),
    .config_size = sizeof(struct web_config),
    .start = start,
    .stop = stop,
    .tick = tick,
    .attach = attach,
    .detach = free,
    .publish = publish,
    .report = report,
};
