/* The 123\SmartBMS driver against frames that follow the maker's protocol note. */
#include "tests/unit/unit.h"

#include <stdlib.h>

#include "firmware/drivers/cells/family.h"
#include "firmware/drivers/current/sensor.h"

static const char discharging[] = "00 29 40 2B 00 00 2B 00 54 2D 00 54 02 92 03 02 96 0C 01 28 01 01 2D 10 "
                                  "07 10 02 94 01 2A 03 00 04 D2 00 "
                                  "1D 2B 00 09 C4 31 00 01 2C 00 01 18 29 30 00 96 02 44 02 E4 02 BC 4D";
static const char cold_and_empty[] = "00 24 68 58 00 00 58 00 00 58 00 00 02 26 05 02 50 01 01 10 02 01 12 "
                                     "09 05 10 02 26 01 11 89 00 00 00 00 "
                                     "00 64 00 00 00 01 00 01 2C 00 01 18 0E 1E 00 96 02 44 02 E4 02 BC 72";
/* The note's own field examples, for cell 50 of 255. */
static const char published[] = "01 05 FF 2B 01 00 2B 01 00 2B 01 00 02 30 32 02 30 32 01 14 32 01 28 32 32 "
                                "FF 02 30 01 28 03 00 00 64 00 "
                                "F2 21 00 00 64 32 64 00 00 64 00 00 19 20 00 A0 02 44 02 E4 02 BC 1A";

static struct {
    struct settings settings;
    struct measurements measurements;
    struct device device;
    const char *hex; /* waiting at the serial port */
    unsigned zeros;
} rig;

void hal_serial_start(enum serial_port port, uint32_t baud, bool invert_rx)
{
    assert_true(baud == 9600 && invert_rx);
}

size_t hal_serial_read(enum serial_port port, uint8_t *bytes, size_t size)
{
    char *end;

    *bytes = (uint8_t)strtoul(rig.hex, &end, 16);
    if (end == rig.hex)
        return rig.zeros > 0 && rig.zeros--;
    rig.hex = end;
    return 1;
}

/* The real one would link in the simulator, and with it a second serial port. */
void current_put(struct device *device, int32_t sensor_ma, uint16_t max_age_ms)
{
    reading_put(&device->measurements->current_ma, sensor_ma, device->now_ms, max_age_ms);
}

static void start(int32_t cells)
{
    static uint64_t state[32];

    for (size_t i = 0; i < ARRAY_SIZE(state); i++)
        state[i] = 0;
    assert_true(smartbms_driver.state_size <= sizeof state);
    settings_default(&rig.settings);
    rig.settings.module_count = 1;
    rig.settings.cells_in_series = cells;
    rig.settings.current_sensor = CURRENT_123SMARTBMS;
    measurements_start(&rig.measurements);
    rig.device =
        (struct device){ .state = state, .settings = &rig.settings, .measurements = &rig.measurements };
    smartbms_driver.start(&rig.device);
}

static void stream(const char *hex, unsigned zeros, unsigned frames)
{
    while (frames--) {
        rig.hex = hex;
        rig.zeros = zeros;
        for (int cycle = 0; cycle < 100; cycle++, rig.device.now_ms += CYCLE_MS) {
            rig.measurements.raised = 0;
            smartbms_driver.read(&rig.device);
        }
    }
}

static int32_t value_of(unsigned number, bool sensor)
{
    const struct module *module = rig.measurements.modules;

    for (; number > module->cell_set.count; module++)
        number -= module->cell_set.count;
    return channel_samples(&(sensor ? module->sensors : module->cells)[number - 1]).median;
}

static void extremes_and_the_rotating_cell_go_to_their_numbers(void **state)
{
    start(16);
    stream(discharging, 0, 3);
    assert_int_equal(value_of(3, false), 3290);
    assert_int_equal(value_of(12, false), 3310);
    assert_int_equal(value_of(7, false), 3300);
    assert_int_equal(value_of(8, false), UNKNOWN);
    assert_int_equal(value_of(1, true), 200);
    assert_int_equal(value_of(16, true), 250);
    assert_int_equal(value_of(7, true), 220);
    assert_int_equal(reading_samples(&rig.measurements.current_ma).median, -10500);
}

static void old_values_are_held_between_the_new_extremes(void **state)
{
    start(16);
    stream(discharging, 0, 3);
    reading_forget(&rig.measurements.current_ma);
    stream(cold_and_empty, 0, 2);
    assert_int_equal(value_of(5, false), 2750);
    assert_int_equal(value_of(12, false), 2960);
    assert_int_equal(value_of(2, true), -40);
    assert_int_equal(value_of(16, true), -20);
    assert_int_equal(rig.measurements.current_ma.samples[0], UNKNOWN);
}

static void the_published_example_decodes(void **state)
{
    start(255);
    stream(published, 0, 3);
    assert_int_equal(value_of(50, false), 2800);
    assert_int_equal(reading_samples(&rig.measurements.current_ma).median, 32000);
    start(16);
    stream(published, 0, 3);
    assert_true(rig.measurements.raised & FAULT_BIT(FAULT_CELL_COUNT));
}

static void zeros_and_overlong_frames_are_no_readings(void **state)
{
    start(16);
    stream("", 58, 3);
    stream(discharging, 1, 3);
    assert_int_equal(value_of(3, false), UNKNOWN);
    assert_int_equal(rig.measurements.current_ma.samples[0], UNKNOWN);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(extremes_and_the_rotating_cell_go_to_their_numbers),
        cmocka_unit_test(old_values_are_held_between_the_new_extremes),
        cmocka_unit_test(the_published_example_decodes),
        cmocka_unit_test(zeros_and_overlong_frames_are_no_readings),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
