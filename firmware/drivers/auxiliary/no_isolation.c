/* Apart from the monitor itself, so that boards without its pins leave that out. */
#include "firmware/drivers/auxiliary/auxiliary.h"
#include "firmware/drivers/device.h"

static struct refusal refuse_monitor(const struct settings *settings, const struct board *board,
                                     struct bus_claim *claim)
{
    (void)settings;
    (void)board;
    (void)claim;
    return refuse(REFUSAL_BOARD_LACKS, SETTING(isolation_monitor), NULL);
}

const struct driver *no_isolation_driver_for(const struct settings *settings, const struct board *board)
{
    static const struct driver driver = { .check = refuse_monitor };

    (void)board;
    return settings->isolation_monitor ? &driver : NULL;
}
