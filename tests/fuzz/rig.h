/*
 * The whole firmware among simulated devices. Bringing a pack up takes seconds of virtual time, so each rig
 * does that once, and every input starts from a copy of its memory.
 */
#pragma once

#include "firmware/app/controller.h"
#include "firmware/sim/simulation.h"
#include "tests/fuzz/fuzz.h"

#define RIG_COUNT 12
#define RIG_BASIC_COUNT 4 /* the first of them cover every board and mode */
#define RIG_RUN_MAX_MS 1500

struct rig {
    struct sim_config config;
    struct simulation simulation;
    struct controller *controller;
    uint64_t until_ms;
    uint32_t checked_checksum;
    bool checked;
};

/* Brings up the first `count`. */
void rigs_prepare(unsigned count);
/* The one at `number` modulo that count, as it was then. */
struct rig *rig_restore(unsigned number);

/* Runs, and requires what must hold whatever arrives. False once the input has had RIG_RUN_MAX_MS. */
bool rig_run(struct rig *rig, unsigned duration_ms);
void rig_send(struct rig *rig, unsigned port, const struct can_msg *msg);
void rig_command(struct rig *rig, struct link_message command);
void rig_power_cycle(struct rig *rig);
