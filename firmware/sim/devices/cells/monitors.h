/* The simulated cell monitors, and the ways in which a scenario can make any of them misbehave. */
#pragma once

#include "firmware/sim/model.h"

extern const struct model_type tesla_model, vw_model, mitsubishi_model, bmw_i3_model, volt_model,
    smartbms_model, thermistor_model, taycan_model, maxim_model;

/* The first member of every monitor model's state. */
struct mischief {
    unsigned corrupt[MODULES_MAX]; /* replies still to be damaged */
    bool own_fault[MODULES_MAX];
    bool duplicate[MODULES_MAX];   /* a second module has this one's ID */
    bool partial[MODULES_MAX];     /* the frame with its last cells is never sent */
    bool frozen[MODULES_MAX];      /* it answers, but measures no more */
    bool unconfirmed[MODULES_MAX]; /* it obeys a command to bleed, but the reply is damaged */
    bool unplugged;                /* the cable at the controller */
};

extern const struct event_type monitor_events[];

/* True if this reply is to be damaged. */
bool mischief_corrupts(struct mischief *mischief, unsigned module);
bool monitor_mute(const struct model *model, unsigned module);

/* Every module alike. */
void monitors_lay_out(struct model *model, unsigned cells, unsigned sensors);

/* Rounds a conversion, and clips it to the converter's range. */
unsigned monitor_code(double value, unsigned highest);

/* module_sensors, or else the usual inputs. */
unsigned monitor_inputs(const struct settings *settings, unsigned usual);
/* One conversion of a channel, or NAN if `fitted` has nothing there. An open sensor gives NAN too. */
double monitor_cell_mv(struct model *model, unsigned module, unsigned fitted, unsigned channel);
double monitor_sensor_c(struct model *model, unsigned module, unsigned fitted, unsigned input);
void monitor_bleed(struct model *model, unsigned module, unsigned fitted, unsigned channels, double ohm);

/* Of a thermistor, over its resistance at 25 degrees C. */
double beta_ratio(double celsius, double beta_k);

/* Modules on a CAN bus. The first member of their models' state. */
#define BUS_MODULES 16

struct module_bus {
    struct mischief mischief;
    unsigned count;
    unsigned address[BUS_MODULES], channels[BUS_MODULES], inputs[BUS_MODULES];
};

/*
 * Gives the modules module_addresses, or else the first of `usual`, with their share of the cells. False,
 * with the model refused, if there are too few addresses.
 */
bool bus_fill(struct model *model, unsigned count, unsigned usual, unsigned cells, unsigned inputs);
/* After any changes to what bus_fill() chose. */
void bus_attach(struct model *model, uint32_t kbps);
/* The module with that address, or -1. */
int bus_find(const struct model *model, unsigned address);
/* Unless the module is silent, and twice if it has a duplicate. */
void bus_emit(struct model *model, unsigned module, const struct can_msg *msg);

/* Modules on daisy chains. The first member of their models' state. */
struct module_chains {
    struct mischief mischief;
    unsigned first[CHAINS_MAX], count[CHAINS_MAX];
    unsigned channels[MODULES_MAX], inputs;
};

/* Shares the modules between the chains as chain2_modules says, and attaches to both SPI buses. */
void chains_attach(struct model *model, unsigned most_on_one, unsigned cells, unsigned inputs,
                   uint32_t max_hz, unsigned spi_mode);
