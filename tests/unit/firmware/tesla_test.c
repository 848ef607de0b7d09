/* The Tesla driver against one real board's replies, as logged in ElektroBOXua/TeslaBMS. */
#include "tests/unit/unit.h"

#include <math.h>
#include <string.h>

#include "common/chemistry.h"
#include "firmware/drivers/cells/family.h"
#include "firmware/drivers/cells/ntc.h"
#include "firmware/drivers/cells/tesla/tesla_board.h"
#include "firmware/drivers/cells/tesla/tesla_ring.h"

static const uint8_t first_reply[] = { 0x02, 0x01, 0x12, 0x20, 0x67, 0x23, 0x76, 0x22, 0xA2, 0x00, 0x01,
                                       0x24, 0xFD, 0x25, 0xE7, 0x00, 0x00, 0x10, 0x42, 0x00, 0x04, 0xBD };
static const uint8_t second_reply[] = { 0x02, 0x01, 0x12, 0x20, 0x63, 0x23, 0x76, 0x22, 0x9E, 0x00, 0x01,
                                        0x24, 0xFC, 0x25, 0xE7, 0x00, 0x00, 0x10, 0x3E, 0x00, 0x00, 0x1E };

/* The serial port, in place of the simulator's. */
static struct {
    uint8_t sent[4], waiting[32];
    size_t sent_count, waiting_count;
} wire;

size_t hal_serial_write(enum serial_port port, const uint8_t *bytes, size_t count)
{
    memcpy(wire.sent, bytes, count);
    return wire.sent_count = count;
}

size_t hal_serial_read(enum serial_port port, uint8_t *bytes, size_t size)
{
    const size_t count = size < wire.waiting_count ? size : wire.waiting_count;

    memcpy(bytes, wire.waiting, count);
    wire.waiting_count -= count;
    memmove(wire.waiting, wire.waiting + count, wire.waiting_count);
    return count;
}

static enum ring_result hear(struct ring *ring, const uint8_t *bytes, size_t count)
{
    enum ring_result result = RING_BUSY;

    memcpy(wire.waiting, bytes, count);
    wire.waiting_count = count;
    for (uint32_t now_ms = 1; result == RING_BUSY && now_ms < 10; now_ms++)
        result = ring_collect(ring, now_ms);
    return result;
}

static void assert_sent(const char *bytes, size_t count)
{
    assert_int_equal(wire.sent_count, count);
    assert_memory_equal(wire.sent, bytes, count);
}

static void requests_are_those_of_the_capture(void **state)
{
    struct ring ring;

    ring_write(&ring, RING_BROADCAST, TESLA_RESET, 0xA5, 0);
    assert_sent("\x7F\x3C\xA5\x57", 4);
    ring_write(&ring, RING_UNASSIGNED, TESLA_ADDRESS, 0x81, 0);
    assert_sent("\x01\x3B\x81\x8B", 4);
    assert_int_equal(hear(&ring, (const uint8_t[]){ 0x81, 0x3B, 0x81, 0x8B }, 4), RING_DONE);
    ring_read(&ring, 1, 0x01, 0x12, 0);
    assert_sent("\x02\x01\x12", 3);
}

static void a_probe_has_three_answers(void **state)
{
    struct ring ring;

    ring_read(&ring, RING_UNASSIGNED, 0, 1, 0);
    assert_int_equal(hear(&ring, (const uint8_t[]){ 0x80, 0x00, 0x01, 0x61, 0x35 }, 5), RING_DONE);
    ring_read(&ring, RING_UNASSIGNED, 0, 1, 0);
    assert_int_equal(hear(&ring, (const uint8_t[]){ 0x00, 0x00, 0x01 }, 3), RING_UNANSWERED);
    ring_read(&ring, RING_UNASSIGNED, 0, 1, 0);
    assert_int_equal(hear(&ring, first_reply, 0), RING_OPEN);
}

static void any_flipped_bit_or_lost_tail_is_damage(void **state)
{
    struct ring ring;

    /* The top bit of the first byte is the boards' own mark. */
    for (unsigned bit = 1; bit < 8 * sizeof first_reply; bit++) {
        uint8_t reply[sizeof first_reply];

        memcpy(reply, first_reply, sizeof reply);
        reply[bit / 8] ^= (uint8_t)(0x80 >> bit % 8);
        ring_read(&ring, 1, 0x01, 0x12, 0);
        assert_int_equal(hear(&ring, reply, sizeof reply), RING_DAMAGED);
    }
    for (size_t length = RING_HEADER + 1; length < sizeof first_reply; length++) {
        ring_read(&ring, 1, 0x01, 0x12, 0);
        assert_int_equal(hear(&ring, first_reply, length), RING_DAMAGED);
    }
}

