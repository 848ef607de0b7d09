/* Sends the Battery Gateway's frames, 0x599 and 0x600-0x605, within telemetry_load_percent. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct controller;
struct gateway_module;

struct module_sender {
    uint32_t round_ms;
    uint32_t credit_bits;
    uint8_t left; /* modules still to send in this round */
    bool temperatures;
};

void module_describe(const struct controller *controller, unsigned index, struct gateway_module *ret_report);

/* Once a cycle, while configured for any mode but gateway. */
void module_sender_step(struct controller *controller, unsigned port);
