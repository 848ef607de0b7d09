/*
 * Tesla Model S and X modules. A scan is one broadcast conversion, one chore while that runs, and a read of
 * each board, at one exchange a poll. So bleeding and housekeeping never delay the readings.
 */
#include "firmware/drivers/cells/tesla/tesla.h"

#define RESET_MS 100
#define ASSIGN_MS 3
#define CONVERT_MS 2
#define SCAN_MIN_MS 10
#define SLEPT_MS 20
#define ATTEMPTS 3
#define ABSENT_MISSES 3 /* from here on, waiting for a board in every scan would only slow the others */
#define ABSENT_SCANS 8  /* so it is asked this often */
#define CLEAR_LATCHES_MS 5000

enum task {
    TASK_RESET,
    TASK_DISCOVER,
    TASK_ASSIGN,
    TASK_SETUP,
    TASK_CONVERT,
    TASK_CHORE,
    TASK_READ
};

static void go_to(struct device *device, enum task task, uint8_t pause_ms, uint32_t from_ms)
{
    struct tesla *tesla = device->state;

    tesla->task = (uint8_t)task;
    tesla->pause_ms = pause_ms;
    tesla->pause_from_ms = from_ms;
    tesla->attempts = 0;
}

static void go_on(struct device *device, enum task task)
{
    go_to(device, task, 0, device->now_ms);
}

/* False if the task has nothing to send. */
static bool send(struct device *device)
{
    struct tesla *tesla = device->state;
    struct ring *ring = &tesla->ring;

    switch (tesla->task) {
    case TASK_RESET:
        ring_write(ring, RING_BROADCAST, TESLA_RESET, 0xA5, device->now_ms);
        break;
    case TASK_DISCOVER:
        ring_read(ring, RING_UNASSIGNED, TESLA_DEVICE_STATUS, 1, device->now_ms);
        break;
    case TASK_ASSIGN:
        ring_write(ring, RING_UNASSIGNED, TESLA_ADDRESS, (uint8_t)(0x81 + tesla->module), device->now_ms);
        break;
    case TASK_SETUP:
        tesla_send_setup_step(device);
        break;
    case TASK_CONVERT:
        ring_write(ring, RING_BROADCAST, TESLA_ADC_CONVERT, 1, device->now_ms);
        tesla->scan_ms = device->now_ms;
        break;
    case TASK_CHORE:
        return tesla_send_chore(device);
    default:
        ring_read(ring, tesla->module + 1U, TESLA_DEVICE_STATUS, TESLA_READINGS_SIZE, device->now_ms);
    }
    return true;
}

static void end_scan(struct device *device)
{
    struct tesla *tesla = device->state;
    const unsigned missing = tesla_count_missing(device, &tesla->module);

    tesla->scans++;
    go_to(device, TASK_CONVERT, SCAN_MIN_MS, tesla->scan_ms);
    if (tesla->any_latched && period_due(&tesla->cleared_ms, device->now_ms, CLEAR_LATCHES_MS))
        tesla->setup_step = TESLA_SETUP_CLEARING;
    if (!tesla->stranger)
        return;
    /* One board that has lost its address gets it back. With more, only a new count can tell their order. */
    if (missing == 0)
        sighting_note(&tesla->extra, device, configured_modules(device));
    else if (missing == 1 && tesla->assigned == configured_modules(device))
        go_on(device, TASK_ASSIGN);
    else
        go_on(device, TASK_RESET);
}

static void read_from(struct device *device, unsigned module)
{
    struct tesla *tesla = device->state;

    while (module < configured_modules(device) && tesla->misses[module] >= ABSENT_MISSES &&
           (tesla->scans + module) % ABSENT_SCANS != 0)
        module++;
    tesla->module = (uint8_t)module;
    if (module < configured_modules(device))
        go_to(device, TASK_READ, CONVERT_MS, tesla->scan_ms);
    else
        end_scan(device);
}

static void finish_read(struct device *device, enum ring_result result)
{
    struct tesla *tesla = device->state;
    const unsigned index = tesla->module;
    struct module *module = &device->measurements->modules[index];
    const uint8_t *registers = tesla->ring.reply + RING_HEADER;

    if (result == RING_DAMAGED) {
        sighting_note(&tesla->damaged, device, index);
        if (tesla->misses[index] == 0 && ++tesla->attempts < ATTEMPTS)
            return;
    }
    if (result == RING_DONE && registers[0] & TESLA_DATA_READY) {
        tesla->misses[index] = 0;
        tesla_put_readings(module, registers, device->settings->module_offset_dc, device->now_ms);
        module->bleeding = tesla->bleeding[index];
        if (!(registers[0] & TESLA_HAS_LATCHES)) {
            tesla_put_latches(module, (const uint8_t[TESLA_LATCHES_SIZE]){ 0 });
        } else {
            tesla->any_latched = true;
            /* Boards take turns, so that one with lasting latches hides no other. */
            if (!tesla->latched || index == tesla->scans / 2U % configured_modules(device))
                tesla->latched = (uint8_t)(index + 1);
        }
    } else if (tesla->misses[index] < ABSENT_MISSES) {
        tesla->misses[index]++;
    }
    read_from(device, index + 1);
}

