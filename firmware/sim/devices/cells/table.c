#include "firmware/sim/devices/cells/monitors.h"

void cell_models_add(struct world *world, const struct settings *settings)
{
    static const struct model_type *const models[] = {
        [MODULES_TESLA] = &tesla_model,          [MODULES_VW] = &vw_model,
        [MODULES_OUTLANDER] = &mitsubishi_model, [MODULES_IMIEV] = &mitsubishi_model,
        [MODULES_BMW_I3] = &bmw_i3_model,        [MODULES_VOLT] = &volt_model,

        [MODULES_TAYCAN] = &taycan_model,        [MODULES_KONA] = &maxim_model,
        [MODULES_E208] = &maxim_model,           [MODULES_123SMARTBMS] = &smartbms_model,
    };

    model_add(world, models[settings->modules], NULL);
    if (settings->temperature_source == TEMPERATURE_EXTERNAL)
        model_add(world, &thermistor_model, NULL);
}
