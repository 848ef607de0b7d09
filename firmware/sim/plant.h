/*
 * The pack and what is wired to it, as devices can measure and drive it. Indices count from 0, and charging
 * is positive. The plant moves in steps of one millisecond.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "firmware/core/measurements.h"

struct plant;

/* Real cells only, without a module's unused channels. Strings take equal shares of the cells, in order. */
struct pack_layout {
    unsigned module_count;
    uint8_t cells[MODULES_MAX], sensors[MODULES_MAX];
};

void plant_set_layout(struct plant *plant, const struct pack_layout *layout);
const struct pack_layout *plant_layout(const struct plant *plant);

/*
 * One conversion, with noise, the drop that bleeding causes, and whatever the scenario has done to that
 * channel. It uses a wild sample up, so call it once for each sample that the module takes.
 */
double plant_measure_cell_mv(struct plant *plant, unsigned module, unsigned cell);
/* The same for a sensor. NAN if its wire is open. */
double plant_measure_sensor_c(struct plant *plant, unsigned module, unsigned sensor);
/* Across the module's ends: forced cells count, but wild samples and open sense wires do not. */
double plant_module_mv(struct plant *plant, unsigned module);

/* Bit n of `cells` puts `ohm` across cell n, until the next call. Changes are traced. */
void plant_bleed(struct plant *plant, unsigned module, uint16_t cells, double ohm);
/* The module must neither answer nor send. */
bool plant_module_silent(const struct plant *plant, unsigned module);

/* Through the pack's terminal, exactly: a sensor's model adds its own noise and offset. */
double plant_current_a(const struct plant *plant);

struct current_window {
    double charge_as;
    uint64_t steps;
};

/* The mean since the last call with this window, which starts as zeros. */
double plant_mean_current_a(const struct plant *plant, struct current_window *window);

double plant_pack_v(const struct plant *plant);
/* On the load side of the contactors. */
double plant_link_v(const struct plant *plant);

/* What the inverter has understood. A voltage that its protocol does not carry is NAN. */
struct inverter_limits {
    double charge_a, discharge_a; /* both positive */
    double charge_v, discharge_v;
};

/*
 * Call this for each frame of limits. The plant's inverter meets the scenario's "sun" and "load" within
 * them, with its lag and leak, and stops when they are older than [sim] inverter_timeout_ms.
 */
void plant_inverter_tell(struct plant *plant, const struct inverter_limits *limits);

/*
 * The charger gives up to `current_a` while the pack is below `voltage_v`, until the next call. It is wired
 * as charger_connection says. Nothing may flow unless the scenario or a [sim] key has asked for mains.
 */
void plant_charger_drive(struct plant *plant, double current_a, double voltage_v);
/* What it gives now, and the voltage at its terminals. */
double plant_charger_a(const struct plant *plant);
double plant_charger_v(const struct plant *plant);
