#include <string.h>

#include "common/bytes.h"
#include "common/number.h"
#include "tests/unit/firmware/boot_bench.h"
#include "tests/unit/unit.h"

#define OLD_BYTES 9000
#define NEW_BYTES 6500 /* four sectors, and a last block that is not full */
#define NEW_WORDS_TO_PROGRAM (NEW_BYTES / 4 - 4)
#define NEW_BLOCKS 8
#define SLOT ((struct image_slot){ BENCH_ADDRESS, BENCH_CAPACITY, BENCH_BOARD })

static uint8_t old_image[OLD_BYTES], new_image[NEW_BYTES];

static int make_images(void **state)
{
    bench_make_image(old_image, OLD_BYTES, 1, SLOT);
    bench_make_image(new_image, NEW_BYTES, 2, SLOT);
    return 0;
}

static struct boot_bench *start(unsigned node_count)
{
    return boot_bench_start(node_count, old_image, OLD_BYTES);
}

static enum update_status update(struct boot_bench *bench, unsigned node, const uint8_t *image,
                                 uint32_t length)
{
    enum update_status status = update_begin(&bench->sender, bench_id(node));

    if (status == UPDATE_OK)
        status = update_write(&bench->sender, bench_id(node), image, length);
    return status == UPDATE_OK ? update_start(&bench->sender, bench_id(node)) : status;
}

static bool runs(const struct bench_node *node, const uint8_t *image, uint32_t length)
{
    return node->runs == RUNS_APPLICATION && memcmp(node->flash, image, length) == 0;
}

static void assert_updates(struct boot_bench *bench, unsigned node)
{
    assert_int_equal(update(bench, node, new_image, NEW_BYTES), UPDATE_OK);
    assert_true(runs(&bench->nodes[node], new_image, NEW_BYTES));
}

static void cut_everywhere(uint32_t sector_bytes, unsigned erases)
{
    struct boot_bench *bench = start(1);

    bench->sector_bytes = sector_bytes;
    assert_updates(bench, 0);
    assert_int_equal(bench->operations, erases + NEW_WORDS_TO_PROGRAM);
    for (unsigned operation = 1; operation <= erases + NEW_WORDS_TO_PROGRAM; operation++) {
        for (enum bench_cut cut = 0; cut < CUT_KINDS; cut++) {
            bench = start(1);
            bench->sector_bytes = sector_bytes;
            bench->cut_in = bench->random = operation;
            bench->cut = cut;
            assert_int_equal(update(bench, 0, new_image, NEW_BYTES), UPDATE_BUS_FAILED);
            bench_power_on(bench->nodes);
            assert_true(bench->nodes->runs == RUNS_BOOTLOADER || runs(bench->nodes, old_image, OLD_BYTES) ||
                        runs(bench->nodes, new_image, NEW_BYTES));
            assert_updates(bench, 0);
        }
    }
}

static void survives_a_cut_in_every_flash_operation(void **state)
{
    cut_everywhere(2048, 4);
    cut_everywhere(8192, 1);
}

static void survives_the_loss_of_each_frame(void **state)
{
    struct boot_bench *bench = start(1);

    assert_updates(bench, 0);
    const unsigned frames = bench->frames, operations = bench->operations;

    assert_true(frames > NEW_BLOCKS * (UPDATE_PIECES + 2));
    for (unsigned frame = 1; frame <= frames; frame++) {
        bench = start(1);
        bench->lose_frame = frame;
        assert_updates(bench, 0);
        assert_int_equal(bench->operations, operations);
    }
}

static void gets_through_a_bus_that_loses_a_fifth(void **state)
{
    for (uint32_t seed = 0; seed < 20; seed++) {
        struct boot_bench *bench = start(1);

        bench->random = seed;
        bench->lose_percent = 20;
        assert_updates(bench, 0);
    }
}

/* The bench fails any port that is not silent at a wrong rate. */
static void finds_every_port_and_rate_silently(void **state)
{
    static const uint32_t rates_kbps[] = { 125, 250, 500, 800, 1000 };

    for (unsigned i = 0; i < 4 * ARRAY_SIZE(rates_kbps); i++) {
        struct boot_bench *bench = start(1);

        bench->kbps = rates_kbps[i / 4];
        bench->port = i % 2;
        bench->needs_acknowledgement = i / 2 % 2;
        assert_updates(bench, 0);
    }
}

