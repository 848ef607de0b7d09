/* What a controller says unasked: the set of its faults, and pages of everything else. */
#pragma once

#include "common/link/protocol.h"
#include "common/pack_report.h"

/* Sent on the bus, so the list only grows at its end. */
enum link_page {
    PAGE_STATE,
    PAGE_CHARGE,
    PAGE_DISCHARGE,
    PAGE_POWER,
    PAGE_FAULT,      /* one of the active faults */
    PAGE_RESISTANCE, /* one cell's */
    PAGE_ALARMS,
    PAGE_IDENTITY,
    PAGE_BOOT,
    PAGE_SETTINGS,
    PAGE_REFUSAL,
    PAGE_EVENTS,
    PAGE_CLOCK,
    PAGE_CELL_MIN,
    PAGE_CELL_MAX,
    PAGE_COLDEST,
    PAGE_HOTTEST,
    PAGE_SOC,
    PAGE_CAPACITY,
    PAGE_REMAINING,
    PAGE_CHARGED,
    PAGE_DISCHARGED,
    PAGE_WEAKEST,
    PAGE_LOAD_SIDE,
    PAGE_INPUTS,
    PAGE_REMOTE_CURRENTS,
    PAGE_REMOTE,
    PAGE_WILD_SAMPLES,
    PAGE_COUNT
};

#define PAGE_BIT(page) (UINT32_C(1) << (page))

struct link_status {
    struct pack_report report; /* no page carries `faults` or `latched` */
    uint8_t link_version;
    uint8_t board;       /* enum board_id */
    uint8_t reset_cause; /* see reset_cause_name() */
    uint8_t firmware[3];
    uint32_t unique_id, boot_count, uptime_s;
    uint32_t utc_s; /* 0: not set */
    int32_t utc_offset_min;
    bool configured, connected;
    uint32_t settings_checksum;
    struct refusal refusal; /* why it is not configured */
    uint32_t last_event;
    int32_t requests[LINK_REQUEST_COUNT];
    struct {
        uint8_t id;
        bool latched;
        uint16_t place;
    } fault;
    struct {
        uint16_t place;
        int32_t uohm;
    } resistance;
};

/* Zeros, with every int32_t UNKNOWN. */
void link_status_clear(struct link_status *ret_status);

struct can_msg link_encode_page(const struct link_status *status, enum link_page page);
/* Changes only that page's members. False for another ID, a short frame, or a page from a later release. */
bool link_decode_page(const struct can_msg *msg, struct link_status *status);

struct can_msg link_encode_faults(uint64_t faults);
bool link_decode_faults(const struct can_msg *msg, uint64_t *ret_faults);

/* "unknown" for one from a later release. */
const char *link_board_name(uint8_t board);
const char *reset_cause_name(uint8_t cause);
