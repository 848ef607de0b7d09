/* A queue of CAN frames. Outside the interrupt handler, use it only with interrupts off. */
#pragma once

#include "firmware/hal.h"

struct can_queue {
    struct can_msg frames[HAL_CAN_QUEUE];
    uint8_t first, count;
};

/* False if it was full, and has dropped its oldest frame to make room. */
bool can_queue_put(struct can_queue *queue, const struct can_msg *msg);
bool can_queue_take(struct can_queue *queue, struct can_msg *ret_msg);
