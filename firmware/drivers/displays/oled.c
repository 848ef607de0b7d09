/* SparkFun's TeensyView: an SSD1306 of 128 by 32 dots, on write-only SPI. */
#include <string.h>

#include "firmware/drivers/device.h"
#include "firmware/drivers/displays/displays.h"
#include "firmware/drivers/displays/oled_pages.h"

#define SPI_HZ 4000000
#define CHUNK_BYTES 64U /* a cycle: 128 us */
#define FRAME_BYTES (OLED_WIDTH * OLED_ROWS)
#define RESET_MS 20
#define REFRESH_MS 1000

enum phase {
    OLED_IN_RESET,
    OLED_WAKING,
    OLED_RUNNING
};

struct oled {
    struct evcc_history history;
    struct oled_half halves[2];
    uint32_t refreshed_ms, page_ms;
    uint16_t bytes_left; /* of the frame being sent */
    uint8_t phase, page;
};

static void send_commands(const uint8_t *commands, size_t count)
{
    hal_line_set(LINE_DISPLAY_DATA, false);
    hal_spi_transfer(SPI_DISPLAY, commands, NULL, count);
}

/* The set-up goes before every frame, since a display that noise has upset cannot say so. */
static void begin_frame(struct oled *oled)
{
    static const uint8_t setup[] = {
        0xD5, 0x80, 0xA8, 0x1F, 0xD3, 0x00, 0x40,       /* clock, 32 lines, no offset */
        0x8D, 0x14, 0xA1, 0xC8, 0xDA, 0x02,             /* charge pump, and the panel's wiring */
        0x81, 0x8F, 0xD9, 0xF1, 0xDB, 0x40,             /* contrast and drive */
        0xA4, 0xA6,                                     /* show the memory, not inverted */
        0x20, 0x00, 0x21, 0x00, 0x7F, 0x22, 0x00, 0x03, /* fill row after row, from the top left */
    };

    send_commands(setup, sizeof setup);
    oled->bytes_left = FRAME_BYTES;
}

static void send_chunk(struct oled *oled)
{
    static const uint8_t display_on = 0xAF;
    const unsigned offset = FRAME_BYTES - (unsigned)oled->bytes_left;
    uint8_t columns[CHUNK_BYTES];

    oled_draw(oled->halves, offset / OLED_WIDTH, offset % OLED_WIDTH, columns, CHUNK_BYTES);
    hal_line_set(LINE_DISPLAY_DATA, true);
    hal_spi_transfer(SPI_DISPLAY, columns, NULL, CHUNK_BYTES);
    oled->bytes_left = (uint16_t)(oled->bytes_left - CHUNK_BYTES);
    /* Only now, because its memory starts full of noise. */
    if (oled->bytes_left == 0)
        send_commands(&display_on, 1);
}

static void refresh(struct device *device)
{
    struct oled *oled = device->state;
    struct oled_half halves[2];
    bool turn = period_due(&oled->page_ms, device->now_ms, (uint32_t)device->settings->display_page_s * 1000);

    do {
        oled->page = (uint8_t)((oled->page + (turn ? 1U : 0U)) % OLED_PAGES);
        turn = !oled_compose(oled->page, &device->decisions->report, &oled->history, halves);
    } while (turn);
    if (memcmp(halves, oled->halves, sizeof halves) == 0)
        return;
    memcpy(oled->halves, halves, sizeof halves);
    begin_frame(oled);
}

static void oled_start(struct device *device)
{
    struct oled *oled = device->state;

    evcc_history_start(&oled->history);
    oled->refreshed_ms = oled->page_ms = device->now_ms;
    hal_spi_start(SPI_DISPLAY, SPI_HZ, 0, false);
    hal_line_set(LINE_DISPLAY_RESET, true);
}

static void oled_write(struct device *device)
{
    struct oled *oled = device->state;

    evcc_history_step(&oled->history, &device->decisions->report, 0);
    if (oled->bytes_left > 0) {
        send_chunk(oled);
    } else if (oled->phase == OLED_RUNNING) {
        if (period_due(&oled->refreshed_ms, device->now_ms, REFRESH_MS))
            refresh(device);
    } else if (period_due(&oled->refreshed_ms, device->now_ms, RESET_MS)) {
        hal_line_set(LINE_DISPLAY_RESET, false);
        if (++oled->phase == OLED_RUNNING)
            refresh(device);
    }
}

/* Left alone, the display would go on showing its last readings. */
static void oled_blank(struct device *device)
{
    (void)device;
    hal_line_set(LINE_DISPLAY_RESET, true);
}

const struct driver *oled_driver_for(const struct settings *settings, const struct board *board)
{
    static const struct driver driver = {
        .state_size = sizeof(struct oled),
        .start = oled_start,
        .write = oled_write,
    };
    static const struct driver blank = { .start = oled_blank };

    (void)board;
    return settings->display ? &driver : &blank;
}
