/* One configured pack or bank at work: its bus, its model, its talkers, and each output's view of it. */
#pragma once

#include "daemon/config/config.h"
#include "daemon/log.h"
#include "daemon/remote/remote.h"
#include "daemon/service/energy.h"
#include "daemon/service/output.h"
#include "daemon/talkers/talker.h"

struct battery {
    struct service *service;
    struct pack_config config;
    struct bus *bus;
    struct pack_model *model;
    struct event_log *events;
    struct bank *bank; /* NULL for a pack */
    struct remote remote;
    struct energy_count energy;
    void *talkers[TALKERS_MAX], *views[SERVICE_OUTPUTS_MAX]; /* NULL where not in use */

    uint64_t due_ms; /* when battery_refresh() is needed, should no tick come first */
    bool settling;   /* just back, and its first frames are being gathered */
    struct log_subject presence_log, alarm_log, advice_log;

    /* What outputs publish. */
    struct pack_snapshot state;
    struct pack_modules modules;
};

/* NULL without memory. */
struct battery *battery_new(struct service *service, const struct pack_config *config);

/* The views must have been detached. */
void battery_free(struct battery *battery);

/* Whether it can take this configuration and stay the same battery to those who watch it. */
bool battery_matches(const struct battery *battery, const struct pack_config *config);

/* False without memory. */
bool battery_configure(struct battery *battery, const struct pack_config *config);

/* Once a second: tends the bus, lets the talkers talk, and publishes. */
void battery_tick(struct battery *battery, uint64_t now_ms);

/* Reads the model, and publishes if the change is urgent. */
void battery_refresh(struct battery *battery, uint64_t now_ms);

/* The configured label, or else the name. */
const char *battery_label(const struct battery *battery);

/* { name, label, age_s, state, modules, bus, links: { NAME: the report of an output or talker } } */
cJSON *battery_status_json(const struct battery *battery, uint64_t now_ms);

/* The least that an output or a talker reports. */
cJSON *report_json(bool up, const struct log_subject *log);
