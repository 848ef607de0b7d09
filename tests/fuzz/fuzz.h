/* What the fuzz targets share. Adding one is a file with a struct target, and a row in main.c. */
#pragma once

#include <cjson/cJSON.h>
#include <stdbool.h>
#include <stdio.h>

#include "common/can_msg.h"
#include "tests/fuzz/input.h"
#include "tests/fuzz/seeds.h"

struct target {
    const char *name;
    /* Once, before anything else. Optional. */
    void (*prepare)(void);
    /* Writes the inputs to start from, and the dictionary. */
    void (*seed)(struct seeds *seeds);
    void (*run)(struct input input);
};

extern const struct target frames_target, can_log_target, ini_target, scenario_target, daemon_target;
extern const struct target modules_target, link_target, console_target, store_target, update_target;

/* A property. Breaking one is a crash, so libFuzzer keeps the input. */
#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition))
_Noreturn void fuzz_fail(const char *file, int line, const char *condition);

/* Makes standard output and standard error go to memory, where these return what came since the last call. */
void capture_start(void);
const char *captured_output(void);
const char *captured_errors(void);

/* The path of a file in memory that now holds these bytes. Each `slot` is another file. */
#define FILE_SLOTS 2
const char *file_holding(unsigned slot, const void *bytes, size_t size);

/* UTF-8 with no control codes but line ends and tabs: safe for a terminal, JSON and D-Bus. */
bool is_clean_text(const char *text);
/* Prints it, requires UTF-8 that parses back to finite numbers, and deletes it. */
void require_json(cJSON *json);
void require_json_text(const char *text);
