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
    static const struct driver *const drivers[] = {
        [MODULES_TESLA] = &tesla_driver,          [MODULES_VW] = &vw_driver,
        [MODULES_OUTLANDER] = &mitsubishi_driver, [MODULES_IMIEV] = &mitsubishi_driver,
        [MODULES_BMW_I3] = &bmw_i3_driver,        [MODULES_VOLT] = &volt_driver,
        [MODULES_123SMARTBMS] = &smartbms_driver,
    };
    const struct driver *driver = drivers[settings->modules];

    /* The daisy chains are chain_driver_for()'s, which only boards with their buses link in. */
    return driver || board->spi_buses & 1U << SPI_CHAIN1 ? driver : &refusing_driver;
}

const struct driver *tesla_only_driver_for(const struct settings *settings, const struct board *board)
{
    (void)board;
    return settings->modules == MODULES_TESLA ? &tesla_driver : &refusing_driver;
}
