/* The store does one thing at a time. This decides what, and when an erase may stop the processor. */
#pragma once

struct controller;

/* Every poll. */
void storage_poll(struct controller *controller);
/* Once a cycle. */
void storage_step(struct controller *controller);
