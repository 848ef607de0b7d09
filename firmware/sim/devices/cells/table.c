#include "firmware/sim/devices/cells/monitors.h"

void cell_models_add(struct world *world, const struct settings *settings)
{
    (void)settings;
    model_add(world, &tesla_model, NULL);
}
