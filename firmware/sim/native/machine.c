/* The firmware as it is built for this computer, polled once every virtual millisecond. */
#include "firmware/sim/machine.h"

#include <stdio.h>
#include <stdlib.h>

#include "firmware/app/controller.h"
#include "firmware/sim/native/hal.h"

struct native_machine {
    struct machine machine;
    const struct board *board;
    struct native_chip chip;
    uint32_t now_ms, next_start_ms;
    struct controller controller;
};

static void power_on(struct machine *machine, enum reset_cause cause)
{
    struct native_machine *native = (struct native_machine *)machine;
    struct world *world = native->chip.world;

    native->chip = (struct native_chip){
        .world = world, .reset_cause = cause, .unique_id = 0x51A1B0A2, .fed_us = world_now_us(world)
    };
    native->now_ms = native->next_start_ms;
    native->next_start_ms = 0;
    native_hal_use(&native->chip);
    controller_start(&native->controller, native->board, native->now_ms);
}

static void reset(struct native_machine *native, enum reset_cause cause)
{
    terminals_reset(native->chip.world);
    power_on(&native->machine, cause);
}

static void run(struct machine *machine, uint64_t until_us)
{
    struct native_machine *native = (struct native_machine *)machine;
    struct native_chip *chip = &native->chip;
    const uint32_t now_ms = native->now_ms++;

    if (until_us <= chip->asleep_until_us && !(world_inputs_by_role(chip->world) & ROLE_BIT(INPUT_RESET))) {
        chip->fed_us = until_us;
        return;
    }
    chip->asleep_until_us = 0;
    native_hal_use(chip);
    controller_poll(&native->controller, now_ms);
    if (chip->restart) {
        reset(native, RESET_REQUESTED);
    } else if (until_us > chip->fed_us + HAL_WATCHDOG_MS * 1000) {
        world_error(chip->world, "the watchdog was not fed for %d ms", HAL_WATCHDOG_MS);
        reset(native, RESET_WATCHDOG);
    }
}

static const struct pack_report *report(struct machine *machine)
{
    return &((struct native_machine *)machine)->controller.decisions.report;
}

static void destroy(struct machine *machine)
{
    free(machine);
}

struct machine *native_machine_create(const struct machine_setup *setup)
{
    struct native_machine *native = calloc(1, sizeof *native);

    if (!native) {
        perror("packgate-sim");
        return NULL;
    }
    native->machine =
        (struct machine){ .power_on = power_on, .run = run, .report = report, .destroy = destroy };
    native->board = setup->board;
    native->chip.world = setup->world;
    native->next_start_ms = setup->start_ms;
    return &native->machine;
}

struct controller *native_machine_controller(struct machine *machine)
{
    struct native_machine *native = (struct native_machine *)machine;

    if (machine->run != run)
        return NULL;
    native_hal_use(&native->chip);
    return &native->controller;
}
