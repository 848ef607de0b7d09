#include "daemon/service/energy.h"

#include <string.h>

#include "daemon/service/service.h"
#include "daemon/store.h"

#define FILE_VERSION 1
#define FILE_SUFFIX ".energy.json"
#define SAVE_PACE_MS 60000
/* Readings come every second. Across a longer gap the power is not known. */
#define GAP_MS 3000

static const char *const keys[2] = { "charged_wh", "discharged_wh" };
static const enum reading_id readings[2] = { READING_CHARGED_WH, READING_DISCHARGED_WH };

void energy_count_start(struct battery *battery)
{
    struct energy_count *energy = &battery->energy;
    char name[STORE_NAME_SIZE];

    snprintf(name, sizeof name, "%s" FILE_SUFFIX, battery->config.name);
    cJSON *json = store_read_or_set_aside(battery->service->config->daemon.state_dir, name, FILE_VERSION);

    for (size_t i = 0; i < 2; i++) {
        const double stored_wh = cJSON_GetNumberValue(cJSON_GetObjectItem(json, keys[i]));

        energy->counted_wh[i] = stored_wh >= 0 && stored_wh <= INT32_MAX ? stored_wh : 0;
        energy->shown_wh[i] = (int32_t)energy->counted_wh[i];
    }
    cJSON_Delete(json);
}

/* Only what was saved is shown. A total that went back after a crash would count twice in Home Assistant. */
static void save(struct battery *battery)
{
    struct energy_count *energy = &battery->energy;
    const char *state_dir = battery->service->config->daemon.state_dir;
    cJSON *json = cJSON_CreateObject();
    char name[STORE_NAME_SIZE];

    for (size_t i = 0; i < 2; i++) {
        cJSON_AddNumberToObject(json, keys[i], energy->counted_wh[i]);
        energy->shown_wh[i] = clamp32((int64_t)energy->counted_wh[i], 0, INT32_MAX);
    }
    snprintf(name, sizeof name, "%s" FILE_SUFFIX, battery->config.name);
    const int result = store_write(state_dir, name, FILE_VERSION, json);

    cJSON_Delete(json);
    if (result < 0)
        log_change(&energy->log, LOG_ERR,
                   "%s: cannot write %s/%s: %s; a restart would lose its energy totals", battery->config.name,
                   state_dir, name, strerror(-result));
}

static void integrate(struct energy_count *energy, const struct telemetry *values, uint64_t now_ms)
{
    const bool measured =
        telemetry_known(values, READING_VOLTAGE_MV) && telemetry_known(values, READING_CURRENT_MA);
    const double power_w = values->number[READING_VOLTAGE_MV] / 1e6 * values->number[READING_CURRENT_MA];

    if (measured && !energy->measuring)
        energy->measuring_from_ms = now_ms;
    if (measured && energy->measuring && now_ms - energy->measured_ms <= GAP_MS) {
        const double step_wh =
            (power_w + energy->power_w) / 2 * (double)(now_ms - energy->measured_ms) / 3.6e6;

        energy->counted_wh[step_wh < 0] += step_wh < 0 ? -step_wh : step_wh;
    }
    energy->measuring = measured;
    energy->power_w = power_w;
    energy->measured_ms = now_ms;
}

void energy_count_step(struct battery *battery, uint64_t now_ms)
{
    struct energy_count *energy = &battery->energy;
    struct telemetry *values = &battery->state.values;

    energy->has_own |= battery->state.controller.heard || telemetry_known(values, readings[0]) ||
                       telemetry_known(values, readings[1]);
    if (energy->has_own)
        return;
    integrate(energy, values, now_ms);
    /* By then a battery would have sent its own totals, and ours must never stand in for those. */
    energy->needed |=
        energy->measuring && now_ms - energy->measuring_from_ms >= 2 * (uint64_t)battery->config.timeout_ms;
    if (!energy->needed)
        return;
    const bool grown =
        energy->counted_wh[0] - energy->shown_wh[0] >= 1 || energy->counted_wh[1] - energy->shown_wh[1] >= 1;

    if (grown && (!energy->saved_ms || now_ms - energy->saved_ms >= SAVE_PACE_MS)) {
        energy->saved_ms = now_ms;
        save(battery);
    }
    for (size_t i = 0; values->online && i < 2; i++)
        telemetry_set(values, readings[i], energy->shown_wh[i], now_ms);
}

void energy_count_stop(struct battery *battery)
{
    if (battery->energy.needed && !battery->energy.has_own)
        save(battery);
}
