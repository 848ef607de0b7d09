/* An emulated controller, and packgatectl's sender on its bus, both in virtual time. */
#pragma once

#include "common/host/update_sender.h"
#include "firmware/sim/simulation.h"

#define RIG_FLASH_MAX (512 * 1024)
#define RIG_SMALL_BYTES 2304 /* three blocks, and two of the MK20's sectors */

struct rig {
    struct update_sender sender;
    struct sim_config config;
    struct simulation simulation;
    unsigned port;
    uint32_t unique_id;
    struct can_msg answers[256];
    unsigned taken, put;
    bool updating;
    const char *broken; /* the first thing that went wrong */
    /* Where the application lies, as offsets in the flash. */
    uint32_t slot_start, slot_end, flash_bytes;
    uint8_t before[RIG_FLASH_MAX];
    uint32_t store_before;
    /* Called before a block's UPDATE_WRITE goes out for the first time. */
    void (*before_write)(struct rig *rig, const struct can_msg *write);
    uint32_t next_block;
};

/* Starts the image, and brings it into its bootloader. False after printing why not. */
bool rig_start(struct rig *rig, const char *ini_path, const char *hex_path,
               const struct image_info *installed);
void rig_free(struct rig *rig);
void rig_wait(struct rig *rig, uint32_t duration_ms);
uint32_t rig_operations(const struct rig *rig);
bool rig_runs_application(const struct rig *rig);
bool rig_holds(const struct rig *rig, const uint8_t *image, uint32_t length);
void rig_require(struct rig *rig, bool condition, const char *otherwise);

/* An application that only waits. */
void rig_make_small_image(uint8_t *image, const uint8_t *installed);
/* Updates, and checks that the image is there and starts, and that nothing else in the memory has changed. */
void rig_update(struct rig *rig, const uint8_t *image, uint32_t length);
