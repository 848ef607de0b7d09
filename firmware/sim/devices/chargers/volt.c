/* The Chevrolet Volt's charger. Its time-out and status period are not known, and are guessed here. */
#include "firmware/sim/devices/chargers/charger.h"

static bool hear(struct model *model, unsigned index, const struct can_msg *msg)
{
    struct sim_unit *unit = sim_unit_of(model, index);

    if (msg->id == 0x304 && msg->length == 4 && msg->data[0] == 0x40) {
        unit->limit_a = msg->data[1] / 20.0;
        unit->limit_v = (msg->data[2] % 4 * 256 + msg->data[3]) / 2.0;
        if (unit->enabled && unit->limit_a > 0 && (unit->limit_v < 200 || unit->limit_v > 420))
            model_error(model, "a Volt's charger cannot give %.1f V", unit->limit_v);
    }
    if (msg->id != 0x30E || msg->length != 1)
        return false;
    unit->enabled = msg->data[0] == 2 || msg->data[0] == 3;
    return true;
}

static void report(struct model *model, unsigned index)
{
    const unsigned amps = (unsigned)(sim_unit_output_a(model, index) * 20),
                   volts = (unsigned)(plant_charger_v(model->plant) * 2);
    const unsigned mains_amps = (unsigned)(sim_unit_mains_a(model, index) * 5),
                   mains_volts = (unsigned)model->settings->mains_v / 2;

    model_can_send(model, &(struct can_msg){ 0x212,
                                             6,
                                             { (uint8_t)(amps / 32), (uint8_t)(amps % 32 * 8 + volts / 128),
                                               (uint8_t)(volts % 128 * 2) } });
    model_can_send(model, &(struct can_msg){ 0x30A,
                                             7,
                                             { (uint8_t)(mains_amps / 16),
                                               (uint8_t)(mains_amps % 16 * 16 + mains_volts / 16),
                                               (uint8_t)(mains_volts % 16 * 16) } });
}

const struct sim_charger_kind sim_volt = { 500, 1000, 100, hear, report };
