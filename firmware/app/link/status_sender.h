/* Sends the controller's status: each page in its turn, and at once when something that matters changes. */
#pragma once

#include "common/link/status.h"

struct controller;

struct status_sender {
    uint32_t due;        /* PAGE_BIT of each page to send */
    uint64_t faults_due; /* whose place and latch are to be sent */
    bool fault_set_due;
    uint32_t quick_ms, turn_ms;
    uint8_t turn, fault_turn;
    uint16_t cell_turn;

    /* As last noticed: */
    uint64_t faults, latched;
    uint32_t outputs, settings_checksum, last_event;
    uint8_t state;
    bool may_charge, may_discharge, connected;
};

void status_sender_all(struct status_sender *sender);
/* Once a cycle. */
void status_sender_step(struct controller *controller, unsigned port);
