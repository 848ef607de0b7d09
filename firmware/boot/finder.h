/*
 * Finds the port and the bit rate on which updates come. The ports stay silent, and try each rate in turn,
 * until one hears a request. So nothing has to be remembered through a power cut.
 */
#pragma once

#include <stdbool.h>

#include "common/can_msg.h"

/* Without a request for this long, a sender has gone. */
#define FINDER_PATIENCE_MS 20000

struct finder {
    uint32_t since_ms, wait_ms;
    uint8_t ports, rate_index;
    uint8_t port; /* once joined */
    bool joined;
};

void finder_start(struct finder *finder, uint8_t ports, uint32_t now_ms);
/* The next frame with the requests' ID. After one, `port` is ready to send. */
bool finder_receive(struct finder *finder, uint32_t now_ms, struct can_msg *ret_msg);
