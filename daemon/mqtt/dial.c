#include "daemon/mqtt/dial.h"

#include <errno.h>
#include <mqtt_protocol.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "daemon/clock.h"

#define HANDSHAKE_MS 10000
#define POLL_MS 1000
#define STACK_BYTES ((size_t)512 * 1024)
#define EXIT_WAIT_NS 100000000
#define NO_ANSWER (-1)
/* The broker drops a larger message, which the library would otherwise hold whole. */
#define INCOMING_BYTES_MAX 8192

struct dial {
    atomic_int owners;
    pthread_t thread;
    int done_fd;
    struct mosquitto *client;
    char host[sizeof((struct mqtt_config *)0)->host];
    int port, keepalive_s;
    bool version5;
    int answer; /* the broker's return code */
    char error[DIAL_ERROR_SIZE];
};

static void release(struct dial *dial)
{
    if (atomic_fetch_sub(&dial->owners, 1) > 1)
        return;
    if (dial->client) {
        /* Or the last will could arrive after a later connection has published. */
        mosquitto_disconnect(dial->client);
        mosquitto_destroy(dial->client);
    }
    if (dial->done_fd >= 0)
        close(dial->done_fd);
    free(dial);
}

static void note_error(struct dial *dial, const char *text)
{
    if (!dial->error[0])
        snprintf(dial->error, sizeof dial->error, "%s", text);
}

static void on_answer(struct mosquitto *client, void *user, int code)
{
    struct dial *dial = user;

    (void)client;
    dial->answer = code;
    if (code == 4 || code == 5 || code == MQTT_RC_BAD_USERNAME_OR_PASSWORD || code == MQTT_RC_NOT_AUTHORIZED)
        note_error(dial, "not authorised; check username and password");
    else if (dial->version5 && (code == 1 || code == MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION))
        note_error(dial, "remote control needs a broker with MQTT 5");
    else if (code != 0)
        note_error(dial, dial->version5 ? mosquitto_reason_string(code) : mosquitto_connack_string(code));
}

/* The only place where the library says why TLS failed. */
static void on_log(struct mosquitto *client, void *user, int level, const char *text)
{
    (void)client;
    if (level == MOSQ_LOG_ERR)
        note_error(user, text);
}

/* The blocking forms, because only those try each of the host's addresses. */
static int connect_now(struct dial *dial)
{
    mosquitto_property *properties = NULL;

    if (!dial->version5)
        return mosquitto_connect(dial->client, dial->host, dial->port, dial->keepalive_s);
    mosquitto_int_option(dial->client, MOSQ_OPT_PROTOCOL_VERSION, MQTT_PROTOCOL_V5);
    int result = mosquitto_property_add_int32(&properties, MQTT_PROP_MAXIMUM_PACKET_SIZE, INCOMING_BYTES_MAX);

    if (result == MOSQ_ERR_SUCCESS)
        result = mosquitto_connect_bind_v5(dial->client, dial->host, dial->port, dial->keepalive_s, NULL,
                                           properties);
    mosquitto_property_free_all(&properties);
    return result;
}

static void *run(void *user)
{
    struct dial *dial = user;
    int result = connect_now(dial);
    uint64_t deadline_ms = clock_now_ms() + HANDSHAKE_MS;

    while (result == MOSQ_ERR_SUCCESS && dial->answer == NO_ANSWER && atomic_load(&dial->owners) > 1 &&
           clock_now_ms() < deadline_ms)
        result = mosquitto_loop(dial->client, POLL_MS, 1);
    if (result == MOSQ_ERR_EAI)
        note_error(dial, "the name cannot be looked up");
    else if (result == MOSQ_ERR_CONN_LOST)
        note_error(dial, "it hung up; check port and tls");
    else if (result != MOSQ_ERR_SUCCESS)
        note_error(dial, mosquitto_strerror(result));
    else if (dial->answer == NO_ANSWER)
        note_error(dial, "it does not answer");
    eventfd_write(dial->done_fd, 1);
    release(dial);
    return NULL;
}

static bool start_thread(struct dial *dial)
{
    pthread_attr_t attributes;

    if (pthread_attr_init(&attributes) != 0)
        return false;
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    bool started = pthread_create(&dial->thread, &attributes, run, dial) == 0;

    pthread_attr_destroy(&attributes);
    return started;
}

struct dial *dial_start(struct mosquitto *client, const struct mqtt_config *config, bool version5)
{
    struct dial *dial = calloc(1, sizeof *dial);

    if (!dial) {
        mosquitto_destroy(client);
        return NULL;
    }
    atomic_init(&dial->owners, 2);
    dial->done_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    dial->client = client;
    memcpy(dial->host, config->host, sizeof dial->host);
    dial->port = config->port;
    dial->keepalive_s = config->keepalive_s;
    dial->version5 = version5;
    dial->answer = NO_ANSWER;
    mosquitto_user_data_set(client, dial);
    mosquitto_connect_callback_set(client, on_answer);
    mosquitto_log_callback_set(client, on_log);
    if (dial->done_fd >= 0 && start_thread(dial))
        return dial;
    atomic_store(&dial->owners, 1);
    release(dial);
    return NULL;
}

int dial_fd(const struct dial *dial)
{
    return dial->done_fd;
}

struct mosquitto *dial_finish(struct dial *dial, char error[DIAL_ERROR_SIZE])
{
    struct mosquitto *client = NULL;

    pthread_join(dial->thread, NULL);
    memcpy(error, dial->error, DIAL_ERROR_SIZE);
    if (dial->answer == 0 && mosquitto_socket(dial->client) >= 0) {
        client = dial->client;
        dial->client = NULL;
        mosquitto_connect_callback_set(client, NULL);
        mosquitto_log_callback_set(client, NULL);
        mosquitto_user_data_set(client, NULL);
    }
    release(dial);
    return client;
}

void dial_abandon(struct dial *dial, bool exiting)
{
    pthread_t thread = dial->thread;
    struct timespec deadline;

    release(dial);
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += (deadline.tv_nsec + EXIT_WAIT_NS) / 1000000000;
    deadline.tv_nsec = (deadline.tv_nsec + EXIT_WAIT_NS) % 1000000000;
    if (!exiting || pthread_timedjoin_np(thread, NULL, &deadline) != 0)
        pthread_detach(thread);
}