static void follows_the_sender_to_another_rate(void **state)
{
    struct boot_bench *bench = start(1);

    assert_int_equal(update_begin(&bench->sender, bench_id(0)), UPDATE_OK);
    assert_int_equal(update_write(&bench->sender, bench_id(0), new_image, 1000), UPDATE_IMAGE_DAMAGED);
    bench_wait(FINDER_PATIENCE_MS + 100);
    assert_int_equal(bench->nodes->runs, RUNS_BOOTLOADER);
    assert_true(bench->nodes->ports[0].silent);
    assert_int_equal(update_start(&bench->sender, bench_id(0)), UPDATE_IMAGE_DAMAGED);
    bench_wait(FINDER_PATIENCE_MS + 100);
    bench->kbps = 250;
    assert_updates(bench, 0);
}

static void returns_to_the_application_when_the_sender_goes(void **state)
{
    struct boot_bench *bench = start(1);

    assert_int_equal(update_begin(&bench->sender, bench_id(0)), UPDATE_OK);
    bench_wait(FINDER_PATIENCE_MS - 100);
    assert_int_equal(bench->nodes->runs, RUNS_BOOTLOADER);
    bench_wait(200);
    assert_true(runs(bench->nodes, old_image, OLD_BYTES));
}

static void erases_nothing_for_an_image_that_does_not_suit(void **state)
{
    static const struct {
        uint32_t offset, value;
        enum update_status status;
    } cases[] = {
        { 0x200, 0, UPDATE_NOT_AN_IMAGE },                  /* magic */
        { 0x208, 0x0102, UPDATE_NOT_AN_IMAGE },             /* format */
        { 0x208, 0x0201, UPDATE_OTHER_BOARD },              /* board */
        { 0x220, 0, UPDATE_DOES_NOT_FIT },                  /* the bootloader's own address */
        { 0x224, BENCH_CAPACITY + 4, UPDATE_DOES_NOT_FIT }, /* length */
        { 0x224, 0x228, UPDATE_NOT_AN_IMAGE },
        { 0x224, 4001, UPDATE_NOT_AN_IMAGE },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct boot_bench *bench = start(1);
        uint8_t image[NEW_BYTES];

        memcpy(image, new_image, NEW_BYTES);
        put_le32(image + cases[i].offset, cases[i].value);
        assert_int_equal(update(bench, 0, image, NEW_BYTES), cases[i].status);
        assert_int_equal(bench->operations, 0);
    }
}

static void writes_up_to_the_end_of_the_slot_and_no_further(void **state)
{
    static uint8_t image[2 * BENCH_CAPACITY];
    struct boot_bench *bench = start(1);

    bench_make_image(image, BENCH_CAPACITY, 3, SLOT);
    assert_int_equal(update(bench, 0, image, BENCH_CAPACITY), UPDATE_OK);
    assert_true(runs(bench->nodes, image, BENCH_CAPACITY));
    assert_int_equal(update(bench, 0, image, sizeof image), UPDATE_DOES_NOT_FIT);
}

static void starts_no_application_with_a_wrong_bit(void **state)
{
    struct boot_bench *bench = start(1);

    for (unsigned at = 0; at < OLD_BYTES; at++) {
        bench->nodes->flash[at] ^= 1 << at % 8;
        bench_power_on(bench->nodes);
        assert_int_equal(bench->nodes->runs, RUNS_BOOTLOADER);
        bench->nodes->flash[at] ^= 1 << at % 8;
    }
}

static void reports_closed_contactors_a_worn_flash_and_silence(void **state)
{
    struct boot_bench *bench = start(2);

    bench->nodes[0].connected = bench->nodes[1].worn_out = true;
    assert_int_equal(update(bench, 0, new_image, NEW_BYTES), UPDATE_CONNECTED);
    assert_int_equal(update(bench, 1, new_image, NEW_BYTES), UPDATE_FLASH_FAILED);
    assert_int_equal(update(bench, 2, new_image, NEW_BYTES), UPDATE_SILENT);
    assert_true(runs(bench->nodes, old_image, OLD_BYTES));
}

