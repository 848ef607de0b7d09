/* The Coda's charger, taking its limit as mains current. Its time-out is not known, and is guessed here. */
#include <math.h>

#include "firmware/sim/devices/chargers/charger.h"

static bool hear(struct model *model, unsigned index, const struct can_msg *msg)
{
    struct sim_unit *unit = sim_unit_of(model, index);
    const double mains_a = (msg->data[5] * 256 + msg->data[6]) / 10.0;

    if (msg->id != 0x050 || msg->length != 8 || msg->data[1] != 0xDC)
        return false;
    unit->limit_v = (msg->data[2] * 256 + msg->data[3]) / 10.0;
    unit->limit_a =
        mains_a * model->settings->mains_v * SIM_CHARGER_EFFICIENCY / fmax(plant_charger_v(model->plant), 1);
    unit->enabled = msg->data[7] == 1;
    return true;
}

const struct sim_charger_kind sim_coda = { 500, 1000, 0, hear, NULL };
