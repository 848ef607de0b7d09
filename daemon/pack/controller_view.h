/* What a packgate controller tells beyond the table of readings. All zeros for any other battery. */
#pragma once

#include <cjson/cJSON.h>

#include "common/faults.h"
#include "common/link/status.h"
#include "common/roles.h"

#define CONTROLLER_FAULTS_MAX 64
#define CONTROLLER_MODULES_MAX 62
#define CONTROLLER_MODULE_CELLS 12

struct controller_view {
    bool heard; /* ever */
    bool online;
    uint32_t pages;    /* PAGE_BIT of each that is fresh; the members of the others mean nothing */
    bool faults_known; /* status.report's `faults` and `latched` */
    struct link_status status;
    uint16_t places[CONTROLLER_FAULTS_MAX];
};

/* By module and cell, in micro-ohms; 0 if unknown. */
struct cell_resistances {
    bool any;
    int32_t uohm[CONTROLLER_MODULES_MAX][CONTROLLER_MODULE_CELLS];
};

/* Whether the difference cannot wait for the usual pace of publishing. */
bool controller_view_urgent(const struct controller_view *before, const struct controller_view *now);

/* Whether a controller is heard that is not in mode gateway, and so takes none of a gateway's commands. */
bool controller_decides_itself(const struct controller_view *view);

/* "cell_overvoltage at module 1 cell 4". A fault from a later release is "fault_63". */
void fault_add_name(struct text *text, unsigned id, uint16_t place);
/* The active faults, with commas between, or "none". Nothing if they are not known. */
void controller_add_faults(struct text *text, const struct controller_view *view);

/* Adds `name` under this key, and "module" with "cell" or "sensor" where the fault has them. */
void fault_add_json(cJSON *object, const char *key, unsigned id, uint16_t place);
/* These three are lists, or null if unknown. */
cJSON *controller_faults_json(const struct controller_view *view);
cJSON *controller_outputs_json(const struct controller_view *view);
cJSON *controller_inputs_json(const struct controller_view *view);
/* In milliohms. `module` counts from 0. */
cJSON *cell_resistances_json(const struct cell_resistances *resistances, size_t module, size_t cell_count);
