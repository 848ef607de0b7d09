#include "daemon/dbus/instance.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "common/host/ini_keys.h"
#include "common/number.h"

#define DEVICE_CLASS "battery:"

int instance_ask(sd_bus *bus, const char *pack_name, int32_t wanted, sd_bus_message_handler_t on_reply,
                 void *user)
{
    char path[128], initial[32];

    snprintf(path, sizeof path, "packgate_%s/ClassAndVrmInstance", pack_name);
    /* A setting's path has no "-". Names are in lower case, so this cannot make two of them equal. */
    for (char *dash = strchr(path, '-'); dash; dash = strchr(dash, '-'))
        *dash = 'X';
    snprintf(initial, sizeof initial, DEVICE_CLASS "%" PRId32, wanted);
    return sd_bus_call_method_async(bus, NULL, "com.victronenergy.settings", "/Settings/Devices",
                                    "com.victronenergy.Settings", "AddSettings", on_reply, user, "aa{sv}", 1,
                                    2, "path", "s", path, "default", "s", initial);
}

int32_t instance_from_reply(sd_bus_message *reply)
{
    const char *key, *value;
    int32_t instance;

    if (sd_bus_message_is_method_error(reply, NULL) ||
        sd_bus_message_enter_container(reply, 'a', "a{sv}") <= 0 ||
        sd_bus_message_enter_container(reply, 'a', "{sv}") <= 0)
        return UNKNOWN;
    while (sd_bus_message_enter_container(reply, 'e', "sv") > 0 &&
           sd_bus_message_read(reply, "s", &key) > 0) {
        if (strcmp(key, "value") == 0) {
            bool usable = sd_bus_message_read(reply, "v", "s", &value) > 0 &&
                          strncmp(value, DEVICE_CLASS, strlen(DEVICE_CLASS)) == 0 &&
                          ini_parse_number(value + strlen(DEVICE_CLASS), 0, &instance) && instance >= 0;

            return usable ? instance : UNKNOWN;
        }
        if (sd_bus_message_skip(reply, "v") < 0 || sd_bus_message_exit_container(reply) < 0)
            break;
    }
    return UNKNOWN;
}

bool instance_service_expected(void)
{
    return access("/opt/victronenergy/version", F_OK) == 0;
}
