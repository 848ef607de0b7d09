/* The measuring circuits of a first-generation Chevrolet Volt, which answer each poll in time slots. */
#include <string.h>

#include "firmware/sim/devices/cells/monitors.h"

#define FIRST_SLOT_US 96000
#define SLOT_US 6280
#define PULSE_US 130000
#define BLEED_OHM 40.0

static const struct {
    uint8_t number, cells;
} circuits[] = { { 0x0, 6 }, { 0x1, 8 }, { 0x2, 8 }, { 0x3, 8 }, { 0x4, 8 }, { 0x5, 8 }, { 0x6, 8 },
                 { 0x8, 8 }, { 0x9, 8 }, { 0xA, 8 }, { 0xC, 6 }, { 0xD, 6 }, { 0xE, 6 } };

struct bicm_bus {
    struct module_bus bus;
    uint8_t requested[ARRAY_SIZE(circuits)];
    unsigned row[BUS_MODULES]; /* of circuits[] */
    uint64_t polled_us;
    unsigned next; /* to answer */
    bool answering, pulsing;
};

static void answer(struct model *model, unsigned module)
{
    struct bicm_bus *bicms = model->state;
    const unsigned number = bicms->bus.address[module], half_count = circuits[bicms->row[module]].cells / 2U;
    struct can_msg sensors = { 0x7E0 + number,
                               8,
                               { 0x0D, 0x0A, 0, 0, 0, 0, 0x10, (uint8_t)(0x17 + number) } };

    for (unsigned half = 0; half < 2U - bicms->bus.mischief.partial[module]; half++) {
        struct can_msg msg = { .id = 0x460 + 0x10 * half + number, .length = (uint8_t)(2 * half_count) };

        for (unsigned i = 0; i < half_count; i++) {
            const double mv =
                monitor_cell_mv(model, module, bicms->bus.channels[module], half * half_count + i);
            const unsigned flags = (i == 0 ? 0x8000U : 0) | (bicms->pulsing ? 0x4000U : 0);
            const unsigned word = monitor_code(mv / 1.25, 0xFFF) | flags;

            msg.data[2 * i] = (uint8_t)(word >> 8);
            msg.data[2 * i + 1] = (uint8_t)word;
        }
        bus_emit(model, module, &msg);
    }
    if (mischief_corrupts(&bicms->bus.mischief, module))
        sensors.data[1] ^= 0x10;
    bus_emit(model, module, &sensors);
}

static void wake(struct model *model)
{
    struct bicm_bus *bicms = model->state;
    uint64_t next_us = NEVER_US;

    if (bicms->pulsing && model_now_us(model) >= bicms->polled_us + PULSE_US) {
        bicms->pulsing = false;
        for (unsigned i = 0; i < bicms->bus.count; i++)
            plant_bleed(model->plant, i, 0, BLEED_OHM);
    }
    for (; bicms->next < bicms->bus.count; answer(model, bicms->next++)) {
        next_us = bicms->polled_us + FIRST_SLOT_US + bicms->bus.address[bicms->next] * SLOT_US;
        if (next_us > model_now_us(model))
            break;
    }
    bicms->answering = bicms->next < bicms->bus.count;
    if (!bicms->answering)
        next_us = NEVER_US;
    if (bicms->pulsing && bicms->polled_us + PULSE_US < next_us)
        next_us = bicms->polled_us + PULSE_US;
    model_wake_at(model, next_us);
}

static void take_poll(struct model *model, const struct can_msg *msg)
{
    struct bicm_bus *bicms = model->state;

    if (msg->length != 3 || memcmp(msg->data, "\x02\x00\x00", 3) != 0)
        model_error(model, "the poll is not 02 00 00");
    /* A poll that comes early, as after a restart of the controller, is lost. */
    if (bicms->answering)
        return;
    bicms->polled_us = model_now_us(model);
    bicms->next = 0;
    for (unsigned i = 0; i < bicms->bus.count; i++) {
        const unsigned requested = bicms->requested[bicms->row[i]];
        const unsigned all = (1U << circuits[bicms->row[i]].cells) - 1;

        if (requested & ~all)
            model_error(model, "circuit %X has no such cell to bleed", bicms->bus.address[i]);
        if (requested == 0 || requested == all || monitor_mute(model, i))
            continue;
        monitor_bleed(model, i, bicms->bus.channels[i], requested, BLEED_OHM);
        bicms->pulsing = true;
    }
    memset(bicms->requested, 0, sizeof bicms->requested);
    wake(model);
}

static void take_frame(struct model *model, const struct can_msg *msg)
{
    struct bicm_bus *bicms = model->state;
    const size_t first = msg->id == 0x310 ? 8 : 0, length = msg->id == 0x310 ? 5 : 8;

    if (msg->id == 0x200)
        take_poll(model, msg);
    if (msg->id != 0x300 && msg->id != 0x310)
        return;
    if (msg->length != length)
        model_error(model, "balancing frame %03X must have %zu bytes", (unsigned)msg->id, length);
    memcpy(bicms->requested + first, msg->data, length);
}

/* Circuits of six and of eight cells that add up to the pack, as far as there are any. */
static unsigned choose_circuits(unsigned count, unsigned cells)
{
    unsigned sixes = cells < 8 * count ? (8 * count - cells) / 2 : 0, chosen = 0;

    sixes = (unsigned)clamp32(sixes, (int32_t)count - 9, min32(4, (int32_t)count));
    for (unsigned row = 0, eights = count - sixes; row < ARRAY_SIZE(circuits); row++) {
        unsigned *left = circuits[row].cells == 6 ? &sixes : &eights;

        if (*left > 0) {
            --*left;
            chosen |= 1U << circuits[row].number;
        }
    }
    return chosen;
}

static void create(struct model *model)
{
    struct bicm_bus *bicms = model->state;
    const struct settings *settings = model->settings;
    const unsigned cells = (unsigned)(settings->cells_in_series * settings->strings);
    const unsigned count = settings->module_count == 4 && cells == 96 ? 13 : (unsigned)settings->module_count;

    if (!bus_fill(model, count, choose_circuits(count, cells), 8, 0))
        return;
    for (unsigned i = 0; i < count; i++) {
        for (unsigned row = 0; row < ARRAY_SIZE(circuits); row++)
            if (circuits[row].number == bicms->bus.address[i])
                bicms->row[i] = row;
        if (!known(settings->module_channels))
            bicms->bus.channels[i] = (1U << circuits[bicms->row[i]].cells) - 1;
        /* So that a scenario has a temperature to force, for the external thermistor. */
        bicms->bus.inputs[i] = 1;
    }
    bus_attach(model, 125);
}

const struct model_type volt_model = {
    .name = "volt",
    .state_size = sizeof(struct bicm_bus),
    .events = monitor_events,
    .create = create,
    .wake = wake,
    .frame = take_frame,
};
