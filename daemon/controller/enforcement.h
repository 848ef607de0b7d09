/* The job that keeps a controller to the keys of [settings.PACK]. */
#pragma once

#include "daemon/controller/peer.h"

bool enforcement_due(const struct peer *peer);
peer_step enforcement_start;

/* { up, detail, refused: [KEY...], differing: [KEY...] }, or NULL for a pack that is only listened to. */
cJSON *enforcement_report(const struct peer *peer);
