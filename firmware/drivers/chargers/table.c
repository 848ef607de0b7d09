#include "firmware/drivers/chargers/charger.h"

static const struct charger_protocol *const protocols[] = {
    [CHARGER_BRUSA] = &brusa_charger, [CHARGER_VOLT] = &volt_charger, [CHARGER_ELTEK] = &eltek_charger,
    [CHARGER_ELCON] = &elcon_charger, [CHARGER_CODA] = &coda_charger, [CHARGER_VICTRON] = NULL,
};

const struct charger_protocol *charger_protocol_of(const struct settings *settings)
{
    return protocols[settings->charger];
}

static struct refusal needs_inverter_frames(const struct settings *settings, const struct board *board,
                                            struct bus_claim *claim)
{
    (void)board;
    (void)claim;
    return settings->inverter == INVERTER_NONE ? refuse(REFUSAL_NEEDS, SETTING(charger), SETTING(inverter))
                                               : ACCEPTED;
}

const struct driver *charger_driver_for(const struct settings *settings, const struct board *board)
{
    static const struct driver victron = { .check = needs_inverter_frames };

    (void)board;
    if (settings->charger == CHARGER_VICTRON)
        return &victron;
    return charger_protocol_of(settings) ? &can_charger_driver : NULL;
}
