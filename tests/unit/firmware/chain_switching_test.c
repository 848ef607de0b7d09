/* The daisy chains as mode gateway runs them, against simulated chains of 15 and 3 modules. */
#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "firmware/drivers/cells/chain/chain_driver.h"
#include "firmware/sim/config.h"
#include "firmware/sim/native/hal.h"
#include "firmware/sim/simulation.h"

#define GATEWAY_PERIOD_MS 50

struct rig {
    struct sim_config config;
    struct trace trace;
    struct simulation simulation;
    struct native_chip chip;
    struct settings settings;
    struct measurements measurements;
    struct decisions decisions;
    struct device device;
    const struct driver *driver;
    unsigned statuses[CHAINS_MAX]; /* a bit for each that was seen during the last run() */
};

static int set_up(void **state)
{
    struct rig *rig = calloc(1, sizeof *rig);
    char path[] = "/tmp/packgate-chains-XXXXXX";
    const int fd = mkstemp(path);

    assert_true(rig && fd >= 0);
    dprintf(fd,
            "[settings.main]\nmodules = %s\nmodule_count = 18\nchain2_modules = 3\ncells_in_series = 108\n"
            "capacity_ah = 100\nchemistry = nmc\nmode = ess\n",
            (const char *)*state);
    close(fd);
    assert_true(sim_config_read(&rig->config, path, NULL) &&
                sim_config_choose_board(&rig->config, NULL, NULL));
    unlink(path);
    assert_true(simulation_start(&rig->simulation, &rig->config, &rig->trace, NULL));

    /* The simulation's own controller is never run: this driver takes its place. */
    rig->chip.world = rig->simulation.world;
    native_hal_use(&rig->chip);
    rig->settings = rig->config.built;
    rig->settings.mode = MODE_GATEWAY;
    rig->driver = chain_driver_for(&rig->settings, rig->config.board);
    rig->device = (struct device){ .state = calloc(1, rig->driver->state_size),
                                   .settings = &rig->settings,
                                   .board = rig->config.board,
                                   .measurements = &rig->measurements,
                                   .decisions = &rig->decisions };
    measurements_start(&rig->measurements);
    rig->driver->start(&rig->device);
    *state = rig;
    return 0;
}

static int tear_down(void **state)
{
    struct rig *rig = *state;

    free(rig->device.state);
    simulation_free(&rig->simulation);
    sim_config_free(&rig->config);
    free(rig);
    return 0;
}

static void run(struct rig *rig, unsigned duration_ms)
{
    rig->statuses[0] = rig->statuses[1] = 0;
    while (duration_ms--) {
        world_advance(rig->chip.world, ++rig->device.now_ms * UINT64_C(1000));
        rig->driver->poll(&rig->device);
        rig->driver->read(&rig->device);
        measurements_expire(&rig->measurements, rig->device.now_ms);
        for (unsigned i = 0; i < CHAINS_MAX; i++)
            rig->statuses[i] |= 1U << rig->measurements.chains[i].status;
    }
    assert_true(rig->measurements.raised == 0);
}

static void assert_read_in_time(struct rig *rig, unsigned chain, unsigned count)
{
    const struct chain_report *report = &rig->measurements.chains[chain];

    assert_int_equal(report->found, count);
    for (unsigned ms = 0; ms < 4 * GATEWAY_PERIOD_MS; ms++) {
        run(rig, 1);
        for (unsigned i = 0; i < count; i++) {
            const struct module *module = &rig->measurements.modules[report->first_module + i];

            assert_true(module->chain == chain && module->cell_set.count == 6);
            assert_in_range(module_cell_mv(module, 5), 3400, 4000);
            assert_true(rig->device.now_ms - module->cell_set.whole_ms <= GATEWAY_PERIOD_MS);
        }
    }
}

static void chains_start_stop_and_report(void **state)
{
    struct rig *rig = *state;
    const struct chain_report *chains = rig->measurements.chains;
    const struct module *second_chain = &rig->measurements.modules[CHAIN_GATEWAY_MODULES];

    run(rig, 500);
    assert_int_equal(rig->statuses[0] | rig->statuses[1], 1 << CHAIN_OFF);

    rig->decisions.chain_modules[0] = 15;
    run(rig, 1000);
    assert_int_equal(rig->statuses[0], 1 << CHAIN_INIT | 1 << CHAIN_CONFIG | 1 << CHAIN_RUNNING);
    assert_int_equal(rig->statuses[1], 1 << CHAIN_OFF);
    assert_read_in_time(rig, 0, 15);

    rig->decisions.chain_modules[1] = 4;
    run(rig, 1000);
    assert_true(chains[1].status == CHAIN_ERROR && chains[1].found == 3);
    rig->decisions.chain_modules[1] = 3;
    run(rig, 1000);
    assert_int_equal(chains[1].status, CHAIN_RUNNING);
    assert_read_in_time(rig, 1, 3);
    assert_int_equal(rig->statuses[0], 1 << CHAIN_RUNNING);

    for (unsigned i = 0; i < 15; i++)
        rig->decisions.bleed[i] = 0x15;
    run(rig, 1000);
    assert_int_equal(rig->statuses[0], 1 << CHAIN_RUNNING | 1 << CHAIN_BALANCING_SETUP);
    assert_int_equal(rig->measurements.modules[14].bleeding, 0x15);
    assert_read_in_time(rig, 0, 15);

    assert_int_equal(second_chain->thresholds[0] | second_chain->thresholds[3], 0);
    rig->settings.cell_undervoltage_mv = 4100;
    rig->settings.temperature_max_dc = 0;
    run(rig, 200);
    assert_int_equal(second_chain->thresholds[0], 0x3F);
    assert_int_equal(second_chain->thresholds[3], (1 << second_chain->sensor_set.count) - 1);
    assert_int_equal(second_chain->thresholds[1] | second_chain->thresholds[2], 0);

    rig->decisions.chain_modules[1] = 0;
    run(rig, 1);
    assert_true(chains[1].status == CHAIN_OFF && !known(module_cell_mv(second_chain, 0)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        { "taycan", chains_start_stop_and_report, set_up, tear_down, "taycan" },
        { "kona", chains_start_stop_and_report, set_up, tear_down, "kona" },
        { "e208", chains_start_stop_and_report, set_up, tear_down, "e208" },
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
