#include "firmware/sim/devices/displays/panels.h"

void display_models_add(struct world *world, const struct settings *settings)
{
    /* Each attaches only where the board has its port. */
    if (!settings->display)
        return;
    model_add(world, &nextion_model, NULL);
    model_add(world, &ssd1306_model, NULL);
}
