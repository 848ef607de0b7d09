#include "daemon/home_assistant/discovery.h"

#include <dirent.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/crc.h"
#include "daemon/clock.h"
#include "daemon/home_assistant/entities.h"
#include "daemon/service/service.h"
#include "daemon/store.h"

#define FILE_VERSION 1
#define FILE_SUFFIX ".discovery.json"
/* Home Assistant subscribes a moment after it says that it is there. */
#define BIRTH_DELAY_MS 1000
#define BIRTH_PACE_MS 5000
#define SETTLE_TIMEOUTS 3

static void topic_of(const struct mqtt_config *config, const char *pack, char topic[DISCOVERY_TOPIC_SIZE])
{
    char id[DEVICE_ID_SIZE];

    entities_device_id(config, pack, id);
    snprintf(topic, DISCOVERY_TOPIC_SIZE, "%s/device/%s/config", config->home_assistant_prefix, id);
}

/* Named for the topic too, so that a new prefix leaves the old file to be swept. */
static void file_name(const struct discovery *discovery, char name[STORE_NAME_SIZE])
{
    snprintf(name, STORE_NAME_SIZE, "%s.%08" PRIx32 FILE_SUFFIX, discovery->battery->config.name,
             crc32_add(0, (const uint8_t *)discovery->topic, strlen(discovery->topic)));
}

static const char *state_dir(const struct discovery *discovery)
{
    return discovery->battery->service->config->daemon.state_dir;
}

void discovery_start(struct discovery *discovery, struct battery *battery, const struct mqtt_config *config)
{
    char name[STORE_NAME_SIZE];

    *discovery = (struct discovery){ .battery = battery, .config = config, .offline_ms = clock_now_ms() };
    topic_of(config, battery->config.name, discovery->topic);
    file_name(discovery, name);
    cJSON *json = store_read(state_dir(discovery), name, FILE_VERSION);

    inventory_read(json, &discovery->inventory);
    discovery->announced = cJSON_DetachItemFromObject(json, "announced");
    cJSON_Delete(json);
    discovery_tick(discovery, discovery->offline_ms);
}

void discovery_stop(struct discovery *discovery)
{
    cJSON_Delete(discovery->announced);
}

void discovery_birth(struct discovery *discovery, uint64_t now_ms)
{
    if (!discovery->birth_due_ms)
        discovery->birth_due_ms = now_ms + BIRTH_DELAY_MS;
}

void discovery_tick(struct discovery *discovery, uint64_t now_ms)
{
    const struct battery *battery = discovery->battery;
    unsigned char before[sizeof discovery->inventory];

    if (!battery->state.values.online)
        discovery->offline_ms = now_ms;
    memcpy(before, &discovery->inventory, sizeof before);
    inventory_update(&discovery->inventory, battery,
                     now_ms >=
                         discovery->offline_ms + SETTLE_TIMEOUTS * (uint64_t)battery->config.timeout_ms);
    if (memcmp(before, (const unsigned char *)&discovery->inventory, sizeof before) != 0)
        discovery->due = discovery->unsaved = true;
    if (discovery->birth_due_ms && now_ms >= discovery->birth_due_ms && now_ms >= discovery->birth_after_ms) {
        discovery->due = discovery->answers_birth = true;
        discovery->birth_due_ms = 0;
        discovery->birth_after_ms = now_ms + BIRTH_PACE_MS;
    }
}

static void save(struct discovery *discovery)
{
    cJSON *json = cJSON_CreateObject();
    char name[STORE_NAME_SIZE];

    cJSON_AddStringToObject(json, "topic", discovery->topic);
    inventory_write(&discovery->inventory, json);
    cJSON_AddItemReferenceToObject(json, "announced", discovery->announced);
    file_name(discovery, name);
    const int result = store_write(state_dir(discovery), name, FILE_VERSION, json);

    cJSON_Delete(json);
    discovery->unsaved = false;
    if (result < 0)
        log_change(&discovery->log, LOG_WARNING, "%s: cannot write %s/%s: %s",
                   discovery->battery->config.name, state_dir(discovery), name, strerror(-result));
}

