#pragma once

#include <stdbool.h>

/* Well-formed UTF-8 that D-Bus, MQTT and a terminal all take as text: no control codes or non-characters. */
bool utf8_printable(const char *text);
