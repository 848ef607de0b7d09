/* What the TeensyView shows, and how it is drawn. There is no frame buffer: columns are worked out as sent.
 */
#pragma once

#include "firmware/core/modes/evcc_history.h"

#define OLED_WIDTH 128
#define OLED_ROWS 4 /* of 8 dots */
#define OLED_PAGES 8

/* The upper or lower half: two small lines from the left, and a large value at the right. */
struct oled_half {
    char lines[2][22];
    char value[15];
};

/* False if that page has nothing to say now. */
bool oled_compose(unsigned page, const struct pack_report *report, const struct evcc_history *history,
                  struct oled_half ret_halves[2]);
/* `count` columns of one row, from `x`. */
void oled_draw(const struct oled_half halves[2], unsigned row, unsigned x, uint8_t *ret_columns,
               unsigned count);
