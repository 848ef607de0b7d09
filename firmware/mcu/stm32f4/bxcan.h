/*
 * The two CAN controllers, with no queue, variable or interrupt. Frames leave through a single mailbox, and
 * so in order. A controller recovers from bus-off by itself.
 */
#pragma once

#include "common/can_msg.h"
#include "firmware/mcu/stm32f4/registers.h"

static inline uint32_t bxcan_base(unsigned port)
{
    return port ? CAN2_BASE : CAN1_BASE;
}

/* After gpio_start(). It may be called again, and then withdraws the frame in hand. */
void bxcan_start(unsigned port, uint32_t kbps, bool silent);
bool bxcan_can_send(unsigned port);
void bxcan_send(unsigned port, const struct can_msg *msg);
/* Remote frames are passed over. */
bool bxcan_receive(unsigned port, struct can_msg *ret_msg);
