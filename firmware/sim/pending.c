/* Stand-ins for the tables under devices/ that do not exist yet. */
#include "firmware/sim/model.h"

#define PENDING(name)                                                                                        \
    __attribute__((weak)) void name(struct world *world, const struct settings *settings)                    \
    {                                                                                                        \
        (void)world;                                                                                         \
        (void)settings;                                                                                      \
    }

PENDING(inverter_models_add)
