/* From symptoms to causes. No I/O. */
#pragma once

#include <cjson/cJSON.h>
#include <stdbool.h>

#include "daemon/commissioning/host.h"

enum verdict {
    VERDICT_OK,
    VERDICT_WARNING,
    VERDICT_PROBLEM,
};

struct diagnosis {
    enum verdict verdict;
    char text[500];
    const char *remedy; /* or NULL */
};

/* `bus` is as bus_health_json(). `traffic` is whether whole frames are arriving now. */
struct diagnosis diagnose_bus(const cJSON *bus, bool traffic, enum host host);

/* One of a status's "links", under its name. */
struct diagnosis diagnose_link(const cJSON *link, enum host host);

/* `subject` is "daemon", "bus" or a link's name, and `detail` what it reports. NULL if nothing is known. */
const char *diagnosis_remedy(const char *subject, const char *detail, enum host host);
