#include "daemon/mqtt/link.h"

#include <errno.h>
#include <mqtt_protocol.h>
#include <string.h>
#include <sys/socket.h>

#include "daemon/clock.h"
#include "daemon/mqtt/dial.h"

/* Just short of whole seconds, since retries start on the tick. */
#define BACKOFF_FIRST_MS 900
#define BACKOFF_MAX_MS 7200
/* A connection that is dropped sooner, as when two clients share an ID, does not reset the back-off. */
#define STABLE_MS 10000
/* Bounds how much old state a stalled broker gets when it comes back. */
#define SEND_BUFFER_BYTES 32768
#define SYSTEM_CERTIFICATES "/etc/ssl/certs"

static void retry_later(struct mqtt_link *link, const char *what, const char *why)
{
    link->backoff_ms = (uint32_t)clamp32(2 * (int64_t)link->backoff_ms, BACKOFF_FIRST_MS, BACKOFF_MAX_MS);
    link->retry_ms = clock_now_ms() + link->backoff_ms;
    log_change(&link->log, LOG_WARNING, "%s: %s the broker at %s:%d: %s", link->owner_name, what,
               link->config->host, (int)link->config->port, why);
}

static void hang_up(struct mqtt_link *link)
{
    link->io = sd_event_source_disable_unref(link->io);
    mosquitto_destroy(link->client);
    link->client = NULL;
    link->awaited_id = 0;
}

static void watch_output(struct mqtt_link *link)
{
    sd_event_source_set_io_events(link->io,
                                  mosquitto_want_write(link->client) ? EPOLLIN | EPOLLOUT : EPOLLIN);
}

/* Takes the result of a call that ran the connection. Returns whether it is still up. */
static bool survives(struct mqtt_link *link, int result)
{
    if (result == MOSQ_ERR_SUCCESS && mosquitto_socket(link->client) >= 0) {
        watch_output(link);
        return true;
    }
    if (clock_now_ms() - link->connected_ms >= STABLE_MS)
        link->backoff_ms = 0;
    if (result == MOSQ_ERR_SUCCESS || result == MOSQ_ERR_KEEPALIVE)
        retry_later(link, "lost", "it stopped answering");
    else
        retry_later(link, "lost", result == MOSQ_ERR_CONN_LOST ? "it hung up" : mosquitto_strerror(result));
    hang_up(link);
    link->on_change(link->user);
    return false;
}

static int on_socket(sd_event_source *source, int fd, uint32_t events, void *user)
{
    struct mqtt_link *link = user;
    const int awaited_id = link->awaited_id;

    (void)source, (void)fd;
    if ((events & ~(uint32_t)EPOLLOUT) && !survives(link, mosquitto_loop_read(link->client, 1)))
        return 0;
    if ((events & EPOLLOUT) ? survives(link, mosquitto_loop_write(link->client, 1))
                            : link->awaited_id != awaited_id)
        link->on_change(link->user);
    return 0;
}

static void on_published(struct mosquitto *client, void *user, int id)
{
    struct mqtt_link *link = user;

    (void)client;
    if (id != link->awaited_id)
        return;
    link->awaited_id = 0;
    link->acknowledged_tag = link->awaited_tag;
}

static void on_message(struct mosquitto *client, void *user, const struct mosquitto_message *message)
{
    const struct mqtt_link *link = user;

    (void)client;
    link->on_message(link->user, message);
}

static void on_subscribed(struct mosquitto *client, void *user, int id, int count, const int *granted)
{
    struct mqtt_link *link = user;

    (void)client, (void)id;
    if (count > 0 && granted[0] >= MQTT_RC_UNSPECIFIED)
        log_change(&link->log, LOG_WARNING, "%s: the broker refuses a subscription to %s", link->owner_name,
                   link->subscription);
}

/* A broken connection shows when reading. */
static void subscribe(struct mqtt_link *link)
{
    mosquitto_message_callback_set(link->client, on_message);
    mosquitto_subscribe_callback_set(link->client, on_subscribed);
    mosquitto_subscribe_v5(link->client, NULL, link->subscription, 0,
                           link->version5 ? MQTT_SUB_OPT_RETAIN_AS_PUBLISHED : 0, NULL);
    watch_output(link);
}

