/* The whole firmware: drivers, core, storage, link and console, joined in one struct. */
#pragma once

#include "firmware/app/asked.h"
#include "firmware/app/clock.h"
#include "firmware/app/devices.h"
#include "firmware/app/health.h"
#include "firmware/app/link/gateway_link.h"
#include "firmware/app/link/link.h"
#include "firmware/app/link/module_sender.h"
#include "firmware/app/link/status_sender.h"
#include "firmware/app/output_check.h"
#include "firmware/app/storage/settings_store.h"
#include "firmware/app/storage/state_store.h"
#include "firmware/app/wiring.h"
#include "firmware/console/console.h"

/* Others may read the members up to `clock`, and change them only through the functions below. */
struct controller {
    const struct board *board;
    uint32_t now_ms;
    uint32_t boot_count;
    struct settings stored;    /* may hold "auto". While unconfigured: the defaults, or a draft */
    struct settings effective; /* only while `configured` */
    bool configured;
    struct refusal unconfigured_because;
    struct measurements measurements;
    struct decisions decisions;
    struct clock clock;

    struct core core;
    struct devices devices;
    struct pins pins;
    struct asked asked;
    struct health health;
    struct output_check output_check;
    struct console console;

    struct settings_store settings_store;
    struct state_store state_store;
    struct recorder recorder;
    bool virgin;            /* it has never had settings */
    uint8_t settings_fault; /* the enum fault_id to raise while it is not `configured` */
    uint32_t settings_checksum;

    struct link link;
    struct status_sender status_sender;
    struct module_sender module_sender;
    const struct gateway_hooks *gateway; /* NULL in any other mode */
    struct gateway_link gateway_link;

    uint32_t cycle_due_ms, cycle_ms, prepared_ms;
    struct {
        bool wanted, into_bootloader;
        uint32_t asked_ms;
    } restart;
};

/* Overwrites the whole struct, and reads the stored settings. */
void controller_start(struct controller *controller, const struct board *board, uint32_t now_ms);
/* At least every millisecond. More often does no harm. */
void controller_poll(struct controller *controller, uint32_t now_ms);

/* Whether this board can run this set. Touches no hardware. Also resolves each "auto" role and bit rate. */
struct refusal controller_check(const struct board *board, const struct settings *stored,
                                struct settings *ret_effective);

/* All or nothing. An accepted set is in force at once, and is stored over the next cycles. */
struct refusal controller_apply(struct controller *controller, const struct settings *stored);
/* Only while unconfigured: keeps in RAM a set that controller_apply() has refused, and its reason. */
void controller_draft(struct controller *controller, const struct settings *draft, struct refusal lacking);

/* Where an active fault is: see place_of(). */
uint16_t controller_fault_place(const struct controller *controller, enum fault_id fault);
void controller_reset_faults(struct controller *controller);
void controller_reset_soc(struct controller *controller);
void controller_set_clock(struct controller *controller, uint32_t utc_s, int16_t offset_min);
/* Tightens a limit, or stops the pack, for this long; 0 is no end. False if the value is out of range. */
bool controller_request(struct controller *controller, enum link_request request, int32_t value,
                        uint16_t duration_s);
/* Stores the state, then restarts. False, and nothing happens, while the pack is connected. */
bool controller_restart(struct controller *controller, bool into_bootloader);

#define OUTPUT_CHECK_MS 1000

/*
 * The output check: switches on the outputs in `mask` (bit 0 is OUT1) and the others off, in place of the
 * core's decisions. Call it again within OUTPUT_CHECK_MS, or it ends. False while a pack is connected or its
 * modules answer, unless `confirmed`. It never starts with the contactors closed: it opens them in good order
 * first. A fault that trips the pack ends it.
 */
bool controller_check_outputs(struct controller *controller, uint16_t mask, bool confirmed);
void controller_end_output_check(struct controller *controller);
/* What output `index` is being driven at, from 0 to LEVEL_ON. */
uint8_t controller_output_level(const struct controller *controller, unsigned index);

/*
 * What STORE_SETTINGS holds once a new controller has stored this set: `ret_words` takes sector_words times
 * sectors words. Touches no hardware. False if the set does not fit.
 */
bool controller_settings_image(const struct board *board, const struct settings *stored, uint32_t *ret_words);
