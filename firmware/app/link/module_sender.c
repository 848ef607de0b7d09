#include "firmware/app/link/module_sender.h"

#include "common/gateway/frames.h"
#include "common/gateway/wire.h"
#include "firmware/app/controller.h"

#define ROUND_MS 250
#define MODULE_BITS (GATEWAY_MODULE_FRAMES * CAN_FRAME_BITS)

static int32_t millidegrees(int32_t temperature_dc)
{
    return known(temperature_dc) ? temperature_dc * 100 : UNKNOWN;
}

/* The second chain starts on the first port number that the first leaves free. */
static void place(const struct measurements *measurements, unsigned index, struct gateway_module *report)
{
    const uint8_t chain = measurements->modules[index].chain;
    unsigned earlier = 0, position = 0, total = 0;

    for (unsigned i = 0; i < measurements->module_count; i++) {
        const uint8_t other = measurements->modules[i].chain;

        earlier += other < chain;
        total += other == chain;
        position += other == chain && i < index;
    }
    const int32_t ports_before = (int32_t)((earlier + GATEWAY_PORT_MODULES - 1) / GATEWAY_PORT_MODULES);
    gateway_module_place(report, (unsigned)max32(ports_before, chain), position, total);
}

static void describe_cells(const struct settings *settings, const struct module *module,
                           struct gateway_module *report)
{
    for (unsigned cell = 0; cell < module->cell_set.count; cell++) {
        const int32_t median_mv = channel_samples(&module->cells[cell]).median;

        /* An unused channel would read as a dead cell. */
        if (known(median_mv) && median_mv < settings->ignore_cells_below_mv)
            continue;
        if (module->bleeding >> cell & 1)
            report->balancing_mask |= (uint16_t)(1U << report->cell_count);
        report->cells_mv[report->cell_count++] = module_cell_mv(module, cell);
    }
}

void module_describe(const struct controller *controller, unsigned index, struct gateway_module *ret_report)
{
    const struct module *module = &controller->measurements.modules[index];

    gateway_module_clear(ret_report);
    place(&controller->measurements, index, ret_report);
    if (!module->cell_set.fresh) {
        ret_report->status =
            controller->decisions.report.state == STATE_BOOT ? GATEWAY_STATUS_INIT : GATEWAY_STATUS_ERROR;
        return;
    }
    ret_report->status = GATEWAY_STATUS_RUNNING;
    ret_report->balancing_enabled =
        controller->effective.balancing && controller->measurements.timing.can_bleed;
    ret_report->voltage_mv = module->voltage_mv;
    ret_report->chip_temperature_mdegc =
        module->chip_dc == CHANNEL_EMPTY ? UNKNOWN : millidegrees(module->chip_dc);
    describe_cells(&controller->effective, module, ret_report);
    ret_report->temperature_count = module->sensor_set.count;
    for (unsigned sensor = 0; sensor < module->sensor_set.count; sensor++)
        ret_report->temperatures_mdegc[sensor] = millidegrees(module_sensor_dc(module, sensor));
    ret_report->undervoltage_mask = module->thresholds[0];
    ret_report->overvoltage_mask = module->thresholds[1];
    ret_report->undertemperature_mask = module->thresholds[2];
    ret_report->overtemperature_mask = module->thresholds[3];
}

static void send_module(const struct controller *controller, unsigned port, unsigned index)
{
    struct gateway_module report;
    struct can_msg frames[GATEWAY_MODULE_FRAMES];

    module_describe(controller, index, &report);
    /* The other three parts are analogue inputs, which no driver measures and the frame cannot call unknown.
     */
    const unsigned mux =
        controller->module_sender.temperatures ? GATEWAY_MUX_TEMPERATURES : GATEWAY_MUX_COUNTER;
    const size_t count = gateway_encode_module(&report, GATEWAY_LAYOUT_CURRENT, mux, frames);

    for (size_t i = 0; i < count; i++)
        hal_can_send(port, &frames[i]);
}

static void send_io(const struct controller *controller, unsigned port)
{
    uint8_t outputs = 0;

    for (unsigned i = 0; i < 8; i++)
        outputs |= (uint8_t)((controller->pins.levels[i] > 0) << i);
    const struct can_msg msg =
        gateway_encode_io(GATEWAY_LAYOUT_CURRENT, (uint8_t)controller->pins.inputs, outputs);
    hal_can_send(port, &msg);
}

void module_sender_step(struct controller *controller, unsigned port)
{
    struct module_sender *sender = &controller->module_sender;
    const struct settings *settings = &controller->effective;
    const uint32_t share_bits =
        (uint32_t)(settings->can_kbps[port] * CYCLE_MS * settings->telemetry_load_percent / 100);

    /* Capped, so that a pause is not made up for by a burst. */
    sender->credit_bits =
        (sender->credit_bits < MODULE_BITS ? sender->credit_bits : MODULE_BITS) + share_bits;
    if (!sender->left) {
        if (!period_due(&sender->round_ms, controller->now_ms, ROUND_MS))
            return;
        sender->left = controller->measurements.module_count;
        sender->temperatures = !sender->temperatures;
        if (devices_spare_frames(&controller->devices, port))
            send_io(controller, port);
    }
    while (sender->left && sender->credit_bits >= MODULE_BITS &&
           devices_spare_frames(&controller->devices, port) >= GATEWAY_MODULE_FRAMES) {
        send_module(controller, port, (unsigned)controller->measurements.module_count - sender->left--);
        sender->credit_bits -= MODULE_BITS;
    }
}
