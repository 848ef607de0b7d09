/* The daisy chains' frames against the few that are published or were logged from real chips. */
#include "tests/unit/unit.h"

#include <string.h>

#include "firmware/drivers/cells/chain/maxim_chip.h"
#include "firmware/drivers/cells/chain/maxim_link.h"
#include "firmware/drivers/cells/chain/tpl_link.h"

#define BYTES(literal) (const uint8_t *)(literal), sizeof(literal) - 1

/* The SPI bus and the enable lines, in place of the simulator's. */
static struct {
    uint8_t loaded[8], waiting[16];
    size_t waiting_count;
} wire;

void hal_spi_start(enum spi_bus bus, uint32_t max_hz, unsigned mode, bool listen)
{
}

void hal_spi_wake(enum spi_bus bus)
{
}

void hal_line_set(enum control_line line, bool on)
{
}

void hal_spi_transfer(enum spi_bus bus, const uint8_t *out, uint8_t *in, size_t count)
{
    if (out[0] == 0xC0)
        memcpy(wire.loaded, out, count);
    if (in && out[0] == 0x93)
        memcpy(in + 1, wire.waiting, count - 1);
    else if (in)
        in[1] = out[0] == 0x01 ? 0x12 : 0;
}

size_t hal_spi_collected(enum spi_bus bus, uint8_t *bytes, size_t size)
{
    const size_t count = wire.waiting_count < size ? wire.waiting_count : size;

    memcpy(bytes, wire.waiting, count);
    wire.waiting_count = 0;
    return count;
}

static void hear(const uint8_t *bytes, size_t count)
{
    memcpy(wire.waiting, bytes, count);
    wire.waiting_count = count;
}

static void assert_bytes(const uint8_t *actual, const uint8_t *expected, size_t count)
{
    assert_memory_equal(actual, expected, count);
}

/* Host frames from NXP's data sheet and forum. */
static void tpl_requests_are_the_published_ones(void **state)
{
    struct chain chain = { 0 };

    tpl_read(&chain, TPL_UNASSIGNED, 0x01, 1, 0);
    assert_bytes(chain.request, BYTES("\x00\x01\x01\x01\x7A"));
    tpl_write_all(&chain, 0x03, 0x8010, 0);
    assert_bytes(chain.request, BYTES("\x80\x10\x03\x03\xF6"));
    tpl_write(&chain, TPL_UNASSIGNED, 0x01, 0x0031, 0);
    assert_bytes(chain.request, BYTES("\x00\x31\x01\x02\x04"));
}

static void the_tpl_counter_runs_0_1_3_2_for_each_chip(void **state)
{
    struct chain chain = { 0 };

    for (unsigned i = 0; i < 10; i++) {
        tpl_read(&chain, 1 + i % 2, 0x01, 1, 0);
        assert_int_equal(chain.request[3] >> 2 & 3, "\0\1\3\2\0"[i / 2]);
    }
}

static void a_tpl_result_needs_its_crc_and_its_tag(void **state)
{
    struct chain chain = { 0 };

    tpl_read(&chain, 1, 0x40, 1, 0);
    hear(BYTES("\x00\x01\x40\x11\xA9\xE0\x00\xC0\x11\x7A"));
    assert_int_equal(tpl_collect(&chain, 1), TPL_DONE);
    assert_int_equal(tpl_result_of(&chain, 0x40, 1), 0x6000);
    assert_int_equal(tpl_result_of(&chain, 0x40, 2), UNKNOWN);

    chain = (struct chain){ 0 };
    tpl_read(&chain, 1, 0x40, 1, 0);
    hear(BYTES("\x00\x01\x40\x11\xA9\xE0\x01\xC0\x11\x7A"));
    assert_int_equal(tpl_collect(&chain, 1), TPL_DAMAGED);
}

/* From foxBMS's self-test. */
static void maxim_requests_are_the_published_ones(void **state)
{
    struct chain chain = { .found = 2 };

    maxim_write_all(&chain, 0x12, 0xB2B1, 0);
    assert_bytes(wire.loaded, BYTES("\xC0\x05\x02\x12\xB1\xB2\xC4"));
    maxim_read_all(&chain, 0x12, 0);
    assert_bytes(wire.loaded, BYTES("\xC0\x08\x03\x12\x00\xCB"));
    maxim_read_all(&chain, 0x66, 0);
    assert_bytes(wire.loaded, BYTES("\xC0\x08\x03\x66\x00\x43"));
}

/* From the openinverter forum: its PEC is right, but the chip had seen a wrong one. */
static void a_real_reply_over_a_poor_link_is_refused(void **state)
{
    struct chain chain = { .found = 1 };

    maxim_read_all(&chain, 0x02, 0);
    hear(BYTES("\x03\x02\x30\x00\xB0\xA6"));
    assert_int_equal(maxim_collect(&chain, 1), MAXIM_DAMAGED);
}

static void the_farthest_maxim_chip_comes_first(void **state)
{
    struct chain chain = { .found = 2 };

    maxim_read_all(&chain, 0x20, 0);
    hear(BYTES("\x03\x20\x00\xC0\x70\xBD\x00\xD1"));
    assert_int_equal(maxim_collect(&chain, 1), MAXIM_DONE);
    assert_int_equal(maxim_value(&chain, 0), 0xBD70);
    assert_int_equal(maxim_value(&chain, 1), 0xC000);
}

static void real_version_words_choose_their_maps(void **state)
{
    assert_int_equal(maxim_variant_of(0x8544), MAXIM_NEW);
    assert_int_equal(maxim_variant_of(0x8431), MAXIM_OLD);
    assert_int_equal(maxim_variant_of(0x0000), MAXIM_UNKNOWN);
    assert_int_equal(maxim_variant_of(0xD3C2), MAXIM_UNKNOWN);
}

/* The Battery Gateway's table for Taycan modules, and one point of the Kona's formula. */
static void thermistor_curves_meet_their_points(void **state)
{
    const int32_t points[][2] = {
        { 29965, -200 }, { 25263, 0 }, { 16447, 250 }, { 11456, 400 }, { 6641, 600 }
    };
    struct settings settings;
    const struct device device = { .settings = &settings };

    settings_default(&settings);
    for (size_t i = 0; i < ARRAY_SIZE(points); i++)
        assert_true(abs32(chain_divider_dc(&device, (unsigned)points[i][0], 10080, 3930) - points[i][1]) <=
                    3);
    assert_int_equal(chain_divider_dc(&device, 1536 * 8, 10000, 3800), 374);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tpl_requests_are_the_published_ones),
        cmocka_unit_test(the_tpl_counter_runs_0_1_3_2_for_each_chip),
        cmocka_unit_test(a_tpl_result_needs_its_crc_and_its_tag),
        cmocka_unit_test(maxim_requests_are_the_published_ones),
        cmocka_unit_test(a_real_reply_over_a_poor_link_is_refused),
        cmocka_unit_test(the_farthest_maxim_chip_comes_first),
        cmocka_unit_test(real_version_words_choose_their_maps),
        cmocka_unit_test(thermistor_curves_meet_their_points),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
