#include "tests/unit/firmware/boot_bench.h"

#include <string.h>

#include "common/bytes.h"
#include "common/crc.h"
#include "common/link/status.h"
#include "common/number.h"
#include "firmware/boot/hooks.h"
#include "tests/unit/unit.h"

/* The hooks have no argument by which to find these. */
static struct boot_bench bench;
static struct bench_node *current;

static uint32_t next_random(uint32_t *state)
{
    *state = *state * 1664525 + 1013904223;
    return *state >> 16;
}

static void put(struct frame_queue *queue, const struct can_msg *msg)
{
    assert_true(queue->put - queue->taken < ARRAY_SIZE(queue->frames));
    queue->frames[queue->put++ % ARRAY_SIZE(queue->frames)] = *msg;
}

static bool take(struct frame_queue *queue, struct can_msg *ret_msg)
{
    if (queue->taken == queue->put)
        return false;
    *ret_msg = queue->frames[queue->taken++ % ARRAY_SIZE(queue->frames)];
    return true;
}

static bool lost(void)
{
    return ++bench.frames == bench.lose_frame || next_random(&bench.random) % 100 < bench.lose_percent;
}

static void to_sender(struct can_msg msg)
{
    if (current->runs != RUNS_NOTHING && !lost())
        put(&bench.answers, &msg);
}

void boot_can_start(unsigned port, uint32_t kbps, bool silent)
{
    assert_true(port < current->target.can_ports);
    assert_true(silent || (port == bench.port && kbps == bench.kbps));
    current->ports[port].kbps = kbps;
    current->ports[port].silent = silent;
    current->received.taken = current->received.put;
    current->saw_unacknowledged = false;
}

bool boot_can_receive(unsigned port, struct can_msg *ret_msg)
{
    return port == bench.port && take(&current->received, ret_msg);
}

void boot_can_send(unsigned port, const struct can_msg *msg)
{
    assert_int_equal(port, bench.port);
    assert_false(current->ports[port].silent);
    to_sender(*msg);
}

bool boot_can_unacknowledged(unsigned port)
{
    return port == bench.port && current->saw_unacknowledged;
}

/* Makes the bytes what `wanted` says, or ones if that is NULL; or does part of it, and cuts the power. */
static void operate(uint32_t address, uint32_t count, const uint8_t *wanted)
{
    assert_true(address >= BENCH_ADDRESS && address + count <= BENCH_ADDRESS + BENCH_CAPACITY);
    assert_int_equal(address % count, 0);
    if (current->runs == RUNS_NOTHING || current->worn_out)
        return;
    uint8_t *bytes = current->flash + (address - BENCH_ADDRESS);
    const enum bench_cut cut = ++bench.operations == bench.cut_in ? bench.cut : CUT_AT_END;

    for (uint32_t i = 0; i < count; i++) {
        uint8_t done = cut == CUT_AT_END || (cut == CUT_HALF_THE_BYTES && i >= count / 2) ? 0xFF : 0;

        if (cut == CUT_HALF_THE_BITS)
            done = (uint8_t)next_random(&bench.random);
        assert_true(!wanted || bytes[i] == 0xFF);
        bytes[i] = (bytes[i] & ~done) | ((wanted ? wanted[i] : 0xFF) & done);
    }
    if (bench.operations == bench.cut_in)
        current->runs = RUNS_NOTHING;
}

uint32_t boot_flash_erase(uint32_t address)
{
    assert_int_equal((address - BENCH_ADDRESS) % bench.sector_bytes, 0);
    operate(address, bench.sector_bytes, NULL);
    return bench.sector_bytes;
}

void boot_flash_program(uint32_t address, uint32_t word)
{
    uint8_t bytes[4];

    put_le32(bytes, word);
    operate(address, sizeof bytes, bytes);
}

static void reset(struct bench_node *node, bool asked)
{
    current = node;
    node->runs = RUNS_APPLICATION;
    if (asked || image_check(node->flash, &node->target.slot) != UPDATE_OK) {
        node->runs = RUNS_BOOTLOADER;
        boot_start(&node->boot, &node->target, bench.now_ms);
    }
}

