/* Brusa NLG5xx. An error, a CAN time-out included, stays until the clear bit rises. */
#include <math.h>

#include "firmware/sim/devices/chargers/charger.h"

static bool hear(struct model *model, unsigned index, const struct can_msg *msg)
{
    struct sim_unit *unit = sim_unit_of(model, index);
    const uint8_t *data = msg->data;
    const double mains_a = (data[1] * 256 + data[2]) / 10.0;
    const double volts = (data[3] * 256 + data[4]) / 10.0, amps = (data[5] * 256 + data[6]) / 10.0;

    if (msg->id != (index ? 0x638U : 0x618U))
        return false;
    if (msg->length != 7 || mains_a > 50 || volts > 1000 || amps > 150)
        model_error(model, "a Brusa's control frame is out of range");
    if (data[0] & 0x40 && !unit->clear_was_high)
        unit->error_latched = false;
    unit->clear_was_high = data[0] & 0x40;
    unit->enabled = data[0] & 0x80;
    unit->limit_v = volts;
    unit->limit_a = fmin(amps, mains_a * model->settings->mains_v * SIM_CHARGER_EFFICIENCY /
                                   fmax(plant_charger_v(model->plant), 1));
    return true;
}

static void report(struct model *model, unsigned index)
{
    struct sim_unit *unit = sim_unit_of(model, index);
    const uint32_t base = index ? 0x630 : 0x610;
    const double values[] = { sim_unit_mains_a(model, index) * 100, model->settings->mains_v * 10.0,
                              plant_charger_v(model->plant) * 10, sim_unit_output_a(model, index) * 100 };
    struct can_msg measured = { base + 1, 8, { 0 } };

    unit->error_latched |= sim_charger_faulty(model) || (unit->timed_out && unit->commanded_us);
    for (unsigned i = 0; i < 4; i++) {
        measured.data[2 * i] = high_byte(values[i]);
        measured.data[2 * i + 1] = low_byte(values[i]);
    }
    model_can_send(model, &(struct can_msg){ base, 4, { unit->error_latched ? 0xC8 : 0x88 } });
    model_can_send(model, &measured);
    model_can_send(model, &(struct can_msg){ base + 2, 8, { 0, 0, 0, 132 } });
}

const struct sim_charger_kind sim_brusa = { 500, 300, 100, hear, report };
