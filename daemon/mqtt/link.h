/* One connection to the broker, with its last will. It reconnects by itself, and queues at most one message.
 */
#pragma once

#include <mosquitto.h>

#include "daemon/config/config.h"
#include "daemon/log.h"

struct mqtt_link {
    /* Set by the owner, who keeps what they point to alive. */
    sd_event *event;
    const struct mqtt_config *config;
    const char *owner_name, *client_id, *will_topic, *will_payload;
    bool quiet; /* logs its failures only */
    /* The link came up or went down, or can take a message again. It may publish, but not close the link. */
    void (*on_change)(void *user);
    /* NULL, or the one topic to subscribe to. `on_message` may publish too. */
    const char *subscription;
    void (*on_message)(void *user, const struct mosquitto_message *message);
    /* Only MQTT 5 passes the retain flag on with a message that is published while we listen. */
    bool version5;
    void *user;

    unsigned session; /* counts connections, so that the owner knows when to publish again */
    int awaited_id;   /* of the message that the broker has yet to acknowledge, or 0 */
    uint32_t awaited_tag, acknowledged_tag;
    struct mosquitto *client;
    struct dial *dial;
    sd_event_source *io;
    uint64_t connected_ms, retry_ms;
    uint32_t backoff_ms;
    struct log_subject log;
};

/* Call once a second. Without `may_dial` a link that is down stays down. */
void mqtt_link_tick(struct mqtt_link *link, bool may_dial, uint64_t now_ms);

static inline bool mqtt_link_up(const struct mqtt_link *link)
{
    return link->client != NULL;
}

bool mqtt_link_ready(const struct mqtt_link *link);

/* False while the link is down or the last message has not left; on_change says when to try again. */
bool mqtt_link_publish(struct mqtt_link *link, const char *topic, const char *payload, bool retain);

/* At QoS 1, and one at a time: false also while another is on its way. Once the broker has it, `tag` is in
 * `acknowledged_tag` and on_change is called. If the connection breaks first, the owner must offer it again.
 */
bool mqtt_link_deliver(struct mqtt_link *link, const char *topic, const char *payload, uint32_t tag);

static inline bool mqtt_link_delivering(const struct mqtt_link *link)
{
    return link->awaited_id != 0;
}

/* Publishes the will, which a broker drops when a client leaves in good order. */
void mqtt_link_close(struct mqtt_link *link);
