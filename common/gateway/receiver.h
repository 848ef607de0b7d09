/* Puts a gateway's frames together into modules.
 *
 * Only the header says whose frames follow, so a lost one could put a module's cells on its neighbour. Three
 * checks stand against that: IDs must rise after each header, the cells must add up to the header's voltage,
 * and what came just before an unexplained gap in the round of headers is taken back. */
#pragma once

#include "common/frame_slot.h"
#include "common/gateway/frames.h"

struct gateway_options {
    enum gateway_layout layout;
    bool half_scale;
    uint8_t cells_per_module; /* 0: up to the last slot that was ever not zero */
    uint32_t timeout_ms;
};

/* What followed one module's headers, as it was on the wire. */
struct gateway_body {
    uint64_t cells_ms;
    uint16_t cells[GATEWAY_CELLS];
    int32_t current;
    bool has_cells;
    uint8_t cells_seen, temperatures_seen;
    struct frame_slot mux[GATEWAY_MUX_LAST];
    struct frame_slot masks;
};

struct gateway_record {
    struct frame_slot header;
    struct gateway_body body;
    uint8_t successor;  /* 1 + the index that came next on this port last time, or 0 */
    uint8_t mismatches; /* rounds in a row in which the cells did not add up */
};

struct gateway_port_record {
    uint64_t heard_ms;
    bool heard;
    enum gateway_status status;
    uint8_t count;
    struct gateway_record modules[GATEWAY_PORT_MODULES];
};

/* All zeros is a receiver that has heard nothing. */
struct gateway_receiver {
    struct gateway_port_record ports[GATEWAY_PORTS];
    struct frame_slot io;
    bool seems_old;

    /* The module whose frames are arriving. */
    struct {
        bool open;    /* so far every frame since its header was in order */
        bool checked; /* its cells added up */
        uint8_t port, index;
        uint8_t last_offset; /* of the latest ID from the header's */
        uint16_t cells[GATEWAY_CELLS];
        struct gateway_body before;
    } arriving;
};

enum frame_news gateway_receive(struct gateway_receiver *receiver, const struct gateway_options *options,
                                const struct can_msg *msg, uint64_t now_ms);

static inline bool gateway_is_old(const struct gateway_receiver *receiver,
                                  const struct gateway_options *options)
{
    return options->layout == GATEWAY_LAYOUT_AUTO ? receiver->seems_old
                                                  : options->layout == GATEWAY_LAYOUT_OLD;
}

/* False if there is no such module. What is too old, or from a module that is not running, is UNKNOWN. */
bool gateway_read_module(const struct gateway_receiver *receiver, const struct gateway_options *options,
                         unsigned port, unsigned index, struct freshness *freshness,
                         struct gateway_module *module);
