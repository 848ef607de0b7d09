#include "daemon/web/server.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "daemon/clock.h"
#include "daemon/config/listen.h"
#include "daemon/service/service.h"
#include "daemon/web/routes.h"

/* Further clients wait in the kernel's queue. */
#define CONNECTIONS_MAX 32
/* Holds a request's line and headers. Other programs on the same host may have left large cookies. */
#define CONNECTION_BYTES 16384
/* From one answer to the end of the next. The library's own time-out would restart with every byte. */
#define EXCHANGE_MAX_MS 10000

struct client {
    struct MHD_Connection *connection; /* NULL if the place is free */
    uint64_t deadline_ms;
};

struct web_server {
    struct service *service;
    struct MHD_Daemon *http; /* NULL until it listens */
    sd_event_source *io, *again;
    struct client clients[CONNECTIONS_MAX];
    bool one_left;
    struct log_subject log;
};

static struct client *find_client(struct web_server *server, const struct MHD_Connection *connection)
{
    for (size_t i = 0; i < CONNECTIONS_MAX; i++)
        if (server->clients[i].connection == connection)
            return &server->clients[i];
    return NULL;
}

static void on_connection(void *user, struct MHD_Connection *connection, void **context,
                          enum MHD_ConnectionNotificationCode code)
{
    struct web_server *server = user;
    const bool arrived = code == MHD_CONNECTION_NOTIFY_STARTED;
    struct client *client = find_client(server, arrived ? NULL : connection);

    (void)context;
    if (client)
        *client = (struct client){ arrived ? connection : NULL, clock_now_ms() + EXCHANGE_MAX_MS };
    server->one_left |= !arrived;
}

static bool has_body(struct MHD_Connection *connection)
{
    const char *length = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Content-Length");

    return (length && strcmp(length, "0") != 0) ||
           MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Transfer-Encoding");
}

/* The library calls this after the headers, where an answer ends the connection, and again after the body. */
static enum MHD_Result on_request(void *user, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *body,
                                  size_t *body_size, /* NOLINT(readability-non-const-parameter) */
                                  void **context)
{
    struct web_server *server = user;
    struct client *client = find_client(server, connection);

    (void)version, (void)body, (void)body_size;
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
        return web_refuse(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "The status page is read-only.\n");
    if (has_body(connection))
        return web_refuse(connection, MHD_HTTP_BAD_REQUEST, "A request takes no body.\n");
    if (!*context) {
        *context = server;
        return MHD_YES;
    }
    if (client)
        client->deadline_ms = clock_now_ms() + EXCHANGE_MAX_MS;
    return web_route(server->service, connection, path);
}

static int run(struct web_server *server)
{
    MHD_UNSIGNED_LONG_LONG wait_ms;

    server->one_left = false;
    MHD_run(server->http);
    /* At its limit the library stops accepting, and sees that there is room only in the run after. */
    const bool more = server->one_left || MHD_get_timeout(server->http, &wait_ms) == MHD_YES;

    return sd_event_source_set_enabled(server->again, more ? SD_EVENT_ONESHOT : SD_EVENT_OFF);
}

static int on_io(sd_event_source *source, int fd, uint32_t events, void *user)
{
    (void)source, (void)fd, (void)events;
    return run(user);
}

static int on_again(sd_event_source *source, void *user)
{
    (void)source;
    return run(user);
}

static int open_listener(const char *text)
{
    union listen_address address;
    const int yes = 1;

    if (!listen_parse(text, &address))
        return -EINVAL;
    const socklen_t size = address.any.sa_family == AF_INET ? sizeof address.v4 : sizeof address.v6;
    const int fd = socket(address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return -errno;
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    if (bind(fd, &address.any, size) == 0 && listen(fd, CONNECTIONS_MAX) == 0)
        return fd;
    const int error = errno;

    close(fd);
    return -error;
}

static void shut(struct web_server *server)
{
    server->io = sd_event_source_disable_unref(server->io);
    server->again = sd_event_source_disable_unref(server->again);
    if (server->http)
        MHD_stop_daemon(server->http);
    server->http = NULL;
}

static int serve(struct web_server *server, int listener)
{
    sd_event *event = server->service->event;

    /* clang-format off */
    server->http = MHD_start_daemon(MHD_USE_EPOLL, 0, NULL, NULL, on_request, server,
                                    MHD_OPTION_LISTEN_SOCKET, listener,
                                    MHD_OPTION_CONNECTION_LIMIT, (unsigned)CONNECTIONS_MAX,
                                    MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)CONNECTION_BYTES,
                                    MHD_OPTION_NOTIFY_CONNECTION, on_connection, server,
                                    MHD_OPTION_END);
    /* clang-format on */
    if (!server->http) {
        close(listener);
        return -ENOMEM;
    }
    const int fd = MHD_get_daemon_info(server->http, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    int result = sd_event_add_io(event, &server->io, fd, EPOLLIN, on_io, server);

    if (result >= 0)
        result = sd_event_add_defer(event, &server->again, on_again, server);
    if (result < 0) {
        shut(server);
        return result;
    }
    /* However busy the page is, the buses and the other outputs come first. */
    sd_event_source_set_priority(server->io, SD_EVENT_PRIORITY_IDLE);
    sd_event_source_set_priority(server->again, SD_EVENT_PRIORITY_IDLE);
    return 0;
}

static const char *explain(int error)
{
    switch (error) {
    case EADDRINUSE:
        return "another program has that port";
    case EADDRNOTAVAIL:
        return "this machine has no such address";
    case EACCES:
        return "a port below 1024 needs root";
    default:
        return strerror(error);
    }
}

static void try_to_listen(struct web_server *server)
{
    const char *address = server->service->config->web.listen;
    int result = open_listener(address);

    if (result >= 0)
        result = serve(server, result);
    if (result < 0)
        log_change(&server->log, LOG_ERR, "cannot serve the status page on %s: %s; trying every second",
                   address, explain(-result));
    else
        log_change(&server->log, LOG_INFO, "the status page is at http://%s/", address);
}

struct web_server *web_server_new(struct service *service)
{
    struct web_server *server = calloc(1, sizeof *server);

    if (server) {
        server->service = service;
        try_to_listen(server);
    }
    return server;
}

void web_server_free(struct web_server *server)
{
    shut(server);
    free(server);
}

void web_server_tick(struct web_server *server, uint64_t now_ms)
{
    if (!server->http)
        try_to_listen(server);
    for (const struct client *client = server->clients; client < server->clients + CONNECTIONS_MAX; client++)
        if (client->connection && now_ms >= client->deadline_ms)
            shutdown(
                MHD_get_connection_info(client->connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd,
                SHUT_RDWR);
}

cJSON *web_server_report(const struct web_server *server)
{
    return report_json(server->http != NULL, &server->log);
}