static void lists_all_nodes_and_changes_only_the_chosen(void **state)
{
    struct boot_bench *bench = start(3);
    struct update_nodes list;

    assert_int_equal(update_begin(&bench->sender, bench_id(1)), UPDATE_OK);
    assert_int_equal(update_list(&bench->sender, &list), UPDATE_OK);
    assert_int_equal(list.count, 3);
    for (unsigned i = 0; i < 3; i++) {
        assert_int_equal(list.nodes[i].unique_id, bench_id(2 - i));
        assert_int_equal(list.nodes[i].board_id, BENCH_BOARD);
        assert_int_equal(list.nodes[i].in_bootloader, i == 1);
    }
    assert_int_equal(update_begin(&bench->sender, bench_id(2)), UPDATE_OK);
    assert_false(bench->nodes[1].boot.chosen);
    bench->nodes[1].boot.chosen = true; /* as if it had missed that */
    assert_int_equal(update_write(&bench->sender, bench_id(2), new_image, NEW_BYTES), UPDATE_OK);
    assert_memory_equal(bench->nodes[2].flash, new_image, NEW_BYTES);
    assert_memory_equal(bench->nodes[1].flash, old_image, OLD_BYTES);
    assert_true(runs(bench->nodes, old_image, OLD_BYTES));
}

static void assert_answer(struct boot_bench *bench, const char *request, const char *answer)
{
    struct can_msg msg = { .id = 0x7DD, .length = 8 };

    memcpy(msg.data, request, 8);
    bench->sender.send(NULL, &msg);
    bench_wait(20);
    assert_int_equal(bench->sender.receive(NULL, &msg), 1);
    assert_int_equal(msg.id, 0x7DE);
    assert_memory_equal(msg.data, answer, 8);
}

/* Bootloaders in the field speak these bytes for good. */
static void keeps_its_frames(void **state)
{
    struct boot_bench *bench = boot_bench_start(1, old_image, 0);

    assert_answer(bench, "\x80\x07\0\0\0\0\0\0", "\xC0\x07\x01\x01\x00\xEE\xFF\xC0");
    assert_answer(bench, "\x81\x08\x02\0\x00\xEE\xFF\xC0", "\xC1\x08\x01\0\x00\xEE\xFF\xC0");
    assert_answer(bench, "\x81\x09\x01\0\x00\xEE\xFF\xC0", "\xC1\x09\x00\0\x00\xEE\xFF\xC0");
    assert_answer(bench, "\x82\x0A\0\0\0\0\0\0", "\xC1\x0A\x02\0\x00\xEE\xFF\xC0");
    assert_answer(bench, "\x82\x0B\x01\0\0\0\0\0", "\xC1\x0B\x03\0\x00\xEE\xFF\xC0");
    /* The right CRC for a block of zeros, from zlib. */
    assert_answer(bench, "\x82\x0C\0\0\xF3\x2F\xCB\x85", "\xC1\x0C\x04\0\x00\xEE\xFF\xC0");
    assert_answer(bench, "\x83\x0D\0\0\x00\xEE\xFF\xC0", "\xC1\x0D\x04\0\x00\xEE\xFF\xC0");
    assert_answer(bench, "\x84\x0E\0\0\x00\xEE\xFF\xC0", "\xC1\x0E\x04\0\x00\xEE\xFF\xC0");
    assert_answer(bench, "\x9F\x0F\0\0\x00\xEE\xFF\xC0", "\xC1\x0F\x01\0\x00\xEE\xFF\xC0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(survives_a_cut_in_every_flash_operation),
        cmocka_unit_test(survives_the_loss_of_each_frame),
        cmocka_unit_test(gets_through_a_bus_that_loses_a_fifth),
        cmocka_unit_test(finds_every_port_and_rate_silently),
        cmocka_unit_test(follows_the_sender_to_another_rate),
        cmocka_unit_test(returns_to_the_application_when_the_sender_goes),
        cmocka_unit_test(erases_nothing_for_an_image_that_does_not_suit),
        cmocka_unit_test(writes_up_to_the_end_of_the_slot_and_no_further),
        cmocka_unit_test(starts_no_application_with_a_wrong_bit),
        cmocka_unit_test(reports_closed_contactors_a_worn_flash_and_silence),
        cmocka_unit_test(lists_all_nodes_and_changes_only_the_chosen),
        cmocka_unit_test(keeps_its_frames),
    };

    return cmocka_run_group_tests(tests, make_images, NULL);
}
