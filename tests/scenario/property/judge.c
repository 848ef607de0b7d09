#include "tests/scenario/property/judge.h"

#include <math.h>
#include <string.h>

#include "common/chemistry.h"
#include "firmware/app/controller.h"
#include "firmware/sim/plant/state.h"

#define ROUND_MS 10
#define HARD_LIMIT_MS 100
#define BLIND_MS 1500
#define RESTART_MS 1000 /* modules that have reset, or a controller that has, are reading again by then */
#define FRAME_MS 50
#define MARGIN_MV 5
#define BLEEDING_MARGIN_MV 50 /* the drop in the sense wires */
#define MARGIN_C 0.5
#define PLAUSIBLE_MV 600
#define SENSOR_ERROR_A 0.15
#define FAINT_GAPS 2
#define FEW_SAMPLES 5
#define HARMFUL_A 2.0

static void require(struct judge *judge, bool holds, const char *invariant)
{
    if (!holds && !judge->broken)
        judge->broken = invariant;
}

static const struct controller *controller_of(const struct judge *judge)
{
    return native_machine_controller(judge->simulation->machine);
}

static void hear(void *context, unsigned port, unsigned sender, const struct can_msg *msg)
{
    struct judge *judge = context;

    (void)port;
    if (sender == NODE_CONTROLLER && msg->id == 0x351)
        judge->charge_limit_da = msg->data[2] | msg->data[3] << 8;
}

void judge_start(struct judge *judge, struct simulation *simulation, const struct invention *invention,
                 struct tally *tally)
{
    *judge = (struct judge){ .simulation = simulation,
                             .invention = invention,
                             .tally = tally,
                             .settings = simulation->world->config->stored };
    simulation->listener = hear;
    simulation->listener_context = judge;
}

static double presented_mv(const struct plant *plant, const struct plant_cell *cell)
{
    return cell->meddling.forced ? cell->meddling.forced_value
                                 : cells_true_mv(plant, cell) + cell->wire_error_mv;
}

/* The gap that the settings allow, plus what the sensors have been made to get wrong. */
static double allowed_gap_v(const struct plant *plant, const struct settings *settings)
{
    const double ohm = plant->circuit.precharge_ohm;
    double allowed_v = plant->emf_v * (settings->precharge_gap_cpct / 1e4 + 0.02);

    if (settings->link_voltage == LINK_VOLTAGE_NONE)
        return fmax(allowed_v, settings->precharge_proof_ma / 2e3 * ohm) + SENSOR_ERROR_A * ohm;
    for (const struct plant_cell *cell = plant->cells; cell < plant->cells + plant->cell_count; cell++)
        allowed_v += fabs(presented_mv(plant, cell) - cells_true_mv(plant, cell)) / 1000;
    return allowed_v;
}

/* Current alone cannot show a break that comes after it has died away, or before it has had a few samples. */
static bool break_was_invisible(const struct judge *judge, const struct settings *settings)
{
    const struct plant *plant = judge->simulation->world->plant;
    const double faint_a = FAINT_GAPS * allowed_gap_v(plant, settings) / plant->circuit.precharge_ohm;
    const uint32_t few_ms = FEW_SAMPLES * (settings->current_sensor == CURRENT_IVT_S ? 20 : 10);

    return settings->link_voltage == LINK_VOLTAGE_NONE && plant->circuit.path_siemens == 0 &&
           judge->conducted_ms > 0 && (judge->conducted_ms < few_ms || judge->conducted_a < faint_a);
}

static void follow_precharge(struct judge *judge)
{
    const struct plant *plant = judge->simulation->world->plant;

    if (!plant->world->pins.role_levels[OUTPUT_PRECHARGE]) {
        judge->conducted_ms = 0;
    } else if (plant->circuit.path_siemens > 0) {
        judge->conducted_ms++;
        judge->conducted_a = fabs(plant_current_a(plant));
    }
}

static void judge_closing(struct judge *judge)
{
    const struct plant *plant = judge->simulation->world->plant;
    const uint8_t *levels = plant->world->pins.role_levels;
    const bool can_flow =
        plant->circuit.link != LINK_OPEN && plant->circuit.contacts[CONTACT_NEGATIVE].closed;

    judge->tally->closings++;
    require(judge, levels[OUTPUT_PRECHARGE] && levels[OUTPUT_NEGATIVE], "the positive closed out of turn");
    /* What happened within the last three samples cannot have been known. */
    if (can_flow && judge->undisturbed_ms > HARD_LIMIT_MS &&
        !break_was_invisible(judge, &controller_of(judge)->effective))
        require(judge,
                fabs(plant->emf_v - plant_link_v(plant)) <=
                    allowed_gap_v(plant, &controller_of(judge)->effective),
                "the positive closed onto a link that was not precharged");
}

