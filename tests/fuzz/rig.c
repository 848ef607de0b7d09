#include "tests/fuzz/rig.h"

#include <malloc.h>
#include <stdlib.h>

#define WARM_UP_MAX_MS 16000
#define BLOCKS_MAX (MODELS_MAX + STORE_AREA_COUNT + 3)

#define PACK(modules, count, cells, mode, sensor)                                                            \
    "[settings.main]\ncapacity_ah = 100\nchemistry = nmc\nmodules = " modules "\nmodule_count = " #count     \
    "\ncells_in_series = " #cells "\nmode = " mode "\ncurrent_sensor = " sensor "\n"
#define ON_NUCLEO "[sim]\nboard = nucleo-f446\n"

static const char *const rig_files[RIG_COUNT] = {
    PACK("tesla", 2, 12, "ess", "cab300") "extmodule_port = can1\n",
    PACK("tesla", 2, 12, "evcc", "none") "[sim]\nboard = teslabmsbl\n",
    PACK("vw", 2, 24, "ev", "ivt-s") "charger = brusa\n" ON_NUCLEO,
    PACK("kona", 2, 20, "gateway", "none") ON_NUCLEO,
    PACK("outlander", 2, 14, "ess", "cab500") "inverter = sma\ninverter_port = can2\n",
    PACK("imiev", 2, 16, "ess", "cab500-24bit") "inverter = pylontech\n",
    PACK("bmw-i3", 4, 48, "ess", "ivt-s") "inverter = byd-hvs\ninverter_port = can2\n",
    PACK("volt", 13, 96, "ess", "cab300") "temperature_source = external\nmodules_port = can2\n",
    PACK("taycan", 8, 48, "ess", "cab300") "inverter = pylontech-hv\n",
    PACK("e208", 8, 48, "ev", "cab300") "charger = eltek\ncharger_port = can2\n",
    PACK("123smartbms", 1, 8, "ess", "cab300"),
    PACK("tesla", 4, 24, "ev", "cab300") "charger = elcon\ncharger_port = can2\n",
};

struct saved_rig {
    struct rig rig;
    unsigned block_count;
    struct block {
        void *live, *copy;
        size_t size;
    } blocks[BLOCKS_MAX];
};

static struct saved_rig rigs[RIG_COUNT];
static unsigned rig_count;

static void save(struct saved_rig *saved, void *live, size_t size)
{
    void *copy = malloc(size);

    REQUIRE(copy);
    saved->blocks[saved->block_count++] = (struct block){ live, memcpy(copy, live, size), size };
}

static void save_all(struct saved_rig *saved)
{
    struct simulation *simulation = &saved->rig.simulation;
    struct world *world = simulation->world;

    save(saved, &saved->rig, sizeof saved->rig);
    save(saved, world, sizeof *world);
    save(saved, simulation->machine, malloc_usable_size(simulation->machine));
    for (unsigned i = 0; i < world->model_count; i++)
        save(saved, world->slots[i].model.state, world->slots[i].model.type->state_size + 1);
    for (enum store_area area = 0; area < STORE_AREA_COUNT; area++)
        save(saved, world->flash.words[area], flash_word_count(world, area) * sizeof(uint32_t));
}

static bool is_up(const struct rig *rig)
{
    const int32_t mode = rig->config.stored.mode;

    /* These two modes have no contactors to close. */
    if (mode == MODE_GATEWAY || mode == MODE_EVCC)
        return rig->simulation.now_ms >= 2000;
    return rig->controller->decisions.report.limits.discharge_ma > 0;
}

static void bring_up(struct rig *rig, const char *ini)
{
    struct simulation *simulation = &rig->simulation;

    REQUIRE(sim_config_read(&rig->config, file_holding(0, ini, strlen(ini)), NULL));
    REQUIRE(sim_config_choose_board(&rig->config, NULL, NULL));
    REQUIRE(simulation_start(simulation, &rig->config, &(struct trace){ 0 }, NULL));
    rig->controller = native_machine_controller(simulation->machine);
    model_input_set(simulation->remote, INPUT_KEY, true);
    while (!is_up(rig) && simulation->now_ms < WARM_UP_MAX_MS)
        simulation_run(simulation, simulation->now_ms + 100);
    REQUIRE(rig->controller->configured && simulation->now_ms < WARM_UP_MAX_MS);
    rig->until_ms = simulation->now_ms + RIG_RUN_MAX_MS;
}

