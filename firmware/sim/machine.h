/* What runs the firmware: the native build, or an ARM image on the emulated MCU. */
#pragma once

#include "common/pack_report.h"
#include "firmware/sim/model.h"

struct machine_setup {
    struct world *world; /* its store already holds the settings */
    const struct board *board;
    const char *image_path;
    struct model *image_model; /* with an image: of the type below */
    uint32_t start_ms; /* the firmware's millisecond counter at the first power-on, to reach its wrap */
};

/* The first member of each machine's own struct. */
struct machine {
    /* Starts from reset, with RAM lost. terminals_reset() has been called. */
    void (*power_on)(struct machine *machine, enum reset_cause cause);
    /* Optional: the supply has gone. run() is not called until the next power_on(). */
    void (*power_off)(struct machine *machine);
    /*
     * Runs from world_now_us() for one millisecond, to `until_us`, calling world_advance() on the way as
     * finely as it needs. A machine that resets itself calls terminals_reset(); one that cannot go on calls
     * world_error().
     */
    void (*run)(struct machine *machine, uint64_t until_us);
    /* Optional, and may return NULL: the trace then takes state and faults from packgate's frames. */
    const struct pack_report *(*report)(struct machine *machine);
    void (*destroy)(struct machine *machine);
};

/* These print the reason to standard error and return NULL if they fail. */
struct machine *native_machine_create(const struct machine_setup *setup);
struct machine *image_machine_create(const struct machine_setup *setup); /* only with HAVE_EMULATOR */

/* For tools that look inside the native build. NULL for any other machine. */
struct controller *native_machine_controller(struct machine *machine);

/* The [sim] keys and the events of the emulated chip. Only with HAVE_EMULATOR. */
extern const struct model_type image_model;

/* The board that an image was built for, or NULL if it does not say. Only with HAVE_EMULATOR. */
const struct board *image_board(const char *image_path);