static int on_dialled(sd_event_source *source, int fd, uint32_t events, void *user)
{
    const int buffer_bytes = SEND_BUFFER_BYTES;
    struct mqtt_link *link = user;
    char error[DIAL_ERROR_SIZE];

    (void)source, (void)fd, (void)events;
    link->io = sd_event_source_disable_unref(link->io);
    link->client = dial_finish(link->dial, error);
    link->dial = NULL;
    if (!link->client) {
        retry_later(link, "cannot connect to", error);
        return 0;
    }
    setsockopt(mosquitto_socket(link->client), SOL_SOCKET, SO_SNDBUF, &buffer_bytes, sizeof buffer_bytes);
    int result =
        sd_event_add_io(link->event, &link->io, mosquitto_socket(link->client), EPOLLIN, on_socket, link);

    if (result < 0) {
        hang_up(link);
        retry_later(link, "cannot connect to", strerror(-result));
        return 0;
    }
    mosquitto_user_data_set(link->client, link);
    mosquitto_publish_callback_set(link->client, on_published);
    if (link->subscription)
        subscribe(link);
    link->session++;
    link->connected_ms = clock_now_ms();
    if (!link->quiet || link->log.latest[0])
        log_change(&link->log, LOG_INFO, "%s: connected to the broker at %s:%d", link->owner_name,
                   link->config->host, (int)link->config->port);
    link->on_change(link->user);
    return 0;
}

/* OpenSSL would ask at the terminal. */
static int no_key_password(char *buffer, int size, int for_writing, void *user)
{
    (void)buffer, (void)size, (void)for_writing, (void)user;
    return 0;
}

static const char *or_null(const char *text)
{
    return text[0] ? text : NULL;
}

static int set_up(struct mosquitto *client, const struct mqtt_link *link)
{
    const struct mqtt_config *config = link->config;
    int result = mosquitto_will_set(client, link->will_topic, (int)strlen(link->will_payload),
                                    link->will_payload, 1, true);

    mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
    if (result == MOSQ_ERR_SUCCESS && config->username[0])
        result = mosquitto_username_pw_set(client, config->username, or_null(config->password));
    if (result == MOSQ_ERR_SUCCESS && config->tls)
        result = mosquitto_tls_set(client, or_null(config->ca_file),
                                   config->ca_file[0] ? NULL : SYSTEM_CERTIFICATES,
                                   or_null(config->cert_file), or_null(config->key_file), no_key_password);
    return result;
}

static void start_dial(struct mqtt_link *link)
{
    struct mosquitto *client = mosquitto_new(link->client_id, true, NULL);
    int result = client ? set_up(client, link) : MOSQ_ERR_ERRNO;

    if (result != MOSQ_ERR_SUCCESS) {
        retry_later(link, "cannot connect to",
                    result == MOSQ_ERR_INVAL ? "a TLS file cannot be read" : mosquitto_strerror(result));
        mosquitto_destroy(client);
        return;
    }
    link->dial = dial_start(client, link->config, link->version5);
    if (link->dial &&
        sd_event_add_io(link->event, &link->io, dial_fd(link->dial), EPOLLIN, on_dialled, link) >= 0)
        return;
    if (link->dial)
        dial_abandon(link->dial, false);
    link->dial = NULL;
    retry_later(link, "cannot connect to", "out of memory, threads or files");
}

void mqtt_link_tick(struct mqtt_link *link, bool may_dial, uint64_t now_ms)
{
    if (link->client)
        survives(link, mosquitto_loop_misc(link->client));
    else if (may_dial && !link->dial && now_ms >= link->retry_ms)
        start_dial(link);
}

bool mqtt_link_ready(const struct mqtt_link *link)
{
    return link->client && !mosquitto_want_write(link->client);
}

bool mqtt_link_publish(struct mqtt_link *link, const char *topic, const char *payload, bool retain)
{
    if (!mqtt_link_ready(link))
        return false;
    /* A broken connection shows when reading too, where closing it is safe. */
    int result = mosquitto_publish(link->client, NULL, topic, (int)strlen(payload), payload, 0, retain);

    watch_output(link);
    return result == MOSQ_ERR_SUCCESS;
}

bool mqtt_link_deliver(struct mqtt_link *link, const char *topic, const char *payload, uint32_t tag)
{
    int id = 0;

    if (!mqtt_link_ready(link) || mqtt_link_delivering(link))
        return false;
    if (mosquitto_publish(link->client, &id, topic, (int)strlen(payload), payload, 1, false) ==
        MOSQ_ERR_SUCCESS) {
        link->awaited_id = id;
        link->awaited_tag = tag;
    }
    watch_output(link);
    return mqtt_link_delivering(link);
}

void mqtt_link_close(struct mqtt_link *link)
{
    if (mqtt_link_publish(link, link->will_topic, link->will_payload, true) &&
        !mosquitto_want_write(link->client))
        mosquitto_disconnect(link->client);
    hang_up(link);
    if (link->dial)
        dial_abandon(link->dial, sd_event_get_state(link->event) == SD_EVENT_FINISHED);
    link->dial = NULL;
}