static void finish_discovery(struct device *device, enum ring_result result)
{
    struct tesla *tesla = device->state;

    if (result == RING_DAMAGED && ++tesla->attempts < ATTEMPTS)
        return;
    if (result == RING_DONE && tesla->assigned < configured_modules(device)) {
        tesla->module = tesla->assigned;
        go_on(device, TASK_ASSIGN);
        return;
    }
    if (result == RING_DONE)
        sighting_note(&tesla->extra, device, tesla->assigned);
    tesla->discovering = false;
    go_on(device, TASK_SETUP);
}

static void finish(struct device *device, enum ring_result result)
{
    struct tesla *tesla = device->state;

    if (tesla->task == TASK_READ) {
        finish_read(device, result);
    } else if (tesla->task == TASK_CHORE) {
        tesla_finish_chore(device, result);
        read_from(device, 0);
    } else if (tesla->task == TASK_DISCOVER) {
        finish_discovery(device, result);
    } else if (tesla->task == TASK_ASSIGN) {
        /* Never repeated: if only the echo was lost, the next board would take the same address. */
        tesla->misses[tesla->module] = 0;
        tesla->assigned = (uint8_t)(tesla->assigned + tesla->discovering);
        tesla->setup_step = 0;
        go_to(device, tesla->discovering ? TASK_DISCOVER : TASK_SETUP, ASSIGN_MS, device->now_ms);
    } else if (result != RING_DONE) {
        /* A broadcast is sent until it has gone round whole, and a sequence of them starts again. */
        if (tesla->task != TASK_CONVERT)
            tesla->setup_step = 0;
    } else if (tesla->task == TASK_RESET) {
        tesla->discovering = true;
        tesla->assigned = tesla->setup_step = 0;
        go_to(device, TASK_DISCOVER, RESET_MS, device->now_ms);
    } else if (tesla->task == TASK_CONVERT) {
        tesla->stranger = false;
        go_on(device, TASK_CHORE);
    } else if (++tesla->setup_step == TESLA_SETUP_STEPS) {
        tesla_note_bleeding(device, RING_BROADCAST, 0);
        go_on(device, TASK_CONVERT);
    }
}

static void tesla_poll(struct device *device)
{
    struct tesla *tesla = device->state;

    /* After deep sleep, the reply in hand is lost and the last conversion is old. */
    if (device->now_ms - tesla->polled_ms > SLEPT_MS && tesla->task >= TASK_CONVERT) {
        tesla->waiting = false;
        go_on(device, TASK_CONVERT);
    }
    tesla->polled_ms = device->now_ms;
    if (tesla->waiting) {
        const enum ring_result result = ring_collect(&tesla->ring, device->now_ms);

        if (result == RING_BUSY)
            return;
        tesla->waiting = false;
        finish(device, result);
    }
    if (device->now_ms - tesla->pause_from_ms < tesla->pause_ms)
        return;
    tesla->waiting = send(device);
    if (!tesla->waiting)
        read_from(device, 0);
}

static void tesla_read(struct device *device)
{
    struct tesla *tesla = device->state;

    sighting_raise(&tesla->damaged, device, FAULT_MODULE_CHECKSUM);
    sighting_raise(&tesla->extra, device, FAULT_MODULE_COUNT);
    sighting_raise(&tesla->chip_fault, device, FAULT_MODULE_FAULT);
}

static void tesla_start(struct device *device)
{
    struct measurements *measurements = device->measurements;
    const unsigned count = configured_modules(device);
    const uint32_t period_ms = (uint32_t)max32(SCAN_MIN_MS, CONVERT_MS + (int32_t)count);
    /* Long enough to notice that every board has reset, and to count them again, without a trip. */
    const uint32_t timeout_ms = (uint32_t)max32(500, 150 + 20 * (int32_t)count);

    measurements->module_count = (uint8_t)count;
    for (unsigned i = 0; i < count; i++)
        module_start(&measurements->modules[i], TESLA_CELLS, TESLA_SENSORS);
    measurements->timing = (struct module_timing){
        .period_ms = period_ms,
        .cell_timeout_ms = timeout_ms,
        .sensor_timeout_ms = timeout_ms,
        .settle_ms = (uint16_t)(100 + 3 * period_ms),
        .start_ms = timeout_ms + 3 * period_ms,
        .can_bleed = true,
    };
    hal_serial_start(SERIAL_MODULES, RING_BAUD, false);
}

const struct driver tesla_driver = {
    .state_size = sizeof(struct tesla),
    .check = check_serial_modules,
    .start = tesla_start,
    .poll = tesla_poll,
    .read = tesla_read,
};
