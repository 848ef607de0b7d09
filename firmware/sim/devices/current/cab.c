/* LEM CAB300 and CAB500. */
#include <math.h>

#include "firmware/sim/devices/current/sensor.h"

#define PERIOD_US 10000
#define HEALTHY 0xC8
#define FLUXGATE_STOPPED (0x43 << 1 | 1)

static void cab_create(struct model *model)
{
    model_can_attach(model, (unsigned)model->settings->current_port, (uint32_t)model->settings->current_kbps);
    model_wake_at(model, 3700);
}

static void cab_wake(struct model *model)
{
    struct sim_sensor *sensor = model->state;
    const struct settings *settings = model->settings;
    const double current_a = sim_sensor_sample_a(model, plant_mean_current_a(model->plant, &sensor->window));
    const int64_t zero = settings->current_sensor == CURRENT_CAB500_24BIT ? 0x800000 : 0x80000000;
    const int64_t raw = zero + (sensor->failed ? 0 : lrint(current_a * 1000));
    const struct can_msg msg = {
        0x3C0 + (uint32_t)(known(settings->cab_id) ? settings->cab_id : 2),
        8,
        { (uint8_t)(raw >> 24), (uint8_t)(raw >> 16), (uint8_t)(raw >> 8), (uint8_t)raw,
          sensor->failed ? FLUXGATE_STOPPED : HEALTHY },
    };

    if (!sensor->silent)
        model_can_send(model, &msg);
    model_wake_at(model, model_now_us(model) + PERIOD_US);
}

const struct model_type cab_model = {
    .name = "cab",
    .state_size = sizeof(struct sim_sensor),
    .keys = sim_sensor_keys,
    .events = sim_sensor_events,
    .create = cab_create,
    .wake = cab_wake,
};
