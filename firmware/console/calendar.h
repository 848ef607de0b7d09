/* Times as yyyy-mm-ddThh:mm:ss, from 2000 to 2099. */
#pragma once

#include "common/text.h"

bool calendar_parse(const char *string, uint32_t *ret_time_s);
void calendar_add(struct text *text, uint32_t time_s);
