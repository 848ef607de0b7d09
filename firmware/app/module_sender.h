/* Sends the Battery Gateway's frames, 0x599 and 0x600-0x605, within telemetry_load_percent. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct controller;

struct module_sender {
    uint32_t round_ms;
    uint32_t credit_bits;
    uint8_t left; /* modules still to send in this round */
    bool temperatures;
};

/* Once a cycle, while configured. */
void module_sender_step(struct controller *controller, unsigned port);