static void put_reply(struct module *module, const uint8_t *reply)
{
    struct ring ring;

    ring_read(&ring, 1, 0x01, 0x12, 0);
    assert_int_equal(hear(&ring, reply, sizeof first_reply), RING_DONE);
    /* The capture's reads start one register later than the driver's. */
    for (int i = 0; i < 3; i++)
        tesla_put_readings(module, ring.reply + RING_HEADER - 1, 0, 0);
}

static void the_capture_has_two_dead_taps_and_a_dead_sensor(void **state)
{
    const int32_t cells_mv[][TESLA_CELLS] = { { 3463, 3382, UNKNOWN, 3612, 3702, UNKNOWN },
                                              { 3463, 3381, UNKNOWN, 3612, 3702, UNKNOWN } };
    struct module module;

    module_start(&module, TESLA_CELLS, TESLA_SENSORS);
    for (unsigned cycle = 0; cycle < 2; cycle++) {
        put_reply(&module, cycle ? second_reply : first_reply);
        assert_int_equal(module.voltage_mv, cycle ? 16869 : 16877);
        for (unsigned cell = 0; cell < TESLA_CELLS; cell++)
            assert_int_equal(module_cell_mv(&module, cell), cells_mv[cycle][cell]);
        assert_int_equal(module_sensor_dc(&module, 0), cycle ? 235 : 236);
        assert_int_equal(module_sensor_dc(&module, 1), UNKNOWN);
        assert_int_equal(module.sensors[1].samples[0], cycle ? -893 : -848);
    }
    assert_false(tesla_put_latches(&module, (const uint8_t[]){ 0x00, 0x02, 0x00, 0x24 }));
    assert_int_equal(module.thresholds[0], 0x24);
    assert_int_equal(module.thresholds[1], 0);
}

static void the_chips_own_limits_are_the_hard_ones(void **state)
{
    const struct settings settings = { .chemistry = CHEMISTRY_NCA };
    const struct hard_limits *hard = &chemistry_of(CHEMISTRY_NCA)->hard;
    uint8_t registers[0x48] = { 0 };

    for (unsigned step = 0; step < TESLA_SETUP_STEPS; step++) {
        const struct tesla_write write = tesla_setup_step(&settings, step);

        registers[write.to_register] = write.value;
    }
    assert_in_range(2000 + 50 * registers[0x42], hard->cell_max_mv, hard->cell_max_mv + 49);
    assert_in_range(700 + 100 * registers[0x44], hard->cell_min_mv - 99, hard->cell_min_mv);
}

static void integer_thermistors_follow_the_formulas(void **state)
{
    const struct ntc_curve curve = { 761037357, 272852483, 102282 };

    for (uint32_t ohm = 300; ohm < 3000000; ohm += ohm / 50) {
        const double ln = log(ohm);
        const double curve_c = 1 / (7.61037357e-4 + 2.72852483e-4 * ln + 1.02282e-7 * pow(ln, 3)) - 273.15;
        const double beta_c = 1 / (1 / 298.15 + log(ohm / 10000.0) / 3435) - 273.15;

        assert_true(fabs(ntc_curve_dc(&curve, ohm) / 10.0 - curve_c) < 0.08);
        assert_true(fabs(ntc_beta_dc(10000, 3435, ohm) / 10.0 - beta_c) < 0.1);
    }
    assert_true(ntc_beta_dc(10000, 3435, 0) > 2000);
    assert_true(ntc_beta_dc(10000, 3435, UINT32_MAX) < SENSOR_PLAUSIBLE_DC);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_are_those_of_the_capture),
        cmocka_unit_test(a_probe_has_three_answers),
        cmocka_unit_test(any_flipped_bit_or_lost_tail_is_damage),
        cmocka_unit_test(the_capture_has_two_dead_taps_and_a_dead_sensor),
        cmocka_unit_test(the_chips_own_limits_are_the_hard_ones),
        cmocka_unit_test(integer_thermistors_follow_the_formulas),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