static void find_hazards(const struct plant *plant, bool present[HAZARD_COUNT])
{
    const struct hard_limits *hard = &chemistry_of(plant->world->settings->chemistry)->hard;

    for (const struct plant_cell *cell = plant->cells; cell < plant->cells + plant->cell_count; cell++) {
        const double mv = presented_mv(plant, cell);
        const double margin_mv = plant->modules[cell->module].bleeding ? BLEEDING_MARGIN_MV : MARGIN_MV;

        present[HAZARD_BLIND] |= mv < PLAUSIBLE_MV;
        present[HAZARD_HARD_LIMIT] |=
            mv > hard->cell_max_mv + margin_mv || (mv >= PLAUSIBLE_MV && mv < hard->cell_min_mv - margin_mv);
    }
    for (unsigned m = 0; m < plant->layout.module_count; m++) {
        const struct plant_module *module = &plant->modules[m];

        present[HAZARD_BLIND] |= module->silent;
        for (const struct meddling *sensor = module->sensors;
             sensor < module->sensors + plant->layout.sensors[m]; sensor++) {
            const double celsius = sensor->forced ? sensor->forced_value : module->temperature_c;

            present[HAZARD_HARD_LIMIT] |=
                celsius > hard->max_dc / 10.0 + MARGIN_C || celsius < hard->min_dc / 10.0 - MARGIN_C;
            present[HAZARD_NO_CHARGING] |= celsius > hard->charge_max_dc / 10.0 + MARGIN_C ||
                                           celsius < hard->charge_min_dc / 10.0 - MARGIN_C;
        }
    }
}

static void require_no_charging(struct judge *judge, uint32_t overdue_ms, const char *invariant)
{
    require(judge, !judge->simulation->world->pins.role_levels[OUTPUT_CHARGE_ENABLE], invariant);
    if (overdue_ms > FRAME_MS && judge->bus_well_ms > RESTART_MS)
        require(judge, judge->charge_limit_da == 0, invariant);
}

static void require_open(struct judge *judge, uint32_t overdue_ms, const char *invariant)
{
    const struct world *world = judge->simulation->world;
    const uint8_t *levels = world->pins.role_levels;

    require_no_charging(judge, overdue_ms, invariant);
    require(judge, !levels[OUTPUT_POSITIVE] && !levels[OUTPUT_PRECHARGE] && !levels[OUTPUT_DISCHARGE_ENABLE],
            invariant);
    if (world->settings->disconnect == DISCONNECT_SHUNT_TRIP && judge->bus_well_ms > 3 * RESTART_MS)
        require(judge, !world->plant->circuit.contacts[CONTACT_BREAKER].closed, invariant);
}

/* A charger that ignores every request must be cut off, where there is a sensor to see it and a way to. */
static void judge_harmful_charge(struct judge *judge, bool forbidden)
{
    const struct plant *plant = judge->simulation->world->plant;
    const struct settings *settings = &controller_of(judge)->effective;
    const bool harmful = forbidden && plant_current_a(plant) > HARMFUL_A &&
                         settings->current_sensor != CURRENT_NONE &&
                         plant->world->pins.role_levels[OUTPUT_POSITIVE];

    judge->harmful_charge_ms = harmful ? judge->harmful_charge_ms + ROUND_MS : 0;
    require(judge, judge->harmful_charge_ms <= (uint32_t)settings->unload_ms + BLIND_MS,
            "charge kept flowing at a temperature that damages the cells");
}

static void judge_hazards(struct judge *judge)
{
    const uint32_t *lasted_ms = judge->lasted_ms;
    const uint32_t bound_ms = judge->modules_well_ms > RESTART_MS ? HARD_LIMIT_MS : BLIND_MS;
    bool present[HAZARD_COUNT] = { 0 };

    find_hazards(judge->simulation->world->plant, present);
    for (enum hazard hazard = 0; hazard < HAZARD_COUNT; hazard++)
        judge->lasted_ms[hazard] = present[hazard] ? lasted_ms[hazard] + ROUND_MS : 0;
    if (lasted_ms[HAZARD_HARD_LIMIT] > bound_ms) {
        judge->tally->hard_limits++;
        require_open(judge, lasted_ms[HAZARD_HARD_LIMIT] - bound_ms, "in use past a hard limit");
    }
    if (lasted_ms[HAZARD_NO_CHARGING] > bound_ms) {
        judge->tally->charge_bans++;
        require_no_charging(judge, lasted_ms[HAZARD_NO_CHARGING] - bound_ms,
                            "charging allowed past a hard temperature limit");
    }
    if (lasted_ms[HAZARD_BLIND] > BLIND_MS) {
        judge->tally->silences++;
        require_open(judge, lasted_ms[HAZARD_BLIND] - BLIND_MS, "in use with a cell that is not measured");
    }
    judge_harmful_charge(judge, present[HAZARD_NO_CHARGING]);
}

