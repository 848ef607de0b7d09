/* Steps that change a controller's settings, wholly or not at all. */
#pragma once

#include "daemon/controller/peer.h"

/* `wanted` must outlast the job. `done` finds the outcome in the peer's `transaction`. */
void transaction_start(struct peer *peer, const struct ini_settings *wanted, peer_step *done);

/* "cell_charge_mv from 4100 to 4150, ..." for the keys that differed. */
void transaction_add_changes(struct text *text, struct transaction *transaction);
