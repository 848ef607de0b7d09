#include "firmware/sim/devices/current/sensor.h"

#define KEY(name, member) INI_NAMED(name, struct sim_sensor, member), INI_NUMBER

const struct ini_key sim_sensor_keys[] = {
    { KEY("sensor_offset_a", offset_ma), "0", -100000, 100000, 3 },
    { KEY("sensor_drift_a_per_day", drift_ma_per_day), "0", -100000, 100000, 3 },
    { KEY("sensor_gain_error_percent", gain_error_cpct), "0", -5000, 5000, 2 },
    { KEY("sensor_noise_a", noise_ma), "0.01", 0, 100000, 3 },
    { KEY("sensor_stored_period_ms", ivt_period_ms), "100", 1, 60000 },
    { 0 },
};

static void set_health(struct model *model, const struct event_args *args)
{
    struct sim_sensor *sensor = model->state;

    sensor->silent = args->values[0] == 1;
    sensor->failed = args->values[0] == 2;
}

static void set_offset(struct model *model, const struct event_args *args)
{
    ((struct sim_sensor *)model->state)->offset_ma = (int32_t)(args->values[0] * 1000);
}

static void reverse(struct model *model, const struct event_args *args)
{
    (void)args;
    ((struct sim_sensor *)model->state)->reversed = true;
}

static void make_wild(struct model *model, const struct event_args *args)
{
    struct sim_sensor *sensor = model->state;

    sensor->wild = true;
    sensor->wild_a = args->values[0];
}

const struct event_type sim_sensor_events[] = {
    { "sensor answers|silent|error", set_health },
    { "sensor reversed", reverse },
    { "sensor offset a <-1000..1000>", set_offset },
    { "sensor wild a <-8000..8000>", make_wild },
    { 0 },
};

double sim_sensor_sample_a(struct model *model, double pack_a)
{
    struct sim_sensor *sensor = model->state;
    const bool inverted = (model->settings->current_invert == SETTING_YES) != sensor->reversed;
    const double through_a =
        pack_a * (inverted ? -1000.0 : 1000.0) / model->settings->current_multiplier_milli;
    const double days = (double)model_now_us(model) / 86400e6;

    if (sensor->wild) {
        sensor->wild = false;
        return sensor->wild_a;
    }
    return through_a * (1 + sensor->gain_error_cpct / 1e4) +
           (sensor->offset_ma + sensor->drift_ma_per_day * days + sensor->noise_ma * model_noise(model)) /
               1000;
}

void current_models_add(struct world *world, const struct settings *settings)
{
    static const struct model_type *const sensors[] = {
        [CURRENT_CAB300] = &cab_model,
        [CURRENT_CAB500] = &cab_model,
        [CURRENT_CAB500_24BIT] = &cab_model,
        [CURRENT_IVT_S] = &ivt_model,
        [CURRENT_ANALOGUE_SINGLE] = &hall_model,
        [CURRENT_ANALOGUE_DUAL] = &hall_model,
        [CURRENT_123SMARTBMS] = NULL,
    };

    if (sensors[settings->current_sensor])
        model_add(world, sensors[settings->current_sensor], NULL);
    if (settings->link_voltage == LINK_VOLTAGE_ANALOGUE)
        model_add(world, &link_divider_model, NULL);
}
