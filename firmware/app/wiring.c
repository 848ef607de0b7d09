#include "firmware/app/wiring.h"

#define LEVEL_ROLES (ROLE_BIT(OUTPUT_PUMP) | ROLE_BIT(OUTPUT_SOC_GAUGE) | ROLE_BIT(OUTPUT_CURRENT_GAUGE))
#define COIL_ROLES (ROLE_BIT(OUTPUT_NEGATIVE) | ROLE_BIT(OUTPUT_PRECHARGE) | ROLE_BIT(OUTPUT_POSITIVE))

static enum wiring_id wiring_for(const struct settings *settings)
{
    switch (settings->mode) {
    case MODE_EV:
        return WIRING_EV;
    case MODE_ESS:
        return settings->disconnect == DISCONNECT_SHUNT_TRIP ? WIRING_ESS_SHUNT_TRIP : WIRING_ESS;
    case MODE_EVCC:
        return WIRING_EVCC;
    default:
        return WIRING_GATEWAY;
    }
}

static struct refusal check_needs(const struct settings *settings, uint32_t outputs, uint32_t inputs)
{
    const enum wiring_id wiring = wiring_for(settings);

    if (wiring == WIRING_ESS_SHUNT_TRIP && !(outputs & ROLE_BIT(OUTPUT_TRIP)))
        return refuse(REFUSAL_NO_OUTPUT, SETTING(disconnect), NULL);
    if (wiring == WIRING_EVCC && !(outputs & ROLE_BIT(OUTPUT_EVCC_LOOP)))
        return refuse(REFUSAL_NO_OUTPUT, SETTING(mode), NULL);
    if (wiring != WIRING_EV && wiring != WIRING_ESS)
        return ACCEPTED;
    if (!(outputs & ROLE_BIT(OUTPUT_POSITIVE)))
        return refuse(REFUSAL_NO_OUTPUT, SETTING(mode), NULL);
    if (settings->precharge_check == PRECHARGE_MEASURED && !(outputs & ROLE_BIT(OUTPUT_PRECHARGE)))
        return refuse(REFUSAL_NO_OUTPUT, SETTING(precharge_check), NULL);
    if (wiring == WIRING_EV && !(inputs & ROLE_BIT(INPUT_KEY)))
        return refuse(REFUSAL_NO_INPUT, SETTING(mode), NULL);
    return ACCEPTED;
}

struct refusal wiring_resolve(const struct board *board, struct settings *effective)
{
    const enum wiring_id id = wiring_for(effective);
    const struct wiring *wiring = board->wiring[id];
    uint32_t outputs = 0, inputs = 0;

    if (!wiring)
        return refuse(REFUSAL_BOARD_LACKS, id == WIRING_ESS_SHUNT_TRIP ? SETTING(disconnect) : SETTING(mode),
                      NULL);
    for (int i = 0; i < OUTPUTS_MAX; i++) {
        int32_t *role = &effective->output_roles[i];

        if (!known(*role))
            *role = wiring->outputs[i];
        if ((*role != OUTPUT_NONE && i >= board->output_count) ||
            (ROLE_BIT(*role) & LEVEL_ROLES && !(board->pwm_outputs >> i & 1)))
            return refuse(REFUSAL_BOARD_LACKS, SETTING(output_roles) + i, NULL);
        outputs |= ROLE_BIT(*role);
    }
    for (int i = 0; i < INPUTS_MAX; i++) {
        int32_t *role = &effective->input_roles[i];

        if (!known(*role))
            *role = wiring->inputs[i];
        if ((*role != INPUT_NONE && i >= board->input_count) ||
            (*role == INPUT_PILOT && i != board->pulse_input))
            return refuse(REFUSAL_BOARD_LACKS, SETTING(input_roles) + i, NULL);
        inputs |= ROLE_BIT(*role);
    }
    return check_needs(effective, outputs, inputs);
}

void pins_start(struct pins *pins, const struct board *board)
{
    *pins = (struct pins){ 0 };
    pins->inputs = pins->last_inputs = hal_inputs();
    for (unsigned i = 0; i < board->output_count; i++)
        hal_output_set(i, 0);
}

void pins_read(struct pins *pins, const struct settings *settings, struct measurements *measurements)
{
    /* A level counts once two cycles in a row have seen it. */
    const uint32_t now = hal_inputs(), unsteady = now ^ pins->last_inputs;
    uint32_t on = 0, wired = 0;

    pins->inputs = (pins->inputs & unsteady) | (now & ~unsteady);
    pins->last_inputs = now;
    for (unsigned i = 0; settings && i < INPUTS_MAX; i++) {
        wired |= ROLE_BIT(settings->input_roles[i]);
        on |= (pins->inputs >> i & 1) << settings->input_roles[i];
    }
    measurements->inputs = on & ~ROLE_BIT(INPUT_NONE);
    measurements->inputs_wired = wired & ~ROLE_BIT(INPUT_NONE);
}

static void drive(struct pins *pins, unsigned index, uint8_t level)
{
    if (level != pins->levels[index])
        hal_output_set(index, level);
    pins->levels[index] = level;
}

void pins_write(struct pins *pins, const struct board *board, const struct settings *settings,
                const struct decisions *decisions, uint32_t elapsed_ms)
{
    for (unsigned i = 0; i < board->output_count; i++) {
        const int32_t role = settings ? settings->output_roles[i] : OUTPUT_NONE;
        uint8_t level = role == OUTPUT_NONE ? 0 : decisions->outputs[role];

        if (!level || !pins->levels[i])
            pins->on_ms[i] = 0;
        else if (ROLE_BIT(role) & COIL_ROLES && board->pwm_outputs >> i & 1) {
            pins->on_ms[i] =
                (uint16_t)clamp32((int64_t)pins->on_ms[i] + elapsed_ms, 0, settings->contactor_pull_in_ms);
            if (pins->on_ms[i] == settings->contactor_pull_in_ms)
                level = (uint8_t)settings->contactor_hold_level;
        }
        drive(pins, i, level);
    }
}

void pins_force(struct pins *pins, const struct board *board, uint16_t mask)
{
    for (unsigned i = 0; i < board->output_count; i++)
        drive(pins, i, mask >> i & 1 ? LEVEL_ON : 0);
}
