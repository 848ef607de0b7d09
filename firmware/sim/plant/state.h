/* The inside of the plant: its cells, the circuit that joins them to the link, and what hangs on that. */
#pragma once

#include "firmware/sim/plant/curve.h"
#include "firmware/sim/world/world.h"

#define PLANT_STEP_S 0.001
#define CELL_STEP_MS 100 /* charge and heat move slowly, so cells are stepped less often than the circuit */

/* The keys of [sim], as the ini reader fills them. */
struct plant_keys {
    int32_t cell_mv, cell_spread_mv, capacity_spread_cpct, cell_resistance_uohm;
    int32_t cell_noise_uv, temperature_noise_mc, sense_wire_mohm;
    int32_t temperature_dc, heater_dc_per_h, cooler_dc_per_h;
    int32_t contactor_close_ms, contactor_open_ms, contactor_drop_level;
    int32_t precharge_mohm, link_uf, link_discharge_ms;
    int32_t inverter_leak_over_mv;
    int32_t inverter_lag_ms, inverter_delay_ms, inverter_timeout_ms, inverter_leak_ma, inverter_follows;
};

/* What a scenario has done to one reading. */
struct meddling {
    bool forced, wild;
    double forced_value, wild_value;
};

struct plant_cell {
    double charge; /* from 0 to 1 */
    double rest_mv, relax_mv;
    double capacity_as, ohm_at_25, ohm;
    double leak_a;
    double wire_error_mv;
    struct meddling meddling;
    unsigned segment;
    uint8_t module, string;
};

struct plant_module {
    unsigned first_cell;
    double temperature_c;
    double cold_factor, factor_at_c; /* on its cells' resistance, and the temperature that it is for */
    uint16_t bleeding;
    double bleed_ohm;
    bool silent;
    struct meddling sensors[MODULE_SENSORS_MAX];
};

/* A string takes `share` of the pack's current, and `circulating_a` from the other strings. */
struct plant_string {
    double emf_v, ohm, share, circulating_a;
};

enum contact_id {
    CONTACT_NEGATIVE,
    CONTACT_PRECHARGE,
    CONTACT_POSITIVE,
    CONTACT_BREAKER,
    CONTACT_COUNT
};

struct contact {
    bool fitted, closed;
    bool welded, stuck; /* stuck: it will not close */
    unsigned moving_ms;
};

enum link_state {
    LINK_NORMAL,
    LINK_SHORT,
    LINK_OPEN
};

struct circuit {
    struct contact contacts[CONTACT_COUNT];
    bool moving;
    enum link_state link;
    double load_siemens; /* a load that draws whenever the link has a voltage */
    bool live;           /* the link is held at a voltage from outside */
    double live_v;
    double precharge_ohm, link_f;
    bool main_path;
    /* Worked out when a contact or a resistance changes. */
    double path_siemens, total_ohm, decay, mean_decay;
    double link_v;
};

enum inverter_follows {
    FOLLOWS_CAN,
    FOLLOWS_ENABLES,
    FOLLOWS_BOTH
};

#define TOLD_MAX 256

struct told_limits {
    uint64_t step;
    struct inverter_limits limits;
};

struct plant_inverter {
    double sun_a, load_a;
    bool ignores;
    double lag_gain, current_a;
    struct told_limits obeyed;
    unsigned head, count;
    struct told_limits told[TOLD_MAX]; /* heard, but not yet acted on */
};

struct plant {
    struct plant_keys keys;
    struct world *world;
    const struct curve *curve;
    uint64_t steps;
    double current_a, charge_as;
    double emf_v, ohm; /* the whole pack as one source */
    bool current_forced, current_bypasses;
    double forced_a;
    double charger_max_a, charger_max_v, charger_a;
    bool charger_direct;

    unsigned cell_step_in_ms;
    double stepped_charge_as;
    double ambient_c;
    struct circuit circuit;
    struct pack_layout layout;
    unsigned cell_count, string_count;
    struct plant_string strings[MODULES_MAX];
    struct plant_module modules[MODULES_MAX];
    struct plant_inverter inverter;
    struct plant_cell cells[MODULES_MAX * MODULE_CELLS_MAX];
};

/* It goes before the devices, whose models need it. */
extern const struct model_type plant_model;
extern const struct event_type plant_events[];

/* One millisecond. */
void plant_step(struct plant *plant);

/* At its terminals, whatever its reading is made to be. */
double cells_true_mv(const struct plant *plant, const struct plant_cell *cell);
/* Call cells_combine() after changing any. */
void cells_set_charge(struct plant *plant, struct plant_cell *cell, double charge);
void cells_combine(struct plant *plant);
void cells_step(struct plant *plant);

void circuit_start(struct plant *plant);
/* After any change to a contact, the link or the pack's resistance. */
void circuit_rework(struct plant *plant);
void circuit_set_contact(struct plant *plant, enum contact_id id, bool closed);
void circuit_move_contacts(struct plant *plant);
/* Returns the mean current that the link gives the pack during this step. */
double circuit_step(struct plant *plant, double link_fed_a, double pack_fed_a);

void loads_start(struct plant *plant);
/* Both return what they feed. */
double loads_step_inverter(struct plant *plant);
double loads_step_charger(struct plant *plant);

/* A value that decays for ever would end among the denormal numbers, which are very slow. */
static inline double settled(double value)
{
    return value > -1e-9 && value < 1e-9 ? 0 : value;
}
