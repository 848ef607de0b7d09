/* The machine that runs an ARM image, and the model through which a scenario reaches its chip. */
#pragma once

#include "firmware/sim/emulator/chip.h"
#include "firmware/sim/machine.h"

/* The state of image_model. */
struct image_controls {
    bool virgin_chip;
    char eeprom_file[256];
    struct chip *chip;
};
