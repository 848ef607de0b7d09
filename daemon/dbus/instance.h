/* Asks Venus OS's settings service for a device instance that is free, and ours from then on. */
#pragma once

#include <stdbool.h>
#include <systemd/sd-bus.h>

/* Returns a negative errno on failure. */
int instance_ask(sd_bus *bus, const char *pack_name, int32_t wanted, sd_bus_message_handler_t on_reply,
                 void *user);

/* UNKNOWN for an error or a reply without one. */
int32_t instance_from_reply(sd_bus_message *reply);

/* Whether the settings service is bound to come, so that its absence only means that we started first. */
bool instance_service_expected(void);
