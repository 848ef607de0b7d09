#pragma once

#include "daemon/mqtt/link.h"
#include "daemon/service/battery.h"

/* Publishes, on PREFIX/PACK/event and not retained, the oldest event that the broker has not acknowledged.
 */
void mqtt_publish_events(struct mqtt_link *link, struct battery *battery);

/* Publishes the results of remote commands on PREFIX/PACK/result, as far as the link takes. */
void mqtt_publish_results(struct mqtt_link *link, struct battery *battery);
