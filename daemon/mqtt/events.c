#include "daemon/mqtt/events.h"

#include <stdlib.h>

#include "daemon/events/event_words.h"
#include "daemon/remote/results.h"

void mqtt_publish_events(struct mqtt_link *link, struct battery *battery)
{
    char topic[200];

    event_log_published(battery->events, link->acknowledged_tag);
    const struct logged_event *event = event_log_unpublished(battery->events);

    if (!event || !mqtt_link_ready(link) || mqtt_link_delivering(link))
        return;
    cJSON *json = event_json(event);
    char *payload = json ? cJSON_PrintUnformatted(json) : NULL;

    snprintf(topic, sizeof topic, "%s/%s/event", link->config->topic_prefix, battery->config.name);
    if (payload)
        mqtt_link_deliver(link, topic, payload, event->id);
    free(payload);
    cJSON_Delete(json);
}

void mqtt_publish_results(struct mqtt_link *link, struct battery *battery)
{
    char topic[200];

    snprintf(topic, sizeof topic, "%s/%s/result", link->config->topic_prefix, battery->config.name);
    while (battery->remote.result_count && mqtt_link_publish(link, topic, battery->remote.results[0], false))
        results_drop_oldest(&battery->remote);
}
