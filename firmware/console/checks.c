/* Help with wiring: the output check, calibration of the current sensor and gauges, and the CAN monitor. */
#include "firmware/console/parts.h"
#include "firmware/core/accessories/gauges.h"

#define OUTPUT_STEP_MS 1000
/* A serial console cannot tell that its terminal has gone, so the check must end by itself. */
#define OUTPUT_STEPS_MAX 240
#define SWEEP_MS 10000 /* each way, so that a millisecond is 0.01 % */

/* One output at a time, so that a pack with a contactor on each pole is never connected. */
static bool drive_output(struct console *console)
{
    /* All are off at every second step, so that one contactor has opened before the next closes. */
    const unsigned output = console->check_step / 2U % console->controller->board->output_count;
    const unsigned mask = console->check_step % 2 ? 0 : 1U << output;

    return controller_check_outputs(console->controller, (uint16_t)mask, console->check_confirmed);
}

static void end_output_check(struct console *console)
{
    controller_end_output_check(console->controller);
    console->debug &= (uint8_t) ~(1U << DEBUG_OUTPUTS);
    console_say(console, "Output check ended\n");
}

void output_check_toggle(struct console *console, bool confirmed)
{
    if (debug_on(console, DEBUG_OUTPUTS)) {
        end_output_check(console);
        return;
    }
    console->check_step = 0;
    console->check_confirmed = confirmed;
    console->check_ms = console->controller->now_ms;
    if (drive_output(console)) {
        console->debug |= 1U << DEBUG_OUTPUTS;
    } else if (confirmed) {
        console_say(console, "Refused: clear the fault first\n");
    } else {
        console_say(console, "Refused: a pack is connected. The check closes each contactor in turn.");
        console_ask(console, QUESTION_OUTPUT_CHECK);
    }
}

void output_check_step(struct console *console)
{
    const struct controller *controller = console->controller;

    if (!debug_on(console, DEBUG_OUTPUTS))
        return;
    if (period_due(&console->check_ms, controller->now_ms, OUTPUT_STEP_MS))
        console->check_step++;
    if (console->check_step == OUTPUT_STEPS_MAX || !drive_output(console))
        end_output_check(console);
}

/* Lasts two seconds, and then shows the menu again. */
bool zero_current_page(struct console *console, unsigned step)
{
    const struct controller *controller = console->controller;

    if (step == 0)
        console->zero = (struct current_zero){ 0 };
    else if (console->zero_ms == controller->now_ms)
        return true;
    console->zero_ms = controller->now_ms;

    if (!controller->configured || controller->decisions.connected) {
        console_say(console, "Refused: the pack must be configured and disconnected\n");
    } else {
        struct settings wanted = controller->stored;
        const enum zero_result result =
            current_zero_step(&console->zero, &controller->effective, &controller->measurements, &wanted);

        if (result == ZERO_BUSY)
            return true;
        if (result == ZERO_DONE)
            action_apply(console, &wanted);
        else
            console_say(console, "Refused: %s\n",
                        result == ZERO_NO_READING ? "the sensor gives no reading" : "current flows");
    }
    console_enter(console, console->view);
    return true;
}

/* Which of a gauge's points this is, or GAUGE_POINTS or more. */
static size_t point_of(const struct setting *setting, const struct setting *first)
{
    return (size_t)(setting - first);
}

static void move_gauge(const struct console *console, const struct setting *first, const int32_t *levels,
                       uint8_t *level)
{
    const int32_t sweep_ms = (int32_t)(console->controller->now_ms % (2 * SWEEP_MS));

    if (console->touched && point_of(console->touched, first) < GAUGE_POINTS)
        *level = gauge_level(levels, (int32_t)point_of(console->touched, first) * 2500);
    else if (debug_on(console, DEBUG_GAUGES))
        *level = gauge_level(levels, abs32(sweep_ms - SWEEP_MS));
}

void console_move_gauges(const struct console *console, struct decisions *decisions)
{
    if (!console->attached)
        return;

    const struct settings *settings = &console->controller->stored;

    move_gauge(console, SETTING(soc_gauge_levels[0]), settings->soc_gauge_levels,
               &decisions->outputs[OUTPUT_SOC_GAUGE]);
    move_gauge(console, SETTING(current_gauge_levels[0]), settings->current_gauge_levels,
               &decisions->outputs[OUTPUT_CURRENT_GAUGE]);
}

void console_show_frame(struct console *console, const struct can_msg *msg)
{
    /* Frames give way to everything else, and those that find no room are not shown. */
    if (!debug_on(console, DEBUG_CAN) || console->view != VIEW_SCREEN ||
        console->out.length + sizeof "12345678#1122334455667788\r\n" > console->out.size)
        return;
    text_add_hex(&console->out, msg->id & ~CAN_MSG_EXTENDED, msg->id & CAN_MSG_EXTENDED ? 8 : 3);
    text_add_char(&console->out, '#');
    for (size_t i = 0; i < msg->length && i < sizeof msg->data; i++)
        text_add_hex(&console->out, msg->data[i], 2);
    console_say(console, "\n");
}
