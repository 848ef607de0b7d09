#include "daemon/pack/json.h"
#include "tests/unit/daemon/pack_rig.h"

/* Modules of six cells at 3700, 3800 and 3702 mV, on a port of three. */
#define A_HEADER "600#3030238500190000 "
#define A_CELLS "601#5EB85EB85EB85EB8 602#5EB85EB800000000 603#0000000000000000 "
#define B_HEADER "600#3130247B00190000 "
#define B_CELLS "601#6148614861486148 602#6148614800000000 603#0000000000000000 "
#define C_HEADER "600#3230238A00190000 "
#define C_CELLS "601#5EC55EC55EC55EC5 602#5EC55EC500000000 603#0000000000000000 "
#define TAIL "604#0514F80000000000 605#0000000000000000 "
#define ROUND A_HEADER A_CELLS TAIL B_HEADER B_CELLS TAIL C_HEADER C_CELLS TAIL

static void assert_cells(const struct gateway_module *module, int32_t cell_mv)
{
    assert_int_equal(module->cell_count, 6);
    for (size_t i = 0; i < module->cell_count; i++)
        assert_int_equal(module->cells_mv[i], cell_mv);
}

static void a_module_as_json(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig,
                  "600#2130238500190000 601#5EB85EB85EFA5E77 602#5EB85EB800000000 603#0000000000000000 " TAIL
                  "600#2130238500190080 601#5EB85EB85EFA5E77 602#5EB85EB800000000 604#0404000000000000");
    cJSON *json = pack_modules_json(&rig->modules);
    char *text = cJSON_PrintUnformatted(json);

    assert_string_equal(text, "[{\"port\":1,\"index\":2,\"status\":\"running\",\"voltage_v\":22.2,"
                              "\"cells_mv\":[3700,3700,3710,3690,3700,3700],\"temperatures_c\":[20,-8],"
                              "\"chip_temperature_c\":25,\"balancing_cells\":[3]}]");
    assert_reading(rig, VOLTAGE_MV, UNKNOWN);
    assert_reading(rig, MODULES_OFFLINE, 1);
    assert_text(rig, CELL_MIN_ID, "2.4");
    cJSON_free(text);
    cJSON_Delete(json);
}

static void modules_make_a_pack_unless_a_bms_speaks(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, ROUND "599#0105020000000000");
    assert_reading(rig, VOLTAGE_MV, 6 * (3700 + 3800 + 3702));
    assert_reading(rig, CELL_MAX_MV, 3800);
    assert_reading(rig, CELL_TEMPERATURE_MIN_MDEGC, -8000);
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, UNKNOWN);
    assert_reading(rig, GATEWAY_INPUTS, 5);

    rig->options.strings = 3;
    pack_model_set_options(rig->model, &rig->options);
    pack_rig_wait(rig, 0);
    assert_reading(rig, VOLTAGE_MV, 2 * (3700 + 3800 + 3702));

    pack_rig_feed(rig, "356#D01185FFC9FF");
    assert_reading(rig, VOLTAGE_MV, 45600);
    pack_rig_wait(rig, 5000);
    pack_rig_feed(rig, ROUND);
    assert_reading(rig, VOLTAGE_MV, UNKNOWN);
}

/* A and C are so alike that their sums cannot tell them apart. */
static void no_run_of_lost_frames_moves_cells_to_another_module(void **state)
{
    static const char two_rounds[] = ROUND ROUND;
    const size_t width = strlen(A_HEADER), frames = strlen(ROUND) / width;
    struct pack_rig *rig = *state;

    for (size_t first = 0; first < frames; first++) {
        for (size_t lost = 1; lost <= 12; lost++) {
            char text[sizeof two_rounds];
            size_t next_header = (first + lost + 5) / 6 * 6;

            memcpy(text, two_rounds, sizeof text);
            memset(text + first * width, ' ', lost * width);
            text[(next_header + 1) * width] = '\0';
            pack_rig_restart(rig);
            pack_rig_feed(rig, ROUND ROUND);
            pack_rig_feed(rig, text);
            assert_cells(&rig->modules.module[0], 3700);
            assert_cells(&rig->modules.module[1], 3800);
            assert_cells(&rig->modules.module[2], 3702);
        }
    }
}

static void cells_that_do_not_add_up_are_dropped_and_explained(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, A_HEADER B_CELLS TAIL);
    assert_int_equal(rig->modules.module[0].cell_count, 0);
    assert_int_equal(rig->modules.module[0].temperature_count, 0);
    assert_null(rig->snapshot.advice);
    for (int i = 0; i < 30; i++)
        pack_rig_feed(rig, A_HEADER B_CELLS TAIL);
    assert_non_null(rig->snapshot.advice);
}

static void a_module_that_stops_has_no_values(void **state)
{
    struct pack_rig *rig = *state;
    struct pack_port port;

    assert_false(pack_model_port(rig->model, 0, &port));
    pack_rig_feed(rig, ROUND);
    pack_rig_wait(rig, 5000);
    pack_rig_feed(rig, A_HEADER A_CELLS TAIL C_HEADER C_CELLS TAIL "600#3250238A00190000 " C_CELLS);
    pack_rig_feed(rig, A_HEADER A_CELLS TAIL "600#3250238A00190000 ");
    assert_cells(&rig->modules.module[0], 3700);
    assert_cells(&rig->modules.module[1], UNKNOWN);
    assert_cells(&rig->modules.module[2], UNKNOWN);
    assert_int_equal(rig->modules.module[2].voltage_mv, UNKNOWN);
    assert_reading(rig, MODULES_OFFLINE, 2);
    assert_alarms(rig, ALARM(INTERNAL_FAILURE));
    assert_true(pack_model_port(rig->model, 0, &port));
    assert_int_equal(port.status, GATEWAY_STATUS_ERROR);
    assert_int_equal(port.module_count, 3);
}

