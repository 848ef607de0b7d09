/* A battery as one device of Home Assistant's MQTT discovery. */
#pragma once

#include "daemon/home_assistant/inventory.h"

#define DEVICE_ID_SIZE 170

/* "packgate_main": the topic prefix and the pack, in the letters that a discovery topic allows. */
void entities_device_id(const struct mqtt_config *config, const char *pack, char ret_id[DEVICE_ID_SIZE]);

/* The payload of the device's config topic. NULL without memory. */
cJSON *entities_json(const struct mqtt_config *config, const char *pack, const struct inventory *inventory);
