/* The controller's end of the link: takes commands, and answers them. */
#pragma once

#include "common/link/protocol.h"
#include "firmware/app/storage/recorder.h"

#define LINK_QUEUE 8

struct controller;

struct link {
    struct link_message queue[LINK_QUEUE]; /* oldest first */
    uint8_t queued;
    uint8_t port; /* that the last command came from */

    /* The command whose answer takes several cycles; code 0 for none. */
    struct link_message answering;
    uint16_t sent;
    uint32_t checksum;
    struct event_search search;

    struct settings staged;
    uint32_t staged_from; /* the checksum of the stored settings when the transaction began */
    uint32_t staged_checksum;
    bool staging;
};

/* A frame from the link's port. It is only queued, so that a flood of commands costs next to nothing. */
void link_receive(struct link *link, unsigned port, const struct can_msg *msg);
/* Once a cycle. */
void link_step(struct controller *controller);
