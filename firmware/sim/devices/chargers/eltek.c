/* Eltek EV Powercharger, with the 190 ms time-out of the logged units. Its fault is theirs too: mains high.
 */
#include "firmware/sim/devices/chargers/charger.h"

static uint32_t base_id(const struct model *model, unsigned index)
{
    return 0x2FF + 16 * ((uint32_t)model->settings->eltek_address + index - 1);
}

static bool hear(struct model *model, unsigned index, const struct can_msg *msg)
{
    struct sim_unit *unit = sim_unit_of(model, index);
    const uint8_t *data = msg->data;

    if (msg->id == base_id(model, index) + 2 || msg->id == base_id(model, index) + 4)
        model_error(model, "frame %03X would update or configure an Eltek", (unsigned)msg->id);
    if ((msg->id != 0x2FF && msg->id != base_id(model, index) + 1) || msg->length != 7)
        return false;
    unit->enabled = data[0] == 1 && data[1] + 256 * data[2] > 0;
    unit->limit_v = (data[3] + 256 * data[4]) / 10.0;
    unit->limit_a = (data[5] + 256 * data[6]) / 10.0;
    return true;
}

static void report(struct model *model, unsigned index)
{
    const struct sim_unit *unit = sim_unit_of(model, index);
    const uint32_t base = base_id(model, index);
    const bool faulty = sim_charger_faulty(model);
    const double mains = sim_unit_mains_a(model, index) * 10, amps = sim_unit_output_a(model, index) * 10;
    const double volts = plant_charger_v(model->plant) * 10,
                 mains_v = faulty ? 276 : model->settings->mains_v;
    const uint8_t state = unit->enabled && !unit->timed_out ? 2 : 1;

    /* It speaks only while it is spoken to. */
    if (!unit->commanded_us || model_now_us(model) - unit->commanded_us > 1000000)
        return;
    model_can_send(model,
                   &(struct can_msg){ base + 6,
                                      8,
                                      { faulty ? 3 : state, low_byte(mains), high_byte(mains), low_byte(amps),
                                        high_byte(amps), low_byte(volts), high_byte(volts), 50 } });
    model_can_send(model, &(struct can_msg){ base + 7,
                                             7,
                                             { 40, 42, low_byte(mains_v), high_byte(mains_v), low_byte(3060),
                                               high_byte(3060), 200 } });
    model_can_send(model,
                   &(struct can_msg){ base + 8, 3, { faulty ? 0x08 : 0, 0, unit->timed_out ? 0x02 : 0 } });
}

const struct sim_charger_kind sim_eltek = { 500, 190, 200, hear, report };
