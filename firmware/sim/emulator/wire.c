#include "firmware/sim/emulator/wire.h"

const struct wire *wire_on_pin(const struct wire *wiring, unsigned pin)
{
    for (const struct wire *wire = wiring; wire->kind != WIRE_END; wire++)
        if (wire->pin == pin)
            return wire;
    return NULL;
}