static void a_last_cell_or_sensor_that_reaches_zero_stays(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, A_HEADER A_CELLS TAIL "600#30301D9900190000 601#5EB85EB85EB85EB8 602#5EB8000000000000 "
                                             "603#0000000000000000 604#0514000000000000");
    assert_reading(rig, CELL_MIN_MV, 0);
    assert_reading(rig, CELL_TEMPERATURE_MIN_MDEGC, 0);
}

static void thresholds_are_alarms_at_once(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, ROUND);
    assert_int_equal(pack_rig_feed(rig, ROUND), PACK_NEWS_VALUES);
    assert_int_equal(pack_rig_feed(rig, A_HEADER A_CELLS "605#00000000C0020101"), PACK_NEWS_URGENT);
    assert_alarms(rig, ALARM(HIGH_CELL_VOLTAGE) | ALARM(HIGH_TEMPERATURE));
}

static void deye_serial_numbers_are_no_module(void **state)
{
    struct pack_rig *rig = *state;

    assert_int_equal(pack_rig_feed(rig, "600#53414D504C453030 601#53414D504C453031 600#3130333030363030"),
                     PACK_NEWS_NONE);
    assert_int_equal(rig->modules.count, 0);
}

static void the_old_layout_is_detected_or_set(void **state)
{
    struct pack_rig *rig = *state;

    for (int set = 0; set < 2; set++) {
        rig->options.gateway_layout = set ? GATEWAY_LAYOUT_OLD : GATEWAY_LAYOUT_AUTO;
        pack_rig_restart(rig);
        pack_rig_feed(rig,
                      "600#1030238524650000 601#5EB85EB85EB85EB8 602#5EB85EB818FCFFFF 603#0514150000000000 "
                      "604#0000000001000000 599#0502000000000000");
        assert_cells(&rig->modules.module[0], 3700);
        assert_in_range(rig->modules.module[0].chip_temperature_mdegc, 24950, 25050);
        assert_reading(rig, CURRENT_MA, -6000);
        assert_reading(rig, CELL_TEMPERATURE_MAX_MDEGC, 21000);
        assert_reading(rig, GATEWAY_OUTPUTS, 2);
        assert_alarms(rig, ALARM(LOW_CELL_VOLTAGE));
    }
}

static void doubled_cells_suggest_the_half_scale(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, "600#1030470A00190000 601#BD70BD70BD70BD70 602#BD70BD7000000000");
    assert_non_null(strstr(rig->snapshot.advice, "gateway_half_scale"));
    rig->options.gateway_half_scale = true;
    pack_model_set_options(rig->model, &rig->options);
    pack_rig_wait(rig, 0);
    assert_cells(&rig->modules.module[0], 3700);
    assert_int_equal(rig->modules.module[0].voltage_mv, 22200);
    assert_null(rig->snapshot.advice);
}

static void sixty_two_modules_survive_the_trip(void **state)
{
    struct pack_rig *rig = *state;
    struct gateway_module module;
    struct can_msg frames[GATEWAY_MODULE_FRAMES];

    for (unsigned position = 0; position < 62; position++) {
        gateway_module_clear(&module);
        gateway_module_place(&module, 0, position, 62);
        module.status = GATEWAY_STATUS_RUNNING;
        module.cell_count = GATEWAY_CELLS;
        module.temperature_count = 3;
        module.temperatures_mdegc[0] = -40000;
        module.temperatures_mdegc[2] = 0;
        for (unsigned cell = 0; cell < GATEWAY_CELLS; cell++)
            module.cells_mv[cell] = (int32_t)(3000 + GATEWAY_CELLS * position + cell);
        for (size_t i = 0, count = gateway_encode_module(&module, GATEWAY_LAYOUT_CURRENT, 5, frames);
             i < count; i++)
            pack_model_receive(rig->model, &frames[i], rig->now_ms);
    }
    pack_rig_wait(rig, 0);
    assert_int_equal(rig->modules.count, 62);
    assert_reading(rig, CELL_COUNT, 744);
    assert_text(rig, CELL_MAX_ID, "62.12");
    for (unsigned cell = 0; cell < 744; cell++)
        assert_int_equal(rig->modules.module[cell / GATEWAY_CELLS].cells_mv[cell % GATEWAY_CELLS],
                         3000 + cell);

    const struct gateway_module *last = &rig->modules.module[61];
    assert_true(last->port == 4 && last->index == 1 && last->count == 2 && last->temperature_count == 3);
    assert_memory_equal(last->temperatures_mdegc, module.temperatures_mdegc,
                        sizeof module.temperatures_mdegc);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PACK_TEST(a_module_as_json),
        PACK_TEST(modules_make_a_pack_unless_a_bms_speaks),
        PACK_TEST(no_run_of_lost_frames_moves_cells_to_another_module),
        PACK_TEST(cells_that_do_not_add_up_are_dropped_and_explained),
        PACK_TEST(a_module_that_stops_has_no_values),
        PACK_TEST(a_last_cell_or_sensor_that_reaches_zero_stays),
        PACK_TEST(thresholds_are_alarms_at_once),
        PACK_TEST(deye_serial_numbers_are_no_module),
        PACK_TEST(the_old_layout_is_detected_or_set),
        PACK_TEST(doubled_cells_suggest_the_half_scale),
        PACK_TEST(sixty_two_modules_survive_the_trip),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
