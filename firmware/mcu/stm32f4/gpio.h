/* Single pins, numbered by PA() to PD(). These use no variable. Configure pins only outside interrupts. */
#pragma once

#include "firmware/boards/nucleo.h"

enum pin_pull {
    PULL_NONE,
    PULL_UP,
    PULL_DOWN
};

/* Before any of the others. */
void gpio_start(void);
void pin_as_output(unsigned pin, bool high);
void pin_as_input(unsigned pin, enum pin_pull pull);
void pin_as_analog(unsigned pin);
/* Gives it to a peripheral, by the number of its alternate function. */
void pin_as_function(unsigned pin, unsigned function, enum pin_pull pull);
void pin_write(unsigned pin, bool high);
bool pin_read(unsigned pin);
