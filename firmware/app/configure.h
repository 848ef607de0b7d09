/* Putting settings into force. controller.h declares the functions that change them. */
#pragma once

struct controller;

/* At power-up: reads the stored settings, and starts the core and the drivers with them or without. */
void configure_from_store(struct controller *controller);
