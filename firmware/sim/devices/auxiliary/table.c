#include "firmware/sim/devices/auxiliary/circuits.h"

void auxiliary_models_add(struct world *world, const struct settings *settings)
{
    if (settings->mode == MODE_EVCC) {
        model_add(world, &supply_model, NULL);
        model_add(world, &evcc_model, NULL);
    }
    if (settings->isolation_monitor)
        model_add(world, &isolation_model, NULL);
}
