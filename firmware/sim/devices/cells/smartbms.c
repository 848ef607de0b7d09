/* The End board of a 123\SmartBMS. A silent cell board breaks the link, which the End board reports. */
#include <math.h>

#include "firmware/sim/devices/cells/monitors.h"

#define PERIOD_US 1000000

struct end_board {
    struct mischief mischief;
    struct current_window window;
    unsigned cell_count, rotating;
};

struct extremes {
    unsigned code[2], number[2]; /* lowest, highest */
};

static void put_number(uint8_t *bytes, unsigned size, unsigned value)
{
    for (; size > 0; value >>= 8)
        bytes[--size] = (uint8_t)value;
}

static void put_current(uint8_t *bytes, double amperes)
{
    bytes[0] = amperes < 0 ? '-' : '+';
    put_number(bytes + 1, 2, monitor_code(fabs(amperes) * 8, 0xFFFF));
}

static void note_extreme(struct extremes *extremes, unsigned number, unsigned code)
{
    for (unsigned high = 0; high < 2; high++) {
        if (number == 1 || (high ? code > extremes->code[1] : code < extremes->code[0])) {
            extremes->code[high] = code;
            extremes->number[high] = number;
        }
    }
}

static void put_extremes(uint8_t *bytes, const struct extremes *extremes)
{
    for (unsigned high = 0; high < 2; high++)
        put_number(bytes + 3 * high, 3, extremes->code[high] << 8 | extremes->number[high]);
}

static void put_cells(struct model *model, uint8_t *frame)
{
    const struct end_board *board = model->state;
    const struct pack_layout *layout = plant_layout(model->plant);
    struct extremes voltages = { 0 }, temperatures = { 0 };
    unsigned number = 0, sum = 0;

    for (unsigned module = 0; module < layout->module_count; module++) {
        for (unsigned cell = 0; cell < layout->cells[module]; cell++) {
            const double celsius = plant_measure_sensor_c(model->plant, module, cell);
            const unsigned voltage =
                monitor_code(plant_measure_cell_mv(model->plant, module, cell) / 5, 0xFFFF);
            const unsigned temperature =
                monitor_code(model->settings->smartbms_scale == SMARTBMS_SCALE_APP ? (celsius + 232) / 0.857
                                                                                   : celsius + 276,
                             0xFFFF);

            note_extreme(&voltages, ++number, voltage);
            note_extreme(&temperatures, number, temperature);
            sum += voltage;
            if (number == board->rotating + 1)
                put_number(frame + 26, 4, voltage << 16 | temperature);
        }
        if (plant_module_silent(model->plant, module) || board->mischief.own_fault[module])
            frame[30] = 0x04;
    }
    put_number(frame, 3, sum);
    put_extremes(frame + 12, &voltages);
    put_extremes(frame + 18, &temperatures);
}

static void wake(struct model *model)
{
    struct end_board *board = model->state;
    const double amperes = plant_mean_current_a(model->plant, &board->window);
    uint8_t frame[58] = { [24] = (uint8_t)(board->rotating + 1), (uint8_t)board->cell_count, [30] = 0x03 };

    put_current(frame + 3, fmax(amperes, 0));
    put_current(frame + 6, fmax(-amperes, 0));
    put_current(frame + 9, amperes);
    if (model->settings->current_sensor != CURRENT_123SMARTBMS)
        frame[3] = frame[6] = frame[9] = 'X';
    put_cells(model, frame);
    for (unsigned i = 0; i < 57; i++)
        frame[57] = (uint8_t)(frame[57] + frame[i]);
    if (mischief_corrupts(&board->mischief, 0))
        frame[15] ^= 0x10;
    if (!board->mischief.unplugged)
        model_serial_send(model, frame, sizeof frame, 0);
    board->rotating = (board->rotating + 1) % board->cell_count;
    model_wake_at(model, model_now_us(model) + PERIOD_US);
}

static void create(struct model *model)
{
    struct end_board *board = model->state;
    struct pack_layout layout = { .module_count = (unsigned)model->settings->module_count };

    board->cell_count = (unsigned)model->settings->cells_in_series;
    if (board->cell_count > 255) {
        model_refuse(model, "the stream cannot number more than 255 cells");
        return;
    }
    while (layout.module_count * MODULE_SENSORS_MAX < board->cell_count)
        layout.module_count++;
    for (unsigned i = 0; i < board->cell_count; i++)
        layout.sensors[i % layout.module_count] = ++layout.cells[i % layout.module_count];
    plant_set_layout(model->plant, &layout);
    model_serial_attach(model, SERIAL_MODULES, 9600, true);
    model_wake_at(model, 200000);
}

const struct model_type smartbms_model = {
    .name = "123smartbms",
    .state_size = sizeof(struct end_board),
    .events = monitor_events,
    .create = create,
    .wake = wake,
};