void rigs_prepare(unsigned count)
{
    for (; rig_count < count; rig_count++) {
        bring_up(&rigs[rig_count].rig, rig_files[rig_count]);
        save_all(&rigs[rig_count]);
    }
}

struct rig *rig_restore(unsigned number)
{
    struct saved_rig *saved = &rigs[number % rig_count];

    scenario_free(&saved->rig.simulation.scenario);
    for (unsigned i = 0; i < saved->block_count; i++)
        memcpy(saved->blocks[i].live, saved->blocks[i].copy, saved->blocks[i].size);
    native_machine_controller(saved->rig.simulation.machine);
    return &saved->rig;
}

static void require_checked_settings(const struct controller *controller)
{
    struct settings effective;

    REQUIRE(controller_check(controller->board, &controller->stored, &effective).reason == REFUSAL_NONE);
    REQUIRE(memcmp(&effective, &controller->effective, sizeof effective) == 0);
    for (const struct setting *setting = setting_table; setting < setting_table + SETTING_COUNT; setting++)
        REQUIRE(setting_allows(setting, setting_get(&controller->stored, setting)));
}

static void require_safety(struct rig *rig)
{
    const struct controller *controller = rig->controller;
    const struct pack_report *report = &controller->decisions.report;
    const bool changed = !rig->checked || rig->checked_checksum != controller->settings_checksum;

    REQUIRE(rig->simulation.world->error_count == 0); /* the rules of hal.h, and the watchdog */
    REQUIRE(report->limits.charge_ma >= 0 && report->limits.discharge_ma >= 0);
    REQUIRE(!known(report->soc_cpct) || (report->soc_cpct >= 0 && report->soc_cpct <= 10000));
    if (!controller->configured) {
        REQUIRE(!controller->decisions.connected);
        REQUIRE(report->limits.charge_ma == 0 && report->limits.discharge_ma == 0);
    } else if (changed) {
        require_checked_settings(controller);
    } else {
        /* Not after a change, since the limits are those of the cycle before it. */
        REQUIRE(report->limits.charge_ma <= controller->effective.charge_max_ma);
        REQUIRE(report->limits.discharge_ma <= controller->effective.discharge_max_ma);
    }
    rig->checked = controller->configured;
    rig->checked_checksum = controller->settings_checksum;
}

bool rig_run(struct rig *rig, unsigned duration_ms)
{
    struct simulation *simulation = &rig->simulation;

    for (unsigned done_ms = 0; done_ms < duration_ms && simulation->now_ms < rig->until_ms;
         done_ms += CYCLE_MS) {
        simulation_run(simulation, simulation->now_ms + CYCLE_MS);
        require_safety(rig);
    }
    return simulation->now_ms < rig->until_ms;
}

void rig_send(struct rig *rig, unsigned port, const struct can_msg *msg)
{
    can_bus_send(rig->simulation.world, port % rig->config.board->can_ports, NODE_SCENARIO, msg);
}

void rig_command(struct rig *rig, struct link_message command)
{
    const struct can_msg msg = link_encode(LINK_ID_COMMAND, command);

    rig_send(rig, 0, &msg);
}

void rig_power_cycle(struct rig *rig)
{
    simulation_power_off(&rig->simulation);
    simulation_power_on(&rig->simulation, RESET_POWER_ON);
    rig->checked = false;
}

/* A device rightly objects to a driver that was lied to, or was set up for another device. */
void __wrap_model_error(struct model *model, const char *format, ...);
void __wrap_model_error(struct model *model, const char *format, ...)
{
    (void)model, (void)format;
}
