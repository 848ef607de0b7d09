/*
 * A Thunderstruck EVCC and its charger. It leaves its two signals to the scenario's "input" events until the
 * first "evcc" event. How quickly a real one starts and stops is not published; these times are guesses.
 */
#include "firmware/sim/devices/auxiliary/circuits.h"

#define STATUS_ID (CAN_MSG_EXTENDED | 0x01DD0001)
#define TICK_US 100000
#define BOOT_TICKS 20
#define CHARGER_CELL_V 4.3 /* set too high, so that it is the BMS that ends a charge */

enum heeds {
    HEEDS_BOTH,
    HEEDS_LOOP,
    HEEDS_FRAME,
    HEEDS_NOTHING
};

struct evcc {
    int32_t evcc_bulk_a, evcc_finish_a;
    bool plugged, finished;
    int heeds;
    uint8_t flags;
    unsigned powered_ticks;
    int32_t current_a;
};

static void take_frame(struct model *model, const struct can_msg *msg)
{
    struct evcc *evcc = model->state;

    if (msg->id != STATUS_ID)
        return;
    if (msg->length != 5)
        model_error(model, "the status frame has %u bytes, not 5", msg->length);
    evcc->flags = msg->data[0];
}

static bool told_to_stop(const struct model *model)
{
    const struct evcc *evcc = model->state;
    const bool loop_open = !model_output(model, OUTPUT_EVCC_LOOP), high_cutoff = evcc->flags & 0x01;

    return (loop_open && (evcc->heeds == HEEDS_BOTH || evcc->heeds == HEEDS_LOOP)) ||
           (high_cutoff && (evcc->heeds == HEEDS_BOTH || evcc->heeds == HEEDS_FRAME));
}

static void tick(struct model *model)
{
    struct evcc *evcc = model->state;
    const bool powered = model_output(model, OUTPUT_EVCC_POWER);
    int32_t current_a = 0;

    evcc->powered_ticks = powered ? evcc->powered_ticks + 1 : 0;
    if (evcc->powered_ticks < BOOT_TICKS || !evcc->plugged)
        evcc->finished = false;
    else if (told_to_stop(model))
        evcc->finished = true;
    else if (!evcc->finished)
        current_a = evcc->flags & 0x04 ? evcc->evcc_finish_a : evcc->evcc_bulk_a;

    if (current_a != evcc->current_a)
        model_trace(model, "\"evcc_a\": %d", (int)current_a);
    evcc->current_a = current_a;
    plant_charger_drive(model->plant, current_a, CHARGER_CELL_V * model->settings->cells_in_series);
    model_input_set(model, INPUT_CHARGING, current_a > 0);
    model_input_set(model, INPUT_EVSE_DISCONNECTED, powered && !evcc->plugged);
    model_wake_at(model, model_now_us(model) + TICK_US);
}

static void plug(struct model *model, const struct event_args *args)
{
    struct evcc *evcc = model->state;

    evcc->plugged = args->values[0] > 0;
    tick(model);
}

static void set_heeds(struct model *model, const struct event_args *args)
{
    struct evcc *evcc = model->state;

    evcc->heeds = (int)args->values[0];
}

static void create(struct model *model)
{
    if (model->settings->evcc_port != USE_NO_PORT)
        model_can_attach(model, (unsigned)model->settings->evcc_port, 0);
}

static const struct ini_key keys[] = {
    { INI_FIELD(struct evcc, evcc_bulk_a), .type = INI_NUMBER, .initial = "20", .min = 1, .max = 500 },
    { INI_FIELD(struct evcc, evcc_finish_a), .type = INI_NUMBER, .initial = "4", .min = 1, .max = 500 },
    { 0 },
};

static const struct event_type events[] = {
    { "evcc unplugged|plugged", plug },
    { "evcc heeds both|loop|frame|nothing", set_heeds },
    { 0 },
};

const struct model_type evcc_model = {
    .name = "evcc",
    .state_size = sizeof(struct evcc),
    .keys = keys,
    .events = events,
    .create = create,
    .wake = tick,
    .frame = take_frame,
};
