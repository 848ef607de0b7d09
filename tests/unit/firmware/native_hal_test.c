/* The simulator's HAL is no kinder than a chip's: it keeps to the limits and the rules of hal.h. */
#include "tests/unit/unit.h"

#include "firmware/sim/native/hal.h"
#include "firmware/sim/world/world.h"

struct rig {
    struct sim_config config;
    struct native_chip chip;
};

static struct world *start(struct rig *rig, const struct board *board)
{
    *rig = (struct rig){ .config.board = board };
    settings_default(&rig->config.built);
    rig->chip.world = world_create(&rig->config, &(struct trace){ 0 });
    assert_non_null(rig->chip.world);
    native_hal_use(&rig->chip);
    return rig->chip.world;
}

static void wait_ms(struct world *world, unsigned duration_ms)
{
    world_advance(world, world_now_us(world) + 1000 * duration_ms);
}

#define assert_refused(world, call)                                                                          \
    do {                                                                                                     \
        assert_int_equal((world)->error_count, 0);                                                           \
        call;                                                                                                \
        assert_int_equal((world)->error_count, 1);                                                           \
        (world)->error_count = 0;                                                                            \
    } while (0)

static void frames_that_nobody_takes_are_lost_oldest_first(void **state)
{
    struct rig rig;
    struct world *world = start(&rig, &board_simpbms_v2);
    struct can_msg msg;

    hal_can_start(0, 500);
    for (uint32_t id = 0; id < HAL_CAN_QUEUE + 3; id++)
        can_bus_send(world, 0, NODE_SCENARIO, &(struct can_msg){ .id = id });
    wait_ms(world, 20);
    assert_int_equal(hal_can_health(0).dropped_rx, 3);
    assert_true(hal_can_receive(0, &msg));
    assert_int_equal(msg.id, 3);
    world_destroy(world);
}

static void no_more_bytes_wait_than_a_chip_holds(void **state)
{
    static const struct model_type talker = { .name = "talker" };
    struct rig rig;
    struct world *world = start(&rig, &board_simpbms_v2);
    uint8_t bytes[HAL_SERIAL_QUEUE + 10] = { 0 };

    model_add(world, &talker, NULL);
    model_serial_attach(&world->slots[0].model, SERIAL_MODULES, 115200, false);
    hal_serial_start(SERIAL_MODULES, 115200, false);
    model_serial_send(&world->slots[0].model, bytes, sizeof bytes, 0);
    wait_ms(world, 50);
    assert_int_equal(hal_serial_read(SERIAL_MODULES, bytes, sizeof bytes), HAL_SERIAL_QUEUE);
    world_destroy(world);
}

static void what_the_board_lacks_is_an_error(void **state)
{
    struct rig rig;
    struct world *world = start(&rig, &board_simpbms_v2);
    struct can_msg msg = { 0 };

    assert_refused(world, hal_can_start(1, 500));
    assert_refused(world, hal_can_receive(1, &msg));
    assert_refused(world, hal_can_waiting(1));
    assert_refused(world, hal_can_health(1));
    assert_refused(world, hal_output_set(board_simpbms_v2.output_count, LEVEL_ON));
    assert_refused(world, hal_analog_uv(ANALOG_LINK));
    assert_refused(world, hal_line_set(LINE_CHAIN1_ENABLE, true));
    assert_refused(world, hal_sleep(1000));
    world_destroy(world);

    world = start(&rig, &board_teslabmsbl);
    assert_refused(world, hal_pulse());
    world_destroy(world);
}

static void a_port_must_be_started_for_its_use(void **state)
{
    struct rig rig;
    struct world *world = start(&rig, &board_nucleo_f446);
    uint8_t byte = 0;

    assert_refused(world, hal_can_send(0, &(struct can_msg){ .id = 1 }));
    assert_refused(world, hal_serial_write(SERIAL_MODULES, &byte, 1));
    assert_refused(world, hal_spi_transfer(SPI_CHAIN1, &byte, NULL, 1));
    hal_spi_start(SPI_CHAIN1, 2000000, 1, false);
    assert_refused(world, hal_spi_collected(SPI_CHAIN1, &byte, 1));
    world_destroy(world);
}

static void the_store_keeps_to_the_rules_of_flash(void **state)
{
    struct rig rig;
    struct world *world = start(&rig, &board_nucleo_f446);

    hal_store_write(STORE_STATE, 0, 1);
    assert_refused(world, hal_store_read(STORE_EVENTS, 0));
    wait_ms(world, 1);
    assert_refused(world, hal_store_read(STORE_STATE, (uint32_t)flash_word_count(world, STORE_STATE)));
    assert_refused(world, hal_store_write(STORE_STATE, 0, 0));
    wait_ms(world, 1);
    rig.config.built.output_roles[0] = OUTPUT_POSITIVE;
    hal_output_set(0, LEVEL_ON);
    assert_refused(world, hal_store_erase(STORE_STATE, 0));
    world_destroy(world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_that_nobody_takes_are_lost_oldest_first),
        cmocka_unit_test(no_more_bytes_wait_than_a_chip_holds),
        cmocka_unit_test(what_the_board_lacks_is_an_error),
        cmocka_unit_test(a_port_must_be_started_for_its_use),
        cmocka_unit_test(the_store_keeps_to_the_rules_of_flash),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
