#pragma once

#include <stdbool.h>

/* Well-formed UTF-8 that D-Bus, MQTT and a terminal all take as text: no control codes or non-characters. */
bool utf8_printable(const char *text);

/* For messages that quote a file or a request, which must not be able to steer a terminal or break JSON. Text
 * that is not printable keeps only its ASCII, with "?" for each other byte. */
void utf8_make_printable(char *text);
