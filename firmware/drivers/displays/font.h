/* Capitals and digits of 5 by 7 dots. */
#pragma once

#include <stdint.h>

#define FONT_PITCH 6

/* One column of a character, with bit 0 on top. Small letters are capitals, and all else is blank. */
uint8_t font_column(char character, unsigned column);