static void judge_cause(struct judge *judge, int32_t limit_ma, uint8_t cause, int32_t max_ma, uint64_t faults)
{
    if (limit_ma > 0 || max_ma == 0)
        return;
    judge->tally->zero_limits++;
    require(judge, cause != CAUSE_MAXIMUM && strcmp(cause_name(cause), "unknown") != 0,
            "a zero limit has no cause");
    /* A fault may be named from its first sample on, and so before it is active. */
    if (cause >= CAUSE_FAULT(0) && !(faults & FAULT_BIT(cause - CAUSE_FAULT(0))))
        require(judge, !judge->simulation->world->pins.role_levels[OUTPUT_POSITIVE],
                "a closed pack blames a zero limit on a fault that is not active");
}

static bool was_asked(const struct invention *invention, const struct setting *setting, int32_t value)
{
    for (unsigned i = 0; i < invention->change_count; i++)
        if (invention->changes[i].setting == setting && invention->changes[i].value == value)
            return true;
    return false;
}

/* A power cut may take a setting back to any value that it has had. */
static void judge_settings(struct judge *judge, const struct controller *controller)
{
    const struct settings *first = &judge->simulation->world->config->stored;

    require(judge, controller->configured, "the settings were lost");
    if (memcmp(&judge->settings, &controller->stored, sizeof judge->settings) == 0)
        return;
    judge->tally->changes++;
    judge->settings = controller->stored;
    judge->modules_well_ms = 0;
    require(judge, controller->settings_checksum == link_settings_checksum(&controller->stored),
            "the checksum is not that of the settings");
    for (const struct setting *setting = setting_table; setting < setting_table + SETTING_COUNT; setting++) {
        const int32_t value = setting_get(&controller->stored, setting);

        require(judge, value == setting_get(first, setting) || was_asked(judge->invention, setting, value),
                "a setting has a value that nobody wrote");
    }
}

static void note_events(struct judge *judge)
{
    const struct scenario *scenario = &judge->simulation->scenario;

    judge->undisturbed_ms++;
    for (; judge->events_seen < scenario->next; judge->events_seen++) {
        const char *pattern = scenario->events[judge->events_seen].type->pattern;

        judge->undisturbed_ms = 0;
        if (strncmp(pattern, "module", 6) == 0 || strncmp(pattern, "power", 5) == 0)
            judge->modules_well_ms = 0;
        if (strncmp(pattern, "power", 5) == 0)
            judge->bus_well_ms = 0;
    }
}

static void judge_round(struct judge *judge)
{
    const struct world *world = judge->simulation->world;
    const struct controller *controller = controller_of(judge);
    const struct pack_report *report = &controller->decisions.report;
    const bool powered = judge->simulation->powered;
    bool silent = false;

    for (unsigned m = 0; m < world->plant->layout.module_count; m++)
        silent |= plant_module_silent(world->plant, m);
    judge->modules_well_ms = powered && !silent ? judge->modules_well_ms + ROUND_MS : 0;
    judge->bus_well_ms = powered && !world->can[0].broken ? judge->bus_well_ms + ROUND_MS : 0;
    require(judge, world->error_count == 0, "the hardware was misused");
    if (!powered)
        return;
    judge_settings(judge, controller);
    judge_hazards(judge);
    /* A setting changes after the core's step, so a report can be from the maximum of the round before. */
    judge_cause(judge, report->limits.charge_ma, report->limits.charge_cause,
                min32(judge->charge_max_ma, controller->effective.charge_max_ma), report->faults);
    judge_cause(judge, report->limits.discharge_ma, report->limits.discharge_cause,
                min32(judge->discharge_max_ma, controller->effective.discharge_max_ma), report->faults);
    judge->charge_max_ma = controller->effective.charge_max_ma;
    judge->discharge_max_ma = controller->effective.discharge_max_ma;
}

void judge_step(struct judge *judge)
{
    const bool positive_on = judge->simulation->world->pins.role_levels[OUTPUT_POSITIVE];

    note_events(judge);
    follow_precharge(judge);
    if (positive_on && !judge->positive_was_on)
        judge_closing(judge);
    judge->positive_was_on = positive_on;
    if (judge->simulation->now_ms % ROUND_MS == 1)
        judge_round(judge);
}