void bench_power_on(struct bench_node *node)
{
    reset(node, false);
}

static void to_application(struct bench_node *node, const struct can_msg *msg)
{
    const struct link_status status = { .unique_id = node->target.unique_id, .board = BENCH_BOARD };
    struct link_message command;
    struct refusal refusal = { 0 };

    if (!link_decode(msg, LINK_ID_COMMAND, &command))
        return;
    if (command.code == LINK_IDENTIFY)
        to_sender(link_encode_page(&status, PAGE_IDENTITY));
    else if ((uint32_t)command.value != status.unique_id)
        refusal.reason = REFUSAL_OUT_OF_RANGE;
    else if (node->connected)
        refusal.reason = REFUSAL_CONNECTED;
    to_sender(link_encode(LINK_ID_REPLY, link_result(command.tag, refusal)));
    if (command.code == LINK_RESTART && !refusal.reason)
        reset(node, command.key == 1);
}

static bool send_frame(void *context, const struct can_msg *msg)
{
    (void)context;
    if (lost())
        return true;
    for (current = bench.nodes; current < bench.nodes + bench.node_count; current++) {
        if (current->runs == RUNS_APPLICATION)
            to_application(current, msg);
        else if (current->runs == RUNS_NOTHING || current->ports[bench.port].kbps != bench.kbps)
            continue;
        else if (current->ports[bench.port].silent && bench.needs_acknowledgement)
            current->saw_unacknowledged = true;
        else
            put(&current->received, msg);
    }
    return true;
}

void bench_wait(uint32_t duration_ms)
{
    for (; duration_ms; duration_ms--) {
        bench.now_ms++;
        for (current = bench.nodes; current < bench.nodes + bench.node_count; current++)
            if (current->runs == RUNS_BOOTLOADER && !boot_poll(&current->boot, bench.now_ms))
                reset(current, false);
    }
}

static int receive_frame(void *context, struct can_msg *ret_msg)
{
    (void)context;
    if (take(&bench.answers, ret_msg))
        return 1;
    bench_wait(1);
    return bench.nodes[0].runs == RUNS_NOTHING ? -1 : 0;
}

static uint64_t now_ms(void *context)
{
    (void)context;
    return bench.now_ms;
}

uint32_t bench_id(unsigned node)
{
    return 0xC0FFEE00 - 0x11111111 * node;
}

struct boot_bench *boot_bench_start(unsigned node_count, const uint8_t *image, uint32_t length)
{
    bench = (struct boot_bench){ .sender = { .send = send_frame, .receive = receive_frame, .now_ms = now_ms },
                                 .node_count = node_count,
                                 .sector_bytes = 2048,
                                 .kbps = 500 };
    for (unsigned i = 0; i < node_count; i++) {
        struct bench_node *node = &bench.nodes[i];

        node->target = (struct boot_target){
            { BENCH_ADDRESS, BENCH_CAPACITY, BENCH_BOARD }, node->flash, bench_id(i), 2
        };
        memset(node->flash, 0xFF, sizeof node->flash);
        memcpy(node->flash, image, length);
        bench_power_on(node);
    }
    return &bench;
}

/* By offsets and crc32_add(), so that the header's layout and image_crc() are checked too. */
void bench_make_image(uint8_t *image, uint32_t length, uint32_t seed, struct image_slot slot)
{
    for (uint32_t i = 0; i < length; i++)
        image[i] = (uint8_t)next_random(&seed);
    memset(image + 0x100, 0xFF, 16);
    memcpy(image + 0x200, (const uint8_t[]){ 'p', 'a', 'c', 'k', 'g', 'a', 't', 'e', 1, slot.board_id }, 10);
    put_le32(image + 0x220, slot.address);
    put_le32(image + 0x224, length);
    put_le32(image + 0x228, crc32_add(crc32_add(0, image, 0x228), image + 0x22C, length - 0x22C));
}
