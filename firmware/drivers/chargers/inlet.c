#include "firmware/drivers/chargers/inlet.h"

#include "firmware/drivers/device.h"

#define MAINS_MAX_MA 80000
#define PULL_UP_OHM 330
#define STEP_MA 100

struct inlet {
    int32_t before_ma[2];
};

int32_t pilot_mains_ma(struct pulse pulse, int32_t delay_us)
{
    if (pulse.period_us < 900 || pulse.period_us > 1100 || pulse.high_us >= pulse.period_us)
        return 0;

    const int32_t duty_permille = ((int32_t)pulse.high_us - delay_us) * 1000 / (int32_t)pulse.period_us;

    /* About 5 % asks for digital communication, which we do not speak. */
    if (duty_permille < 80 || duty_permille > 970)
        return 0;
    if (duty_permille <= 850)
        return max32(duty_permille, 100) * 60;
    return min32((duty_permille - 640) * 250, MAINS_MAX_MA);
}

int32_t proximity_mains_ma(int32_t inlet, int32_t pin_uv)
{
    /* Each band reaches half way to the next resistor. A short or an open pin allows nothing. */
    static const struct {
        uint16_t below_ohm;
        uint8_t type1_a, type2_a;
    } bands[] = { { 75, 0, 0 },   { 150, 80, 63 }, { 250, 80, 32 },
                  { 380, 0, 32 }, { 1000, 0, 20 }, { 2200, 0, 13 } };

    if (!known(pin_uv))
        return 0;

    const int32_t ohm = PULL_UP_OHM * pin_uv / max32(ANALOG_FULL_SCALE_UV - pin_uv, 1);

    for (size_t i = 0; i < ARRAY_SIZE(bands); i++)
        if (ohm < bands[i].below_ohm)
            return 1000 * (inlet == PROXIMITY_TYPE1 ? bands[i].type1_a : bands[i].type2_a);
    return 0;
}

static struct refusal inlet_check(const struct settings *settings, const struct board *board,
                                  struct bus_claim *claim)
{
    (void)claim;
    if (settings->mode != MODE_EV && settings->mode != MODE_ESS)
        return refuse(REFUSAL_CONFLICT, settings->pilot ? SETTING(pilot) : SETTING(proximity), SETTING(mode));
    if (settings->pilot && board->pulse_input < 0)
        return refuse(REFUSAL_BOARD_LACKS, SETTING(pilot), NULL);
    if (settings->pilot && settings->input_roles[board->pulse_input] != INPUT_PILOT)
        return refuse(REFUSAL_NEEDS, SETTING(pilot), SETTING(input_roles) + board->pulse_input);
    if (settings->proximity != PROXIMITY_OFF && !(board->analog_inputs & 1 << ANALOG_PROXIMITY))
        return refuse(REFUSAL_BOARD_LACKS, SETTING(proximity), NULL);
    return ACCEPTED;
}

static int32_t allowed_mains_ma(const struct settings *settings)
{
    const int32_t station_ma =
        settings->pilot ? pilot_mains_ma(hal_pulse(), settings->pilot_delay_us) : MAINS_MAX_MA;

    if (settings->proximity == PROXIMITY_OFF)
        return station_ma;
    return min32(station_ma, proximity_mains_ma(settings->proximity, hal_analog_uv(ANALOG_PROXIMITY)));
}

static void inlet_read(struct device *device)
{
    struct inlet *inlet = device->state;
    const struct settings *settings = device->settings;
    const int32_t latest_ma = allowed_mains_ma(settings);
    const int32_t mains_ma = samples_ranked(latest_ma, inlet->before_ma[0], inlet->before_ma[1]).median;
    const int32_t reported_mv = device->decisions->report.voltage_mv;
    const int32_t pack_mv =
        reported_mv > 0 ? reported_mv : settings->cells_in_series * settings->cell_charge_mv;
    const int32_t power_w = mains_ma * settings->mains_v * settings->mains_phases / 1000 *
                            settings->charger_efficiency_percent / 100;
    const int32_t limit_ma = power_w * 10000 / max32(pack_mv, 1000) * STEP_MA;
    int32_t *held_ma = &device->measurements->mains_limit_ma;

    inlet->before_ma[1] = inlet->before_ma[0];
    inlet->before_ma[0] = latest_ma;
    /* Jitter in the pulse or the voltage must not make the limit flicker. */
    if (!known(*held_ma) || limit_ma < *held_ma || limit_ma > *held_ma + *held_ma / 32 + STEP_MA)
        *held_ma = limit_ma;
}

const struct driver *pilot_driver_for(const struct settings *settings, const struct board *board)
{
    static const struct driver driver = { .state_size = sizeof(struct inlet),
                                          .check = inlet_check,
                                          .read = inlet_read };

    (void)board;
    return settings->pilot || settings->proximity != PROXIMITY_OFF ? &driver : NULL;
}
