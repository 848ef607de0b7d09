/* One driver on its own, with the frames that it sends and the pins that it reads in the test's hands. */
#pragma once

#include <string.h>

#include "firmware/drivers/device.h"
#include "tests/unit/firmware/core_bench.h"

struct driver_bench {
    struct bench bench;
    struct decisions decisions;
    struct device device;
    const struct driver *driver;
    uint64_t state[32];
    struct can_msg sent[8];
    size_t sent_count;
    int32_t pins_uv[ANALOG_INPUT_COUNT];
};

/* Each test program expands this once, in place of the simulator's HAL. */
#define DRIVER_BENCH(name)                                                                                   \
    static struct driver_bench name;                                                                         \
    void hal_can_send(unsigned port, const struct can_msg *msg)                                              \
    {                                                                                                        \
        (name).sent[(name).sent_count++ % ARRAY_SIZE((name).sent)] = *msg;                                   \
    }                                                                                                        \
    int32_t hal_analog_uv(enum analog_input input)                                                           \
    {                                                                                                        \
        return (name).pins_uv[input];                                                                        \
    }                                                                                                        \
    struct pulse hal_pulse(void)                                                                             \
    {                                                                                                        \
        return (struct pulse){ 0 };                                                                          \
    }

static inline struct settings *driver_bench_start(struct driver_bench *rig)
{
    memset(rig, 0, sizeof *rig);
    bench_start(&rig->bench);
    rig->device = (struct device){
        rig->state, &rig->bench.settings, NULL, &rig->bench.measurements, &rig->decisions, 100000, 0
    };
    return &rig->bench.settings;
}

/* The bytes are a string literal. */
#define FRAME(id, bytes) frame_of(id, bytes, sizeof(bytes) - 1)

static inline struct can_msg frame_of(uint32_t id, const char *bytes, size_t length)
{
    struct can_msg msg = { id, (uint8_t)length, { 0 } };

    memcpy(msg.data, bytes, length);
    return msg;
}

static inline void driver_bench_hear(struct driver_bench *rig, struct can_msg msg)
{
    rig->driver->receive(&rig->device, &msg);
}

static inline void assert_frame(struct can_msg sent, struct can_msg expected)
{
    assert_int_equal(sent.id, expected.id);
    assert_int_equal(sent.length, expected.length);
    assert_memory_equal(sent.data, expected.data, expected.length);
}
