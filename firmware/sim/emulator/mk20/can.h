/* FlexCAN's registers, shared by its modes (can.c) and its message buffers (can_boxes.c). */
#pragma once

#include "firmware/sim/emulator/mk20/mk20.h"

enum {
    MCR = 0x00,
    CTRL1 = 0x04,
    TIMER = 0x08,
    RXMGMASK = 0x10,
    ECR = 0x1C,
    ESR1 = 0x20,
    IMASK1 = 0x28,
    IFLAG1 = 0x30,
    CTRL2 = 0x34,
    RXFGMASK = 0x48,
    BOX_CS = 0x80,
    BOX_ID = 0x84,
    BOX_WORD0 = 0x88,
    BOX_WORD1 = 0x8C,
    RXIMR = 0x880
};

#define BOX_COUNT 16
#define BOX_STRIDE 16

#define MCR_IRMQ BIT(16)
#define MCR_SRXDIS BIT(17)
#define MCR_RFEN BIT(29)
#define CTRL1_LOM BIT(3)
#define CTRL1_LBUF BIT(4)
#define IFLAG_FIFO_READY BIT(5)

/* Hands the next frame to the bus if the last has gone. */
void can_boxes_transmit(struct peripheral *can);
void can_boxes_receive(struct peripheral *can, const struct can_msg *msg);
/* The firmware has finished with the frame at the head of the FIFO. */
void can_fifo_release(struct peripheral *can);