/* Home Assistant drops an entity that is listed with its platform alone. Returns whether there are any. */
static bool add_removals(cJSON *components, const cJSON *announced)
{
    bool any = false;

    for (const cJSON *old = cJSON_GetArrayItem(announced, 0); old; old = old->next) {
        if (!old->string || !cJSON_IsString(old) || cJSON_GetObjectItemCaseSensitive(components, old->string))
            continue;
        cJSON_AddStringToObject(cJSON_AddObjectToObject(components, old->string), "platform",
                                old->valuestring);
        any = true;
    }
    return any;
}

static cJSON *platforms_of(const cJSON *components)
{
    cJSON *platforms = cJSON_CreateObject();

    for (const cJSON *entity = cJSON_GetArrayItem(components, 0); entity; entity = entity->next)
        cJSON_AddStringToObject(platforms, entity->string,
                                cJSON_GetStringValue(cJSON_GetObjectItem(entity, "platform")));
    return platforms;
}

/* One that removes entities stays due, since a message without them must follow. */
static bool announce(struct discovery *discovery, struct mqtt_link *link)
{
    cJSON *json = entities_json(discovery->config, discovery->battery->config.name, &discovery->inventory);
    cJSON *components = cJSON_GetObjectItem(json, "components"), *platforms = platforms_of(components);
    const bool removes = add_removals(components, discovery->announced);
    char *payload = cJSON_PrintUnformatted(json);
    const bool sent = payload && mqtt_link_publish(link, discovery->topic, payload, true);

    free(payload);
    cJSON_Delete(json);
    cJSON_Delete(sent ? discovery->announced : platforms);
    if (!sent)
        return false;
    discovery->announced = platforms;
    discovery->due = removes;
    if (discovery->unsaved)
        save(discovery);
    return true;
}

static bool is_wanted(const struct discovery *discovery, const char *topic)
{
    const struct service *service = discovery->battery->service;
    char wanted[DISCOVERY_TOPIC_SIZE];

    for (size_t i = 0; discovery->config->home_assistant && i < service->battery_count; i++) {
        topic_of(discovery->config, service->batteries[i]->config.name, wanted);
        if (strcmp(topic, wanted) == 0)
            return true;
    }
    return false;
}

/* Takes back the devices that are no longer configured. False if it has to be called again. */
static bool sweep(const struct discovery *discovery, struct mqtt_link *link)
{
    DIR *folder = opendir(state_dir(discovery));
    const struct dirent *entry;
    bool taken = true;

    if (!folder)
        return true;
    while (taken && (entry = readdir(folder))) {
        const char *suffix = strstr(entry->d_name, FILE_SUFFIX);

        if (!suffix || strcmp(suffix, FILE_SUFFIX) != 0)
            continue;
        cJSON *json = store_read(state_dir(discovery), entry->d_name, FILE_VERSION);
        const char *topic = cJSON_GetStringValue(cJSON_GetObjectItem(json, "topic"));

        if (topic && mosquitto_pub_topic_check(topic) == MOSQ_ERR_SUCCESS && !is_wanted(discovery, topic)) {
            taken = mqtt_link_publish(link, topic, "", true);
            if (taken)
                unlinkat(dirfd(folder), entry->d_name, 0);
        }
        cJSON_Delete(json);
    }
    closedir(folder);
    return taken;
}

bool discovery_flush(struct discovery *discovery, struct mqtt_link *link)
{
    const struct service *service = discovery->battery->service;

    if (!mqtt_link_ready(link))
        return false;
    if (discovery->battery == service->batteries[0] &&
        (discovery->swept_session != link->session || discovery->swept_loads != service->loads) &&
        sweep(discovery, link)) {
        discovery->swept_session = link->session;
        discovery->swept_loads = service->loads;
    }
    /* A broker that restarted may have lost it. */
    discovery->due |= discovery->session != link->session;
    discovery->session = link->session;
    while (discovery->config->home_assistant && discovery->due && mqtt_link_ready(link) &&
           announce(discovery, link))
        continue;
    const bool answered = discovery->answers_birth && !discovery->due;

    discovery->answers_birth &= !answered;
    return answered;
}
