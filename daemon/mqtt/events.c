#include "daemon/mqtt/events.h"

#include <stdlib.h>

#include "daemon/controller/event_words.h"
#include "daemon/remote/results.h"

#define EVENTS_PER_ROUND 64

void mqtt_publish_events(struct mqtt_link *link, struct battery *battery)
{
    for (unsigned i = 0; i < EVENTS_PER_ROUND && mqtt_link_up(link); i++) {
        const struct logged_event *event = event_log_unpublished(battery->events);
        char topic[200];

        if (!event)
            return;
        cJSON *json = event_json(event);
        char *payload = json ? cJSON_PrintUnformatted(json) : NULL;

        snprintf(topic, sizeof topic, "%s/%s/event", link->config->topic_prefix, battery->config.name);
        const bool sent = payload && mqtt_link_publish(link, topic, payload, false);

        free(payload);
        cJSON_Delete(json);
        if (!sent)
            return;
        event_log_published(battery->events, event->id);
    }
}

void mqtt_publish_results(struct mqtt_link *link, struct battery *battery)
{
    char topic[200];

    snprintf(topic, sizeof topic, "%s/%s/result", link->config->topic_prefix, battery->config.name);
    while (battery->remote.result_count && mqtt_link_publish(link, topic, battery->remote.results[0], false))
        results_drop_oldest(&battery->remote);
}
