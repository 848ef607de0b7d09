/* A Nextion display with SimpBMS's object names. Its objects forget on a page change, so all is resent. */
#include "common/text_format.h"
#include "firmware/drivers/device.h"
#include "firmware/drivers/displays/displays.h"
#include "firmware/drivers/displays/simpbms_state.h"

#define COMMAND_MS 50
#define STATUS_CHARS 15
#define ALTERNATE_MS 2048
#define END "\xFF\xFF\xFF"

/* clang-format off */
#define OBJECTS(X)                                                                                           \
    X(SOC, "soc") X(SOC_BAR, "soc1") X(CURRENT, "current") X(TEMPERATURE, "temp") X(COLDEST, "templow")      \
    X(HOTTEST, "temphigh") X(VOLTAGE, "volt") X(CELL_LOW, "lowcell") X(CELL_HIGH, "highcell")                \
    X(VERSION, "firm") X(SPREAD, "celldelta") X(BLEEDING, "cellbal")
enum object { OBJECTS(CHOICE_ENUM) STATUS, OBJECT_COUNT };
/* clang-format on */

struct nextion {
    uint32_t sent_ms;
    uint16_t shown; /* bits by enum object */
    uint8_t next;
};

/* 1.2.3 is 10203. */
static int32_t version_number(void)
{
    int32_t earlier = 0, part = 0;

    for (const char *at = PACKGATE_VERSION; *at == '.' || (*at >= '0' && *at <= '9'); at++) {
        if (*at == '.')
            earlier = (earlier + part) * 100;
        part = *at == '.' ? 0 : part * 10 + *at - '0';
    }
    return earlier + part;
}

static int32_t value_of(enum object object, const struct pack_report *report)
{
    switch (object) {
    case SOC:
    case SOC_BAR:
        return scaled_down(report->soc_cpct, 100);
    case CURRENT:
        return scaled_down(report->current_ma, 100);
    case TEMPERATURE:
        return scaled_down(report->temperature_dc, 10);
    case COLDEST:
        return scaled_down(report->temperature_min_dc, 10);
    case HOTTEST:
        return scaled_down(report->temperature_max_dc, 10);
    case VOLTAGE:
        return scaled_down(report->voltage_mv, 100);
    case CELL_LOW:
        return report->cell_min_mv;
    case CELL_HIGH:
        return report->cell_max_mv;
    case VERSION:
        return version_number();
    case SPREAD:
        return known_difference(report->cell_max_mv, report->cell_min_mv);
    default:
        return report->cells_bleeding;
    }
}

/* The state takes turns with the fault, if any, that holds a limit at zero. */
static void add_status(struct text *text, const struct pack_report *report, uint32_t now_ms)
{
    const struct limits *limits = &report->limits;
    const uint8_t cause =
        limits->discharge_cause >= CAUSE_FAULT(0) ? limits->discharge_cause : limits->charge_cause;
    char buffer[STATUS_CHARS + 1];
    struct text status = text_in(buffer, sizeof buffer);

    if (cause >= CAUSE_FAULT(0) && now_ms & ALTERNATE_MS)
        text_add(&status, cause_name(cause));
    else
        text_format(&status, " %s ",
                    report->state == STATE_RUNNING ? "Active"
                                                   : simpbms_state_name(simpbms_state_of(report->state)));
    text_format(text, "stat.txt=\"%s\"" END, buffer);
}

/* A number object cannot say "unknown", so it is hidden rather than left at its last value. */
static void add_number(struct text *text, struct nextion *nextion, const struct pack_report *report)
{
    const char *name = choice_name(OBJECTS(CHOICE_NAME), nextion->next);
    const int32_t value = value_of(nextion->next, report);
    const uint16_t bit = (uint16_t)(1U << nextion->next);

    if (known(value))
        text_format(text, "%s.val=%0" END, name, value);
    if (!known(value) || !(nextion->shown & bit))
        text_format(text, "vis %s,%0" END, name, known(value));
    nextion->shown = (uint16_t)(known(value) ? nextion->shown | bit : nextion->shown & ~bit);
}

static void nextion_start(struct device *device)
{
    (void)device;
    hal_serial_start(SERIAL_DISPLAY, 115200, false);
    /* Ends whatever a reset cut short. */
    hal_serial_write(SERIAL_DISPLAY, (const uint8_t *)END, sizeof END - 1);
}

static void nextion_write(struct device *device)
{
    struct nextion *nextion = device->state;
    char buffer[64];

    if (!period_due(&nextion->sent_ms, device->now_ms, COMMAND_MS) ||
        hal_serial_room(SERIAL_DISPLAY) < sizeof buffer)
        return;
    /* The replies only say that an object is on another page. */
    hal_serial_read(SERIAL_DISPLAY, (uint8_t *)buffer, sizeof buffer);

    struct text text = text_in(buffer, sizeof buffer);

    if (nextion->next == STATUS)
        add_status(&text, &device->decisions->report, device->now_ms);
    else
        add_number(&text, nextion, &device->decisions->report);
    hal_serial_write(SERIAL_DISPLAY, (const uint8_t *)buffer, text.length);
    nextion->next = (uint8_t)((nextion->next + 1U) % OBJECT_COUNT);
}

const struct driver *nextion_driver_for(const struct settings *settings, const struct board *board)
{
    static const struct driver driver = {
        .state_size = sizeof(struct nextion),
        .start = nextion_start,
        .write = nextion_write,
    };

    (void)board;
    return settings->display ? &driver : NULL;
}
