#pragma once

#include "daemon/mqtt/link.h"
#include "daemon/service/battery.h"

/* Publishes, on PREFIX/PACK/event and not retained, each event that has not been, as far as the link takes.
 */
void mqtt_publish_events(struct mqtt_link *link, struct battery *battery);

/* The same for the results of remote commands, on PREFIX/PACK/result. */
void mqtt_publish_results(struct mqtt_link *link, struct battery *battery);
