/* What the protocols of the SPI daisy chains share. Each chain runs by itself, at one exchange a poll. */
#pragma once

#include "firmware/drivers/cells/channels.h"

#define CHAIN_MODULES_MAX 28
#define CHAIN_REPLY_MAX 120

struct chain {
    uint8_t index; /* also its SPI bus */
    uint8_t first; /* its nearest module's place in the measurements */
    uint8_t wanted, found;
    uint8_t status;          /* enum chain_status */
    uint8_t inputs;          /* bit n: input n has a sensor */
    bool has_extra, foreign; /* more modules than wanted; chips that cannot be used */

    /* The protocol's place in its sequence. Task 0 follows switching on. */
    uint8_t task, step, module, attempts;
    uint8_t variant, scans, failures;
    bool waiting, rearm, unsettled, turn;
    uint16_t pause_ms;
    uint32_t pause_from_ms, sent_ms, scan_ms, counted_ms, rearmed_ms;

    uint8_t request[6], reply[CHAIN_REPLY_MAX];
    uint8_t expected, heard;

    struct sighting damaged;
    struct channel_map maps[CHAIN_MODULES_MAX];
    uint16_t told[CHAIN_MODULES_MAX];   /* the channels that bleed, as last confirmed */
    uint16_t unsure[CHAIN_MODULES_MAX]; /* those to set again: unconfirmed, or with a timer to renew */
    uint8_t counters[CHAIN_GATEWAY_MODULES], misses[CHAIN_GATEWAY_MODULES], tags[CHAIN_GATEWAY_MODULES];
    uint16_t raw_inputs[CHAIN_GATEWAY_MODULES][MODULE_SENSORS_MAX];
};

struct chain_protocol {
    uint8_t modules_max, cells;
    uint16_t period_ms, timeout_ms, settle_ms;
    /* Every poll, once the chain's pause is over. */
    void (*step)(struct device *device, struct chain *chain);
};

extern const struct chain_protocol tpl_protocol, maxim_protocol;

static inline enum spi_bus chain_bus(const struct chain *chain)
{
    return (enum spi_bus)(SPI_CHAIN1 + chain->index);
}

static inline struct module *chain_module(struct device *device, const struct chain *chain, unsigned module)
{
    return &device->measurements->modules[chain->first + module];
}

void chain_enable(const struct chain *chain, bool on);
/* Goes to step 0 of a task, after a pause. */
void chain_go(struct device *device, struct chain *chain, unsigned task, unsigned pause_ms);
void chain_pause(struct chain *chain, uint32_t from_ms, unsigned pause_ms);

/* Says which inputs have a sensor, unless module_sensors does. A change forgets the readings. */
void chain_set_inputs(struct device *device, struct chain *chain, unsigned usual);
void chain_put_cell(struct device *device, struct chain *chain, unsigned module, unsigned channel,
                    int32_t cell_mv);
/* True if that input has a sensor, whose temperature is then wanted. `raw` is 32768 at full scale. */
bool chain_note_input(struct chain *chain, unsigned module, unsigned input, unsigned raw);
void chain_put_sensor(struct device *device, struct chain *chain, unsigned module, unsigned input,
                      int32_t temperature_dc);
/* Of a thermistor under a pull-up, by module_beta_k or else `beta_k`. */
int32_t chain_divider_dc(const struct device *device, unsigned raw, uint32_t ohm_at_25c, unsigned beta_k);

/* The channels that the core wants bled. */
uint16_t chain_bleed_wanted(struct device *device, const struct chain *chain, unsigned module);
/* Has every closed switch set again, whether it is to stay closed or not. */
void chain_renew_bleeding(struct chain *chain);
/* After a scan. `settled` says that the bleed switches are as wanted. */
void chain_running(struct chain *chain, bool settled);
