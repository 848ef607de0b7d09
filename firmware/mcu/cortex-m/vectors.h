/* The vector table of an application or a bootloader. */
#pragma once

#include "firmware/mcu/cortex-m/ticks.h"

#define UNEXPECTED_EXCEPTIONS 13 /* from the NMI to PendSV */

/* Each program defines the first, and each chip the second. */
interrupt_handler reset_handler, crash_handler;

/*
 * Takes the handlers as `[IRQ_NAME] = handler`. Any other of the first `irq_count` interrupts has a null
 * vector, and so ends in crash_handler().
 */
#define VECTOR_TABLE(irq_count, ...)                                                                         \
    __attribute__((section(".vectors"), used)) static const struct {                                         \
        uint32_t *stack;                                                                                     \
        interrupt_handler *reset, *unexpected[UNEXPECTED_EXCEPTIONS], *systick, *irqs[irq_count];            \
    } vectors = {                                                                                            \
        .stack = stack_top,                                                                                  \
        .reset = reset_handler,                                                                              \
        .unexpected = { [0 ... UNEXPECTED_EXCEPTIONS - 1] = crash_handler },                                 \
        .systick = ticks_interrupt,                                                                          \
        .irqs = { __VA_ARGS__ },                                                                             \
    }
