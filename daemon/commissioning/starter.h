#pragma once

#include <cjson/cJSON.h>
#include <stdio.h>

/* An ini file for what a survey found, with the findings as comments. Nothing that protects a pack is
 * guessed. */
void starter_print(const cJSON *survey, const char *interface, FILE *out);
