/* Elcon and TC, with the older layout of the status frame. */
#include "firmware/sim/devices/chargers/charger.h"

static const uint32_t control_ids[] = { 0x1806E5F4, 0x1806E7F4, 0x1806E8F4, 0x1806E9F4 };
static const uint32_t status_ids[] = { 0x18FF50E5, 0x18FF50E7, 0x18FF50E8, 0x18FF50E9 };

static bool hear(struct model *model, unsigned index, const struct can_msg *msg)
{
    struct sim_unit *unit = sim_unit_of(model, index);

    if (msg->id != CAN_MSG_EXTENDED + control_ids[index] || msg->length != 8)
        return false;
    unit->limit_v = (msg->data[0] * 256 + msg->data[1]) / 10.0;
    unit->limit_a = (msg->data[2] * 256 + msg->data[3]) / 10.0;
    unit->enabled = msg->data[4] == 0;
    return true;
}

static void report(struct model *model, unsigned index)
{
    const double volts = plant_charger_v(model->plant) * 10, amps = sim_unit_output_a(model, index) * 10;
    const bool no_battery = plant_charger_v(model->plant) < plant_pack_v(model->plant) / 2;
    const int flags =
        0x01 * sim_charger_faulty(model) + 0x08 * no_battery + 0x10 * sim_unit_of(model, index)->timed_out;

    model_can_send(model, &(struct can_msg){ CAN_MSG_EXTENDED + status_ids[index],
                                             8,
                                             { high_byte(volts), low_byte(volts), high_byte(amps),
                                               low_byte(amps), (uint8_t)flags } });
}

const struct sim_charger_kind sim_elcon = { 250, 5000, 1000, hear, report };
