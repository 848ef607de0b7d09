#include "common/gateway/command.h"
#include "common/gateway/frames.h"
#include "common/number.h"
#include "tests/unit/frames.h"

static struct gateway_module second_of_two(void)
{
    static const int32_t cells_mv[] = { 3700, 3700, 3710, 3690, 3700, 3700 };
    struct gateway_module module;

    gateway_module_clear(&module);
    gateway_module_place(&module, 0, 1, 2);
    module.status = GATEWAY_STATUS_RUNNING;
    module.voltage_mv = 22200;
    module.chip_temperature_mdegc = 25000;
    module.cell_count = ARRAY_SIZE(cells_mv);
    memcpy(module.cells_mv, cells_mv, sizeof cells_mv);
    module.temperature_count = 2;
    module.temperatures_mdegc[0] = 20000;
    module.temperatures_mdegc[1] = -8000;
    module.analog_mv[0] = 3700;
    module.current_ma = -6000;
    module.overvoltage_mask = 4;
    return module;
}

static void both_layouts(void **state)
{
    struct gateway_module module = second_of_two();
    struct can_msg frames[GATEWAY_MODULE_FRAMES];

    assert_frames(frames, gateway_encode_module(&module, GATEWAY_LAYOUT_CURRENT, 5, frames),
                  "600#2130238500190000 601#5EB85EB85EFA5E77 602#5EB85EB800000000 603#0000000000000000 "
                  "604#0514F88080808080 605#0000000000040000");
    assert_frames(frames, gateway_encode_module(&module, GATEWAY_LAYOUT_OLD, 1, frames),
                  "600#2130238524650000 601#5EB85EB85EFA5E77 602#5EB85EB818FCFFFF 603#01005EB800000000 "
                  "604#0000000000040000");
    gateway_encode_module(&module, GATEWAY_LAYOUT_CURRENT, 1, frames);
    assert_frames(frames + 4, 1, "604#0100B85E00000000");
}

static void odd_values_saturate_or_mark_the_module(void **state)
{
    struct gateway_module module = second_of_two();
    struct can_msg frames[GATEWAY_MODULE_FRAMES];

    module.voltage_mv = 23000;
    gateway_encode_module(&module, GATEWAY_LAYOUT_CURRENT, 5, frames);
    assert_frames(frames, 1, "600#2130238500190000");

    module.cells_mv[0] = 12000;
    module.cells_mv[1] = -5;
    module.cells_mv[2] = UNKNOWN;
    gateway_encode_module(&module, GATEWAY_LAYOUT_CURRENT, 5, frames);
    assert_frames(frames + 1, 1, "601#FFFF000000005E77");
    assert_int_equal(frames[0].data[1] >> 4, GATEWAY_STATUS_ERROR);
}

static void each_command_both_ways(void **state)
{
    static const struct {
        const char *frame;
        struct gateway_command command;
    } cases[] = {
        { "598#010101", { GATEWAY_COMMAND_PORT, .port = 1, .on = true } },
        { "598#020102", { GATEWAY_COMMAND_MODULE_COUNT, .port = 1, .module_count = 2 } },
        { "598#050201",
          { GATEWAY_COMMAND_DATA_PORT, .data_port = GATEWAY_DATA_PORT_EXT, .speed = GATEWAY_SPEED_500K } },
        { "598#1005", { GATEWAY_COMMAND_OUTPUTS, .mask = 5 } },
        { "598#2002010F", { GATEWAY_COMMAND_ALLOW_BALANCING, .port = 2, .on = true, .module = 15 } },
        { "598#21013F0301", { GATEWAY_COMMAND_BLEED, .port = 1, .mask = 63, .module = 3, .on = true } },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct can_msg msg = gateway_encode_command(&cases[i].command);
        struct gateway_command decoded;

        assert_frames(&msg, 1, cases[i].frame);
        assert_true(gateway_decode_command(&msg, &decoded));
        msg = gateway_encode_command(&decoded);
        assert_frames(&msg, 1, cases[i].frame);
        msg.length--;
        assert_false(gateway_decode_command(&msg, &decoded));
    }
}

static void commands_out_of_range_are_refused(void **state)
{
    static const char *const frames[] = { "598#010001",     "598#010301", "598#010102", "598#020100",
                                          "598#020110",     "598#050301", "598#050103", "598#7F0101",
                                          "598#21013F1001", "599#010101" };
    struct gateway_command command;

    for (size_t i = 0; i < ARRAY_SIZE(frames); i++) {
        struct can_msg msg = frame_of(frames[i]);
        assert_false(gateway_decode_command(&msg, &command));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_layouts),
        cmocka_unit_test(odd_values_saturate_or_mark_the_module),
        cmocka_unit_test(each_command_both_ways),
        cmocka_unit_test(commands_out_of_range_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
