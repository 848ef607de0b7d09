/* An emulated chip on its board. Adding one is a folder, and a row in the table of image_machine.c. */
#pragma once

#include "common/host/hex.h"
#include "firmware/sim/emulator/cpu.h"
#include "firmware/sim/model.h"

struct chip_setup {
    struct world *world;
    struct model *model; /* for model_trace() */
    const struct board *board;
    const struct hex_image *image;
    bool foreign;            /* not packgate's image, so the world's stored settings mean nothing to it */
    bool virgin;             /* as from the factory: nothing stored, and never partitioned */
    const char *eeprom_path; /* what the EEPROM holds in place of the stored settings; or empty */
};

/* The first member of each chip's own struct. */
struct chip {
    struct cpu *cpu;
    struct usb_host *usb_host; /* NULL if the console is not on USB */
    unsigned serial_overruns, can_overruns;
};

struct chip_type {
    /* NULL, with the reason in `error`, if it fails. */
    struct chip *(*create)(const struct chip_setup *setup, char *error, size_t error_size);
    void (*power_on)(struct chip *chip, enum reset_cause cause);
    void (*power_off)(struct chip *chip);
    void (*destroy)(struct chip *chip);
};

extern const struct chip_type mk20_chip, stm32f4_chip;

/* False, with the reason in `error`, unless the image starts where the flash does, and fits. */
bool chip_image_fits(const struct hex_image *image, uint32_t flash_address, uint32_t flash_bytes,
                     const char *chip_name, char *error, size_t error_size);
/* Traces a reset that the firmware or the watchdog has caused, and lets the terminals go. */
void chip_resets(struct model *model, uint32_t reason);
/*
 * Lets the scenario's events about the store reach the chip: counts the job, and halts the processor if the
 * power is to go. False if the memory is worn out and will not change.
 */
bool chip_store_job_begins(struct cpu *cpu, enum store_area area, bool erase);
