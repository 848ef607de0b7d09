#include "firmware/app/output_check.h"

#include "firmware/app/controller.h"

/*
 * On a bench there are faults from the start, such as a missing sensor. These never count as such: beside a
 * welded contactor, the other one would connect the pack with no precharge.
 */
#define NEVER_TOLERATED                                                                                      \
    (FAULT_BIT(FAULT_CELL_OVERVOLTAGE) | FAULT_BIT(FAULT_CELL_UNDERVOLTAGE) |                                \
     FAULT_BIT(FAULT_OVERTEMPERATURE) | FAULT_BIT(FAULT_CONTACTOR_WELDED) |                                  \
     FAULT_BIT(FAULT_PRECHARGE_SHORT))

/* Between the core and the check, every output stays off for this long, so that each contactor has let go. */
#define REST_MS 250

static bool endangered(const struct controller *controller, uint64_t tolerated)
{
    const uint64_t faults = controller->decisions.report.faults & ~(tolerated & ~NEVER_TOLERATED);

    for (unsigned id = 0; id < FAULT_COUNT; id++)
        if (faults & FAULT_BIT(id) && fault_table[id].reaction >= REACT_RETRY)
            return true;
    return false;
}

bool controller_check_outputs(struct controller *controller, uint16_t mask, bool confirmed)
{
    struct output_check *check = &controller->output_check;
    const struct decisions *decisions = &controller->decisions;
    /* Just after the start, modules that are there have not answered yet. */
    const bool live =
        decisions->connected || decisions->report.modules_online || decisions->report.state == STATE_BOOT;

    if (check->barred || (live && !confirmed) ||
        (!check->active && endangered(controller, decisions->report.faults))) {
        check->active = false;
        check->asked_ms = controller->now_ms;
        return false;
    }
    if (!check->active) {
        check->faults = decisions->report.faults;
        recorder_add(&controller->recorder, EVENT_OUTPUT_CHECK, 0, 0);
    }
    check->active = true;
    check->mask = mask;
    check->asked_ms = controller->now_ms;
    return true;
}

void controller_end_output_check(struct controller *controller)
{
    controller->output_check.active = controller->output_check.barred = false;
}

bool output_check_holds(const struct output_check *check)
{
    return check->active || check->has_pins || check->rest_cycles;
}

bool output_check_drive(struct controller *controller)
{
    struct output_check *check = &controller->output_check;

    if (controller->now_ms - check->asked_ms > OUTPUT_CHECK_MS) {
        controller_end_output_check(controller);
    } else if (check->active && endangered(controller, check->faults)) {
        check->active = false;
        check->barred = true;
    }
    const bool has_pins = check->active && !controller->decisions.connected;

    if (has_pins != check->has_pins)
        check->rest_cycles = REST_MS / CYCLE_MS;
    else if (check->rest_cycles)
        check->rest_cycles--;
    check->has_pins = has_pins;
    if (has_pins)
        pins_force(&controller->pins, controller->board, check->rest_cycles ? 0 : check->mask);
    return has_pins;
}
