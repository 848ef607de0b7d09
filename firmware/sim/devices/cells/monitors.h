/* The simulated cell monitors, and the ways in which a scenario can make any of them misbehave. */
#pragma once

#include "firmware/sim/model.h"

extern const struct model_type tesla_model;

/* The first member of every monitor model's state. */
struct mischief {
    unsigned corrupt[MODULES_MAX]; /* replies still to be damaged */
    bool own_fault[MODULES_MAX];
    bool duplicate[MODULES_MAX]; /* a second module has this one's ID */
    bool partial[MODULES_MAX];   /* the frame with its last cells is never sent */
    bool unplugged;              /* the cable at the controller */
};

extern const struct event_type monitor_events[];

/* True if this reply is to be damaged. */
bool mischief_corrupts(struct mischief *mischief, unsigned module);
bool monitor_mute(const struct model *model, unsigned module);

/* Every module alike. */
void monitors_lay_out(struct model *model, unsigned cells, unsigned sensors);
/* That module's part of the pack's cells when they are shared out evenly, the first modules taking more. */
unsigned monitor_share(const struct settings *settings, unsigned module);

/* Rounds a conversion, and clips it to the converter's range. */
unsigned monitor_code(double value, unsigned highest);
