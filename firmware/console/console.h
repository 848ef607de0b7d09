/*
 * The serial console: SimpBMS's screen and menus, and teslaBMSBL's command line. Pages are made a line at a
 * time, as the reader takes them, so a slow reader delays nothing else.
 */
#pragma once

#include "common/can_msg.h"
#include "common/settings/settings.h"
#include "firmware/core/decisions.h"
#include "firmware/core/evcc_history.h"

#define CONSOLE_LINE_MAX 384
#define CONSOLE_INPUT_MAX 128
#define CONSOLE_FRAMES 8

struct controller;
struct console;

/* Adds the text of one step of a page, which may be none. False after the last. */
typedef bool console_page(struct console *console, unsigned step, struct text *text);

struct console {
    struct controller *controller;
    bool attached;

    uint8_t view; /* enum view */
    console_page *page;
    unsigned step;
    char output[CONSOLE_LINE_MAX];
    struct text out;
    size_t sent;
    uint32_t screen_ms;

    char input[CONSOLE_INPUT_MAX + 1];
    uint8_t input_length;
    bool input_overflowed, after_return;
    uint8_t escape;                /* how far into a terminal's escape sequence */
    uint32_t asked_ms, key_ms;     /* when the question was put, and the last key came */
    uint8_t question;              /* enum question */
    const struct setting *editing; /* what QUESTION_VALUE is about */

    uint8_t debug; /* bits by enum debug */
    bool check_confirmed;
    uint32_t check_ms;
    const struct setting *gauge_point; /* the calibration point that its gauge is held at */
    struct can_msg frames[CONSOLE_FRAMES];
    uint8_t frame_count;

    uint32_t uptime_s, second_ms;
    struct evcc_history history;
};

void console_start(struct console *console, struct controller *controller);
/* Once a cycle. */
void console_step(struct console *console, struct controller *controller);
/* Once a cycle, between the core's step and the writing of outputs. It moves only the gauges' needles. */
void console_move_gauges(const struct console *console, struct decisions *decisions);
/* Each frame received, for the debug menu. */
void console_show_frame(struct console *console, const struct can_msg *msg);
