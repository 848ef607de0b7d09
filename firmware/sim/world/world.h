/* The inside of the world, for the simulator's own files. Machines use terminals.h, and devices model.h. */
#pragma once

#include "firmware/sim/config.h"
#include "firmware/sim/trace/trace.h"
#include "firmware/sim/world/can_bus.h"
#include "firmware/sim/world/flash.h"
#include "firmware/sim/world/pins.h"
#include "firmware/sim/world/serial_line.h"
#include "firmware/sim/world/spi_line.h"

#define MODELS_MAX 24

struct model_slot {
    struct model model;
    unsigned can_port, can_node;
    struct serial_line *serial;
};

struct world {
    uint64_t now_us;
    uint64_t next_us; /* nothing happens before this */
    uint64_t random;
    uint64_t first_wake_us;
    unsigned first_waker;
    unsigned error_count;
    bool refused;
    struct sim_config *config;
    const struct board *board;
    const struct settings *settings; /* as built */
    struct plant *plant;
    struct trace trace;
    /* Sees every frame that is completed. `sender` is a NODE_ constant, or more for a model. */
    void (*tap)(void *context, unsigned port, unsigned sender, const struct can_msg *msg);
    void *tap_context;

    unsigned model_count;
    uint64_t wake_us[MODELS_MAX];
    struct model_slot slots[MODELS_MAX];
    struct board_pins pins;
    struct flash flash;
    struct console_line console;
    struct can_bus can[CAN_PORTS_MAX];
    struct serial_line serial[SERIAL_PORT_COUNT];
    struct spi_line spi[SPI_BUS_COUNT];
};

/* With no models yet. NULL if memory is short. */
struct world *world_create(struct sim_config *config, const struct trace *trace);
/* Creates the models that were added. False, with the reason printed, if one refuses or a key is wrong. */
bool world_start_models(struct world *world);
/* Reports the keys of [sim] that neither a model nor the simulator knows. */
bool world_check_keys(struct world *world);
void world_destroy(struct world *world);

__attribute__((format(printf, 2, 3))) void world_trace(struct world *world, const char *format, ...);

/* The events of the wires, the pins and the store. */
extern const struct model_type wires_model;

static inline struct model_slot *slot_of(struct model *model)
{
    return (struct model_slot *)model;
}

static inline void world_expect(struct world *world, uint64_t time_us)
{
    if (time_us < world->next_us)
        world->next_us = time_us;
}

/* SplitMix64. */
static inline uint64_t random_bits(uint64_t *state)
{
    uint64_t bits = *state += UINT64_C(0x9E3779B97F4A7C15);

    bits = (bits ^ bits >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94D049BB133111EB);
    return bits ^ bits >> 31;
}

static inline uint64_t world_random_bits(struct world *world)
{
    return random_bits(&world->random);
}

/* The sum of four even draws is near enough to a bell, and has no tail to make a test fail now and then. */
static inline double world_noise(struct world *world)
{
    const uint64_t bits = world_random_bits(world);
    const int32_t sum =
        (int32_t)((bits & 0xFFFF) + (bits >> 16 & 0xFFFF) + (bits >> 32 & 0xFFFF) + (bits >> 48));

    return (sum - 2 * 0xFFFF) * (1.7320508 / 0x10000);
}

/* Where the daemon listens. */
static inline unsigned world_telemetry_port(const struct world *world)
{
    return world->settings->telemetry_port == USE_CAN2;
}
