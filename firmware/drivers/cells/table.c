#include "firmware/drivers/cells/family.h"

static struct refusal refuse_family(const struct settings *settings, const struct board *board,
                                    struct bus_claim *claim)
{
    (void)settings;
    (void)board;
    (void)claim;
    return refuse(REFUSAL_BOARD_LACKS, SETTING(modules), NULL);
}

static const struct driver refusing_driver = { .check = refuse_family };

const struct driver *cell_driver_for(const struct settings *settings, const struct board *board)
{
    (void)board;
    return settings->modules == MODULES_TESLA ? &tesla_driver : &refusing_driver;
}
