/* The job that copies a controller's new events into the pack's event log. */
#pragma once

#include "daemon/controller/peer.h"

bool collection_due(const struct peer *peer);
peer_step collection_start;
/* The same as part of another job. */
void collection_run(struct peer *peer, peer_step *done);
