/* Presents a bank to an inverter on the bank's own bus. */
#pragma once

#include "common/inverter/sender.h"
#include "daemon/config/config.h"
#include "daemon/log.h"

struct battery;

/* Starts as zeros. */
struct bank_inverter {
    struct sender sender;
    sd_event_source *timer;  /* NULL without an inverter */
    int32_t cells_in_series; /* 0 if no pack tells */
    struct log_subject log;
};

/* False without memory. */
bool bank_inverter_configure(struct battery *battery);
void bank_inverter_stop(struct bank_inverter *inverter);
void bank_inverter_receive(struct battery *battery, const struct can_msg *frames, size_t count,
                           uint64_t now_ms);
