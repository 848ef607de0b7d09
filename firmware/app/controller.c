#include "firmware/app/controller.h"

#include <string.h>

#include "firmware/app/configure.h"
#include "firmware/app/storage/storage.h"

/* More than a port can bring in a millisecond, and few enough that a flood cannot hold up the cycle. */
#define FRAMES_PER_POLL 24
#define RESTART_MIN_MS 30 /* for the answer to leave */
#define RESTART_MAX_MS 3000
#define CLOCK_JUMP_S 60

void controller_start(struct controller *controller, const struct board *board, uint32_t now_ms)
{
    const struct kept_state *kept = &controller->state_store.kept;

    memset(controller, 0, sizeof *controller);
    controller->board = board;
    controller->now_ms = controller->cycle_ms = now_ms;
    controller->cycle_due_ms = now_ms - CYCLE_MS;
    controller->devices.view = (struct device){ .settings = &controller->effective,
                                                .board = board,
                                                .measurements = &controller->measurements,
                                                .decisions = &controller->decisions,
                                                .now_ms = now_ms };
    health_start(&controller->health);
    state_store_open(&controller->state_store, board);
    controller->boot_count = (uint32_t)kept->boot_count + 1;
    controller->state_store.wanted = true;
    clock_start(&controller->clock, board->has_clock, (int16_t)kept->utc_offset_min);
    asked_start(&controller->asked, kept->stop_s);
    controller->asked.reset_soc = kept->soc_outdated;
    recorder_start(&controller->recorder, board, &controller->clock, controller->boot_count);
    recorder_add(&controller->recorder, EVENT_BOOT, controller->health.reset_cause, 0);
    configure_from_store(controller);
    status_sender_all(&controller->status_sender);
    console_start(&controller->console, controller);
}

static bool telemetry_on(const struct controller *controller)
{
    return !controller->configured || controller->effective.telemetry_port != USE_NO_PORT;
}

/* With telemetry off, commands on the first port are still answered, so that it can be switched on again. */
static unsigned link_port(const struct controller *controller)
{
    return controller->configured && controller->effective.telemetry_port == USE_CAN2;
}

static void receive_frames(struct controller *controller, unsigned port)
{
    struct can_msg msg;

    for (unsigned i = 0; i < FRAMES_PER_POLL && hal_can_receive(port, &msg); i++) {
        console_show_frame(&controller->console, &msg);
        if (devices_receive(&controller->devices, port, &msg))
            continue;
        if (controller->gateway)
            controller->gateway->receive(controller, &msg);
        asked_receive(&controller->asked, &msg);
        if (port == link_port(controller))
            link_receive(&controller->link, port, &msg);
    }
}

static void protect(struct controller *controller, uint32_t elapsed_ms)
{
    const struct settings *settings = controller->configured ? &controller->effective : NULL;
    struct measurements *measurements = &controller->measurements;
    struct requests requests =
        asked_take(&controller->asked, &controller->recorder, &controller->clock, elapsed_ms);
    const bool checking = output_check_holds(&controller->output_check);

    measurements->raised = 0;
    pins_read(&controller->pins, settings, measurements);
    /* The check closes contactors that the core holds open, which it would take for welds. */
    if (checking)
        measurements->inputs_wired &= ~(ROLE_BIT(INPUT_NEGATIVE_AUX) | ROLE_BIT(INPUT_POSITIVE_AUX));
    devices_read(&controller->devices);
    health_step(controller);
    measurements_expire(measurements, controller->now_ms);

    requests.stop |= checking || controller->restart.wanted;
    core_step(&controller->core, settings, measurements, &requests, controller->now_ms,
              &controller->decisions);
    if (controller->gateway)
        controller->gateway->step(controller, &requests, elapsed_ms);

    console_move_gauges(&controller->console, &controller->decisions);
    if (!output_check_drive(controller))
        pins_write(&controller->pins, controller->board, settings, &controller->decisions, elapsed_ms);
    devices_write(&controller->devices);
}

static void restart_when_stored(struct controller *controller)
{
    const uint32_t waited_ms = controller->now_ms - controller->restart.asked_ms;
    const bool storing =
        !controller->virgin && (controller->settings_store.writing || controller->state_store.writing ||
                                controller->recorder.queued || hal_store_busy());

    if (waited_ms >= (storing ? RESTART_MAX_MS : RESTART_MIN_MS))
        hal_restart(controller->restart.into_bootloader);
}

/* The drivers' frames are in the queue by now, and so go first. */
static void serve(struct controller *controller)
{
    recorder_watch(&controller->recorder, &controller->core, &controller->decisions, controller->now_ms);
    storage_step(controller);
    if (telemetry_on(controller)) {
        status_sender_step(controller, link_port(controller));
        if (controller->configured && !controller->gateway)
            module_sender_step(controller, link_port(controller));
    }
    link_step(controller);
    console_step(&controller->console, controller);
    if (controller->restart.wanted)
        restart_when_stored(controller);
}

void controller_poll(struct controller *controller, uint32_t now_ms)
{
    const bool new_millisecond = now_ms != controller->now_ms;

    controller->now_ms = controller->devices.view.now_ms = now_ms;
    for (unsigned port = 0; port < CAN_PORTS_MAX; port++)
        if (controller->devices.plan.kbps[port])
            receive_frames(controller, port);
    if (new_millisecond)
        devices_poll(&controller->devices);
    if (period_due(&controller->cycle_due_ms, now_ms, CYCLE_MS)) {
        const uint32_t elapsed_ms = now_ms - controller->cycle_ms;

        controller->cycle_ms = now_ms;
        clock_advance(&controller->clock, elapsed_ms);
        protect(controller, elapsed_ms);
        serve(controller);
        hal_watchdog_feed();
    }
    if (controller->gateway)
        controller->gateway->poll(controller);
    storage_poll(controller);
}

uint16_t controller_fault_place(const struct controller *controller, enum fault_id fault)
{
    return core_fault_place(&controller->core, fault);
}

void controller_reset_faults(struct controller *controller)
{
    controller->asked.reset_faults = true;
    if (controller->decisions.report.latched)
        recorder_add(&controller->recorder, EVENT_FAULT_RESET, 0, 0);
}

void controller_reset_soc(struct controller *controller)
{
    controller->asked.reset_soc = true;
}

void controller_set_clock(struct controller *controller, uint32_t utc_s, int16_t offset_min)
{
    const uint32_t before_s = controller->clock.utc_s;

    controller->state_store.wanted |= offset_min != controller->clock.utc_offset_min;
    clock_set(&controller->clock, utc_s, offset_min);
    /* This event dates the earlier ones since the boot, even if they are collected after the next. */
    if (utc_s - before_s + CLOCK_JUMP_S > 2 * CLOCK_JUMP_S)
        recorder_add(&controller->recorder, EVENT_CLOCK_SET, 0, 0);
}

bool controller_request(struct controller *controller, enum link_request request, int32_t value,
                        uint16_t duration_s)
{
    controller->status_sender.due |= PAGE_BIT(PAGE_REMOTE_CURRENTS) | PAGE_BIT(PAGE_REMOTE);
    return asked_request(&controller->asked, &controller->recorder, request, value, duration_s);
}

bool controller_restart(struct controller *controller, bool into_bootloader)
{
    if (controller->decisions.connected)
        return false;
    if (!controller->restart.wanted)
        controller->restart.asked_ms = controller->now_ms;
    controller->restart.wanted = controller->state_store.wanted = true;
    controller->restart.into_bootloader = into_bootloader;
    return true;
}

uint8_t controller_output_level(const struct controller *controller, unsigned index)
{
    return controller->pins.levels[index];
}
