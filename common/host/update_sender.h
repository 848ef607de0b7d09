/* The computer's side of an update, over any bus. Each step repeats its frames until they are answered. */
#pragma once

#include "common/update/image.h"

#define UPDATE_NODES_MAX 32

struct update_sender {
    void *context;
    /* False if the bus has failed for good. A frame that is merely lost counts as sent. */
    bool (*send)(void *context, const struct can_msg *msg);
    /* 1 with a frame, 0 after waiting a few milliseconds for one, or -1 if the bus has failed for good. */
    int (*receive)(void *context, struct can_msg *ret_msg);
    uint64_t (*now_ms)(void *context);
    void (*progress)(void *context, uint32_t done_bytes, uint32_t total_bytes); /* optional */
    uint8_t tag;
};

struct update_node {
    uint32_t unique_id;
    uint8_t board_id;
    bool in_bootloader;
};

struct update_nodes {
    size_t count;
    struct update_node nodes[UPDATE_NODES_MAX];
};

/* Applications and bootloaders alike, in order of their IDs. UPDATE_SILENT if there is none. */
enum update_status update_list(struct update_sender *sender, struct update_nodes *ret_nodes);

/* Brings the node into its bootloader, unless it is there already, and makes it the one that takes blocks. */
enum update_status update_begin(struct update_sender *sender, uint32_t unique_id);
/* Writes the application, and has the node verify it. */
enum update_status update_write(struct update_sender *sender, uint32_t unique_id, const uint8_t *image,
                                uint32_t length);
/* Starts the application, and waits until it has named itself. */
enum update_status update_start(struct update_sender *sender, uint32_t unique_id);
