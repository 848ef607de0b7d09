/* The protocol side of a simulated inverter. Its power side belongs to the plant. */
#pragma once

#include "firmware/sim/model.h"

struct inverter {
    int32_t supply; /* [sim] inverter_supply */
    bool silent;
    bool running;
    uint64_t powered_us; /* since when; NEVER_US while it is not */
    uint32_t seconds;    /* since it began to run */

    /* What it has understood. NAN until then. */
    struct inverter_limits limits;
    double voltage_v, current_a, soc_percent;
    bool charge_forbidden, discharge_forbidden, standby;

    /* For the protocols' own checks. */
    bool has_spoken;
    uint32_t frames_seen, frames_owed;
    uint32_t latched_alarms;
    uint64_t limits_us;
    unsigned identity_step, low_voltage_limits;
};

struct inverter_dialect {
    uint32_t kbps;
    void (*each_second)(struct model *model);
    void (*frame)(struct model *model, const struct can_msg *msg);
};

extern const struct inverter_dialect gx_dialect, sunny_island_dialect, pylontech_lv_dialect, byd_hvs_dialect,
    pylontech_hv_dialect;

/* Sends eight bytes, unless the scenario has silenced it. Returns whether it did. */
bool inverter_send(struct model *model, uint32_t id, const uint8_t data[8]);

/* Checks the limits for what harms any inverter, and hands them to the plant. */
void inverter_obey(struct model *model);

/* An error if the frame is shorter. */
bool inverter_needs_length(struct model *model, const struct can_msg *msg, unsigned length);

void inverter_take_soc(struct model *model, double soc_percent);

static inline unsigned little_word(const struct can_msg *msg, unsigned word)
{
    return msg->data[2 * word] + 256U * msg->data[2 * word + 1];
}

static inline unsigned big_word(const struct can_msg *msg, unsigned word)
{
    return 256U * msg->data[2 * word] + msg->data[2 * word + 1];
}

static inline int with_sign(unsigned word)
{
    return word < 32768 ? (int)word : (int)word - 65536;
}
