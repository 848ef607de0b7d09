#include "daemon/control_socket/server.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/clock.h"
#include "daemon/control_socket/requests.h"
#include "daemon/control_socket/socket.h"
#include "daemon/service/service.h"

#define CLIENTS_MAX 16
#define CLIENT_LIFE_MS 30000

struct client {
    struct control_server *server;
    sd_event_source *io; /* NULL in a free slot */
    uint64_t serial, accepted_ms;
    char *buffer; /* the request, then the answer; NULL in between */
    size_t done, length;
    bool answering;
};

struct control_server {
    struct service *service;
    int lock_fd;
    sd_event_source *listener;
    struct client clients[CLIENTS_MAX];
    uint64_t last_serial;
    struct log_subject log;
};

static void drop(struct client *client)
{
    sd_event_source_disable_unref(client->io);
    free(client->buffer);
    *client = (struct client){ 0 };
}

static void write_answer(struct client *client, int fd)
{
    ssize_t count = send(fd, client->buffer + client->done, client->length - client->done, MSG_NOSIGNAL);

    if (count > 0)
        client->done += (size_t)count;
    if (client->done == client->length || (count < 0 && errno != EAGAIN))
        drop(client);
}

static void read_request(struct client *client, int fd)
{
    ssize_t count = recv(fd, client->buffer + client->done, CONTROL_REQUEST_MAX - client->done, 0);

    if (count < 0 && errno == EAGAIN)
        return;
    if (count <= 0) {
        drop(client);
        return;
    }
    client->done += (size_t)count;
    if (!memchr(client->buffer, '\n', client->done) && client->done < CONTROL_REQUEST_MAX)
        return;
    const struct control_call call = { client->server, client->serial };
    const bool whole = memchr(client->buffer, '\n', client->done);
    cJSON *request = whole ? cJSON_ParseWithLength(client->buffer, client->done) : NULL;

    free(client->buffer);
    client->buffer = NULL;
    sd_event_source_set_io_events(client->io, 0);
    if (!whole)
        control_refuse(call, "the request is longer than %d bytes", CONTROL_REQUEST_MAX);
    else if (!cJSON_IsObject(request))
        control_refuse(call, "the request is not a JSON object");
    else
        control_dispatch(client->server->service, call, request, control_peer_may_change(fd));
    cJSON_Delete(request);
}

static int on_client(sd_event_source *source, int fd, uint32_t events, void *user)
{
    struct client *client = user;

    (void)source, (void)events;
    if (!client->buffer)
        drop(client);
    else if (client->answering)
        write_answer(client, fd);
    else
        read_request(client, fd);
    return 0;
}

static struct client *waiting_client(struct control_call call)
{
    for (size_t i = 0; i < CLIENTS_MAX; i++)
        if (call.server->clients[i].serial == call.serial && !call.server->clients[i].buffer)
            return &call.server->clients[i];
    return NULL;
}

bool control_is_waiting(struct control_call call)
{
    return waiting_client(call) != NULL;
}

void control_answer(struct control_call call, cJSON *answer)
{
    struct client *client = waiting_client(call);

    if (client) {
        client->buffer = answer ? cJSON_PrintUnformatted(answer) : NULL;
        client->answering = true;
        client->done = 0;
        client->length = client->buffer ? strlen(client->buffer) : 0;
        sd_event_source_set_io_events(client->io, EPOLLOUT);
    }
    cJSON_Delete(answer);
}

void control_refuse(struct control_call call, const char *format, ...)
{
    cJSON *answer = cJSON_CreateObject();
    char text[1500];
    va_list list;

    va_start(list, format);
    vsnprintf(text, sizeof text, format, list);
    va_end(list);
    cJSON_AddStringToObject(answer, "error", text);
    control_answer(call, answer);
}

