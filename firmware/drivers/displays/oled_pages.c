#include "firmware/drivers/displays/oled_pages.h"

#include <string.h>

#include "common/faults.h"
#include "common/roles.h"
#include "common/text_format.h"
#include "firmware/drivers/displays/font.h"

#define DEGREES "%1^C"
#define VOLTS "%3V"

static void put(char *buffer, size_t size, const char *string)
{
    struct text text = text_in(buffer, size);

    text_add(&text, string);
}

/* Returns the value's text, still empty. */
static struct text label(struct oled_half *half, const char *upper, const char *lower)
{
    put(half->lines[0], sizeof half->lines[0], upper);
    put(half->lines[1], sizeof half->lines[1], lower);
    return text_in(half->value, sizeof half->value);
}

static void number(struct oled_half *half, const char *upper, const char *lower, const char *format,
                   int32_t value)
{
    struct text text = label(half, upper, lower);

    text_format(&text, known(value) ? format : "?", value);
}

static void word(struct oled_half *half, const char *upper, const char *value)
{
    struct text text = label(half, upper, "");

    text_add(&text, value);
}

static void letters(struct oled_half *half, const char *lower, uint16_t set)
{
    struct text text = label(half, "faults", lower);

    evcc_add_letters(&text, set);
}

static bool compose_causes(const struct limits *limits, struct oled_half halves[2])
{
    label(&halves[0], limits->charge_ma ? "may charge" : "no charge",
          limits->charge_ma ? "" : cause_name(limits->charge_cause));
    label(&halves[1], limits->discharge_ma ? "may drive" : "no drive",
          limits->discharge_ma ? "" : cause_name(limits->discharge_cause));
    return limits->charge_ma == 0 || limits->discharge_ma == 0;
}

bool oled_compose(unsigned page, const struct pack_report *report, const struct evcc_history *history,
                  struct oled_half ret_halves[2])
{
    struct oled_half *top = &ret_halves[0], *bottom = &ret_halves[1];

    memset(ret_halves, 0, 2 * sizeof *ret_halves);
    switch (page) {
    case 0:
        number(top, "pack", "", "%1V", scaled_down(report->voltage_mv, 100));
        number(bottom, "mean", "temp", DEGREES, report->temperature_dc);
        return true;
    case 1:
        number(top, "lowest", "cell", VOLTS, report->cell_min_mv);
        number(bottom, "highest", "cell", VOLTS, report->cell_max_mv);
        return true;
    case 2:
        number(top, "record", "low", VOLTS, history->cell_min_mv);
        number(bottom, "record", "high", VOLTS, history->cell_max_mv);
        return true;
    case 3:
        number(top, "cell", "spread", VOLTS, known_difference(report->cell_max_mv, report->cell_min_mv));
        number(bottom, "record", "temp", DEGREES, history->hottest_dc);
        return true;
    case 4:
        word(top, "state", choice_name(state_names, report->state));
        number(bottom, "12V", "battery", "%1V", scaled_down(report->supply_mv, 100));
        return true;
    case 5:
        word(top, PACKGATE_VERSION, "packgate");
        number(bottom, "charge", "", "%0%%", scaled_down(report->soc_cpct, 100));
        return true;
    case 6:
        letters(top, "now", history->active);
        letters(bottom, "seen", history->sticky);
        return history->sticky != 0;
    default:
        return compose_causes(&report->limits, ret_halves);
    }
}

/* The low four dots, each twice as tall. */
static uint8_t doubled(unsigned dots)
{
    return (uint8_t)((dots & 1) * 3 | (dots & 2) * 6 | (dots & 4) * 12 | (dots & 8) * 24);
}

void oled_draw(const struct oled_half halves[2], unsigned row, unsigned x, uint8_t *ret_columns,
               unsigned count)
{
    const struct oled_half *half = &halves[row / 2];
    const char *line = half->lines[row % 2];
    const size_t length = strlen(half->value);
    const size_t label_length = strlen(half->lines[0]);
    /* A value that would run into its label is drawn narrow. */
    const size_t stretch = (label_length + 2 * length) * FONT_PITCH <= OLED_WIDTH ? 2 : 1;
    const size_t value_x = OLED_WIDTH - length * FONT_PITCH * stretch;

    for (; count > 0; count--, x++) {
        if (x < value_x) {
            *ret_columns++ = font_column(line[x / FONT_PITCH], x % FONT_PITCH);
        } else {
            const unsigned column = (unsigned)((x - value_x) / stretch);

            *ret_columns++ = doubled(
                (unsigned)font_column(half->value[column / FONT_PITCH], column % FONT_PITCH) >> row % 2 * 4);
        }
    }
}
