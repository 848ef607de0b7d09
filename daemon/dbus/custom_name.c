#include "daemon/dbus/custom_name.h"

#include <string.h>

#include "common/host/utf8.h"
#include "daemon/service/service.h"
#include "daemon/store.h"

#define VERSION 1
#define FILE_NAME_SIZE 64

static const char *file_name(const struct battery *battery, char buffer[FILE_NAME_SIZE])
{
    snprintf(buffer, FILE_NAME_SIZE, "%s.venus.json", battery->config.name);
    return buffer;
}

static bool acceptable(const char *name)
{
    return name && strlen(name) < CONFIG_LABEL_SIZE && utf8_printable(name);
}

void custom_name_load(const struct battery *battery, char name[CONFIG_LABEL_SIZE])
{
    char buffer[FILE_NAME_SIZE];
    cJSON *stored =
        store_read(battery->service->config->daemon.state_dir, file_name(battery, buffer), VERSION);
    const char *text = cJSON_GetStringValue(cJSON_GetObjectItem(stored, "custom_name"));

    snprintf(name, CONFIG_LABEL_SIZE, "%s", acceptable(text) ? text : "");
    cJSON_Delete(stored);
}

enum set_result custom_name_set(const struct battery *battery, sd_bus_message *call,
                                char name[CONFIG_LABEL_SIZE])
{
    char buffer[FILE_NAME_SIZE];
    const char *text;

    if (sd_bus_message_read(call, "v", "s", &text) <= 0)
        return SET_READ_ONLY;
    if (strcmp(text, name) == 0)
        return SET_ACCEPTED;
    cJSON *stored = cJSON_CreateObject();
    bool kept = acceptable(text) && cJSON_AddStringToObject(stored, "custom_name", text) &&
                store_write(battery->service->config->daemon.state_dir, file_name(battery, buffer), VERSION,
                            stored) == 0;

    cJSON_Delete(stored);
    if (!kept)
        return SET_REFUSED;
    snprintf(name, CONFIG_LABEL_SIZE, "%s", text);
    return SET_ACCEPTED;
}