static int on_connection(sd_event_source *source, int listen_fd, uint32_t events, void *user)
{
    struct control_server *server = user;
    struct client *client = server->clients;
    int fd = accept4(listen_fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

    (void)events;
    if (fd < 0) {
        /* Out of descriptors, say. The tick tries again; staying on would spin. */
        sd_event_source_set_enabled(source, errno == EAGAIN ? SD_EVENT_ON : SD_EVENT_OFF);
        return 0;
    }
    /* A free slot, or else the oldest client's, so that idle connections cannot lock others out. */
    for (size_t i = 1; i < CLIENTS_MAX; i++)
        if (server->clients[i].serial < client->serial)
            client = &server->clients[i];
    drop(client);
    *client =
        (struct client){ .server = server, .serial = ++server->last_serial, .accepted_ms = clock_now_ms() };
    client->buffer = malloc(CONTROL_REQUEST_MAX);
    if (client->buffer &&
        sd_event_add_io(server->service->event, &client->io, fd, EPOLLIN, on_client, client) >= 0) {
        sd_event_source_set_io_fd_own(client->io, true);
    } else {
        close(fd);
        drop(client);
    }
    return 0;
}

/* The lock keeps a second daemon from taking the first one's socket. */
static int lock_state_dir(struct control_server *server, const char *state_dir)
{
    char path[CONFIG_PATH_SIZE + sizeof "/lock"];

    for (size_t end = 1; state_dir[end - 1]; end++) {
        if (state_dir[end] != '/' && state_dir[end] != '\0')
            continue;
        snprintf(path, sizeof path, "%.*s", (int)end, state_dir);
        if (access(path, F_OK) < 0 && mkdir(path, 0755) < 0)
            return -errno;
    }
    snprintf(path, sizeof path, "%s/lock", state_dir);
    if (server->lock_fd < 0)
        server->lock_fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    return server->lock_fd >= 0 && flock(server->lock_fd, LOCK_EX | LOCK_NB) == 0 ? 0 : -errno;
}

/* Publishing matters more than packgatectl, so a failure here is no reason to stop. */
static void try_listening(struct control_server *server)
{
    const char *state_dir = server->service->config->daemon.state_dir;
    int result = lock_state_dir(server, state_dir);
    int fd = result < 0 ? result : control_listen(state_dir);

    result = fd < 0 ? fd
                    : sd_event_add_io(server->service->event, &server->listener, fd, EPOLLIN, on_connection,
                                      server);
    if (result >= 0) {
        sd_event_source_set_io_fd_own(server->listener, true);
        return;
    }
    if (fd >= 0)
        close(fd);
    log_change(&server->log, LOG_WARNING,
               "cannot use state_dir %s: %s; packgatectl will not reach this daemon", state_dir,
               result == -EWOULDBLOCK ? "another packgated has it" : strerror(-result));
}

static void tick(void *self, uint64_t now_ms)
{
    struct control_server *server = self;

    if (server->listener)
        sd_event_source_set_enabled(server->listener, SD_EVENT_ON);
    else
        try_listening(server);
    for (size_t i = 0; i < CLIENTS_MAX; i++)
        if (server->clients[i].io && now_ms > server->clients[i].accepted_ms + CLIENT_LIFE_MS)
            drop(&server->clients[i]);
}

static void *start(struct service *service)
{
    struct control_server *server = calloc(1, sizeof *server);

    if (!server)
        return NULL;
    server->service = service;
    server->lock_fd = -1;
    try_listening(server);
    return server;
}

static void stop(void *self)
{
    struct control_server *server = self;

    for (size_t i = 0; i < CLIENTS_MAX; i++)
        drop(&server->clients[i]);
    sd_event_source_disable_unref(server->listener);
    if (server->lock_fd >= 0)
        close(server->lock_fd);
    free(server);
}

static bool wanted(const struct config *config)
{
    (void)config;
    return true;
}

/* No reload restarts it, so that a call outlives the reload that it asked for. */
const struct output control_output = {
    .name = "control", .wanted = wanted, .start = start, .stop = stop, .tick = tick
};
