/* An SSD1306 wired to a panel of 128 by 32 dots as on the TeensyView. "oled save FILE" writes it as a PBM. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "firmware/sim/devices/displays/panels.h"

#define COLUMNS 128
#define PAGES 8
#define PANEL_LINES 32

enum addressing {
    HORIZONTAL,
    VERTICAL,
    BY_PAGE
};

struct ssd1306 {
    uint8_t memory[PAGES][COLUMNS];
    struct registers {
        uint8_t addressing, column, page, first_column, last_column, first_page, last_page;
        uint8_t lines, start_line, offset, pin_layout;
        bool on, pump, mirrored, flipped, inverted, all_lit;
        uint8_t command[3], command_length;
    } registers;
    bool was_reset;
};

static unsigned argument_count(uint8_t command)
{
    static const uint8_t with_one[] = { 0x20, 0x81, 0x8D, 0xA8, 0xD3, 0xD5, 0xD9, 0xDA, 0xDB };

    if (command == 0x21 || command == 0x22)
        return 2;
    return memchr(with_one, command, sizeof with_one) ? 1 : 0;
}

static bool obey_with_arguments(struct registers *chip, const uint8_t *command)
{
    switch (command[0]) {
    case 0x20:
        chip->addressing = command[1] & 3;
        return chip->addressing != VERTICAL && chip->addressing <= BY_PAGE;
    case 0x21:
        chip->column = chip->first_column = command[1] & 0x7F;
        chip->last_column = command[2] & 0x7F;
        return true;
    case 0x22:
        chip->page = chip->first_page = command[1] & 7;
        chip->last_page = command[2] & 7;
        return true;
    case 0x8D:
        chip->pump = command[1] & 4;
        return true;
    case 0xA8:
        chip->lines = (uint8_t)((command[1] & 0x3F) + 1);
        return chip->lines >= 16;
    case 0xD3:
        chip->offset = command[1] & 0x3F;
        return true;
    case 0xDA:
        chip->pin_layout = command[1];
        return true;
    default: /* brightness and timing */
        return true;
    }
}

static bool obey(struct registers *chip, const uint8_t *command)
{
    const uint8_t code = command[0];

    if (argument_count(code) > 0)
        return obey_with_arguments(chip, command);
    if (code < 0x10)
        chip->column = (uint8_t)((chip->column & 0x70) | code);
    else if (code < 0x18)
        chip->column = (uint8_t)((chip->column & 0x0F) | (code & 7) << 4);
    else if ((code & 0xC0) == 0x40)
        chip->start_line = code & 0x3F;
    else if ((code & 0xF8) == 0xB0)
        chip->page = code & 7;
    else if ((code & 0xFE) == 0xA0)
        chip->mirrored = code & 1;
    else if ((code & 0xFE) == 0xA4)
        chip->all_lit = code & 1;
    else if ((code & 0xFE) == 0xA6)
        chip->inverted = code & 1;
    else if ((code & 0xFE) == 0xAE)
        chip->on = code & 1;
    else if ((code & 0xF7) == 0xC0)
        chip->flipped = code & 8;
    else
        return false;
    return true;
}

static void store(struct ssd1306 *display, uint8_t dots)
{
    struct registers *chip = &display->registers;

    display->memory[chip->page][chip->column] = dots;
    if (chip->column != chip->last_column) {
        chip->column = (chip->column + 1) & 0x7F;
        return;
    }
    chip->column = chip->first_column;
    if (chip->addressing == HORIZONTAL)
        chip->page = chip->page == chip->last_page ? chip->first_page : (chip->page + 1) & 7;
}

static uint8_t take_byte(struct model *model, enum spi_bus bus, uint8_t byte)
{
    struct ssd1306 *display = model->state;
    struct registers *chip = &display->registers;

    (void)bus;
    if (!display->was_reset || model_line(model, LINE_DISPLAY_RESET)) {
        model_error(model, "a byte came before the end of a reset pulse");
    } else if (model_line(model, LINE_DISPLAY_DATA)) {
        store(display, byte);
    } else {
        chip->command[chip->command_length++] = byte;
        if (chip->command_length <= argument_count(chip->command[0]))
            return 0xFF;
        if (!obey(chip, chip->command))
            model_error(model, "command %02X is not understood", chip->command[0]);
        chip->command_length = 0;
    }
    return 0xFF;
}

static void watch_reset(struct model *model)
{
    struct ssd1306 *display = model->state;

    if (!model_line(model, LINE_DISPLAY_RESET))
        return;
    display->was_reset = true;
    display->registers = (struct registers){ .addressing = BY_PAGE,
                                             .last_column = COLUMNS - 1,
                                             .last_page = PAGES - 1,
                                             .lines = 64,
                                             .pin_layout = 0x12 };
}

/* The panel is mounted so that it reads upright with both directions reversed. */
static bool is_lit(const struct ssd1306 *display, unsigned x, unsigned y)
{
    const struct registers *chip = &display->registers;
    const unsigned common = chip->pin_layout & 0x10 ? 2 * (PANEL_LINES - 1 - y) : PANEL_LINES - 1 - y;

    if (!chip->on || !chip->pump || common >= chip->lines)
        return false;

    const unsigned line =
        ((chip->flipped ? chip->lines - 1U - common : common) + chip->start_line + chip->offset) % 64;
    const bool set = display->memory[line / 8][chip->mirrored ? x : COLUMNS - 1 - x] >> line % 8 & 1;

    return chip->all_lit || set != chip->inverted;
}

static void save(struct model *model, const struct event_args *args)
{
    FILE *file = fopen(args->text, "we");

    if (file) {
        fprintf(file, "P1\n%d %d\n", COLUMNS, PANEL_LINES);
        /* In a PBM, 0 is white. */
        for (unsigned i = 0; i < COLUMNS * PANEL_LINES; i++)
            fprintf(file, "%d%s", !is_lit(model->state, i % COLUMNS, i / COLUMNS), i % 64 == 63 ? "\n" : "");
    }
    if (!file || fclose(file) != 0)
        model_error(model, "cannot write %s: %s", args->text, strerror(errno));
}

static void create(struct model *model)
{
    struct ssd1306 *display = model->state;

    if (!(model->board->spi_buses >> SPI_DISPLAY & 1))
        return;
    /* Stands for the noise that the memory holds at power-up. */
    memset(display->memory, 0x5A, sizeof display->memory);
    model_spi_attach(model, SPI_DISPLAY, 10000000, 0);
}

static const struct event_type events[] = { { "oled save <text>", save }, { 0 } };

const struct model_type ssd1306_model = {
    .name = "ssd1306",
    .state_size = sizeof(struct ssd1306),
    .events = events,
    .create = create,
    .spi_byte = take_byte,
    .pins = watch_reset,
};
