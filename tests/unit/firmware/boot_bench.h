/* Controllers on a bus, in virtual time: the real bootloader, a flash with its rules, and a mock application.
 */
#pragma once

#include "common/host/update_sender.h"
#include "firmware/boot/boot.h"

#define BENCH_ADDRESS 0x4000
#define BENCH_CAPACITY (12 * 1024)
#define BENCH_BOARD 1
#define BENCH_NODES_MAX 3

struct frame_queue {
    struct can_msg frames[1024];
    unsigned taken, put;
};

enum bench_program {
    RUNS_NOTHING,
    RUNS_BOOTLOADER,
    RUNS_APPLICATION
};

struct bench_node {
    struct boot_target target;
    struct boot boot;
    enum bench_program runs;
    uint8_t flash[BENCH_CAPACITY];
    bool connected, worn_out;
    struct {
        uint32_t kbps;
        bool silent;
    } ports[2];
    bool saw_unacknowledged;
    struct frame_queue received;
};

/* How much of the operation in hand a power cut lets through. */
enum bench_cut {
    CUT_AT_START,
    CUT_HALF_THE_BITS,
    CUT_HALF_THE_BYTES,
    CUT_AT_END,
    CUT_KINDS
};

struct boot_bench {
    struct update_sender sender;
    struct bench_node nodes[BENCH_NODES_MAX];
    unsigned node_count;
    uint32_t sector_bytes, kbps, now_ms, random;
    unsigned port;
    bool needs_acknowledgement; /* as a FlexCAN does, when it is alone with the sender */
    /* These count from 1, and 0 is never. After a cut the sender finds its bus failed. */
    unsigned operations, cut_in;
    enum bench_cut cut;
    unsigned frames, lose_frame, lose_percent;
    struct frame_queue answers;
};

/* At 500 kbit/s with sectors of 2 KiB. Node n has the unique ID bench_id(n), and runs `image`. */
struct boot_bench *boot_bench_start(unsigned node_count, const uint8_t *image, uint32_t length);
uint32_t bench_id(unsigned node);
void bench_power_on(struct bench_node *node);
void bench_wait(uint32_t duration_ms);

/* Random contents under a right header. */
void bench_make_image(uint8_t *image, uint32_t length, uint32_t seed, struct image_slot slot);
