/*
 * The one interface of every simulated device. A model is written from the device's own documents and shares
 * no codec with the driver that it checks. It must be deterministic: take chance from model_random().
 */
#pragma once

#include "common/host/ini_keys.h"
#include "firmware/sim/event.h"
#include "firmware/sim/plant.h"
#include "firmware/sim/terminals.h"

struct model {
    void *state; /* state_size bytes: zero, but for the fields that `keys` fill */
    const struct model_type *type;
    const void *variant; /* as given to model_add() */
    /* The installation as built: the effective settings, but for any that [sim] repeats. They never change.
     */
    const struct settings *settings;
    const struct board *board;
    struct world *world;
    struct plant *plant;
};

/* Every function is optional. */
struct model_type {
    const char *name;
    size_t state_size;
    const struct ini_key *keys;      /* of [sim], read into the state before create() */
    const struct event_type *events; /* scenario events of its own */
    /* Attaches to its wires and asks for its first wake-up. The controller's resets do not reach a model. */
    void (*create)(struct model *model);
    void (*destroy)(struct model *model);
    void (*wake)(struct model *model);
    /* Every frame that another node completes on its bus, at its bit rate. */
    void (*frame)(struct model *model, const struct can_msg *msg);
    /* Every byte from the controller, at its stop bit. */
    void (*byte)(struct model *model, uint8_t byte);
    void (*spi_select)(struct model *model, enum spi_bus bus, bool selected);
    uint8_t (*spi_byte)(struct model *model, enum spi_bus bus, uint8_t from_controller);
    /* One conversion of an attached input, at the chip's pin. The world clips it to the ADC's range. */
    double (*analog_v)(struct model *model, enum analog_input input);
    /* An output or a control line has changed. */
    void (*pins)(struct model *model);
    /* "module N reset": that module, from 0, lost its supply for a moment. */
    void (*module_reset)(struct model *model, unsigned module);
    /*
     * --replay of a serial transcript: the bytes of one "Reply:" line. If they are a module's readings,
     * answer with them from now on, in place of the plant's, and return that module; otherwise -1.
     */
    int (*recorded)(struct model *model, const uint8_t *bytes, size_t count);
    /* "probe": add what a test should see, with model_trace(). */
    void (*probe)(struct model *model);
};

/*
 * The table of each folder under devices/ calls model_add() for each device that the settings imply. They run
 * in this order, and the cells' create() must call plant_set_layout().
 */
void cell_models_add(struct world *world, const struct settings *settings);
void current_models_add(struct world *world, const struct settings *settings);
void charger_models_add(struct world *world, const struct settings *settings);
void inverter_models_add(struct world *world, const struct settings *settings);
void display_models_add(struct world *world, const struct settings *settings);
void auxiliary_models_add(struct world *world, const struct settings *settings);

void model_add(struct world *world, const struct model_type *type, const void *variant);

uint64_t model_now_us(const struct model *model);
/* A model has one wake-up, which this replaces. It is used up when wake() is called. NEVER_US cancels it. */
void model_wake_at(struct model *model, uint64_t time_us);

/* One port a model. With `kbps` 0 it takes whatever rate the controller uses. */
void model_can_attach(struct model *model, unsigned port, uint32_t kbps);
/* A model's frames leave in order, and contend with the other nodes' by ID. Up to 512 may wait. */
void model_can_send(struct model *model, const struct can_msg *msg);

/* One port a model. With `inverted`, the controller reads it only with invert_rx. */
void model_serial_attach(struct model *model, enum serial_port port, uint32_t baud, bool inverted);
/* The first start bit comes `delay_us` from now, or after the bytes that still wait. Up to 1024 may wait. */
void model_serial_send(struct model *model, const uint8_t *bytes, size_t count, uint32_t delay_us);

/* Any number of buses. A transfer in another mode, or faster than `max_hz`, is an error. */
void model_spi_attach(struct model *model, enum spi_bus bus, uint32_t max_hz, unsigned mode);
/* Clocks bytes into the controller's slave port, at once. */
void model_spi_send(struct model *model, enum spi_bus bus, const uint8_t *bytes, size_t count);

/* An input that no model has attached reads 0 V. */
void model_analog_attach(struct model *model, enum analog_input input);

/* The level of the output that is wired for this role; 0 if none is. */
uint8_t model_output(const struct model *model, enum output_role role);
bool model_line(const struct model *model, enum control_line line);
/* Inputs are shared with the scenario's "input" event. A role that is not wired is remembered all the same.
 */
void model_input_set(struct model *model, enum input_role role, bool on);
void model_pulse_set(struct model *model, struct pulse pulse);

/* From the scenario's seed: even in [0, 1), and bell-shaped with a deviation of 1, never beyond 3.5. */
double model_random(struct model *model);
double model_noise(struct model *model);

/* Adds a line to the trace. The format gives what follows "t_ms", such as "\"charger_a\": %.1f". */
__attribute__((format(printf, 2, 3))) void model_trace(struct model *model, const char *format, ...);
/* The controller did what the real device would not accept: a world_error() under the model's name. */
__attribute__((format(printf, 2, 3))) void model_error(struct model *model, const char *format, ...);
/* From create(): the settings or keys describe a device that cannot exist. The program exits with status 2.
 */
__attribute__((format(printf, 2, 3))) void model_refuse(struct model *model, const char *format, ...);
