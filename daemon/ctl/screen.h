#pragma once

#include <cjson/cJSON.h>
#include <stdio.h>

/* One pack of a status answer in a few lines, with its cells as bars that fit `columns`. */
void screen_print_pack(const cJSON *pack, int columns, FILE *out);
