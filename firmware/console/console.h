/*
 * The serial console: SimpBMS's screen and menus, and teslaBMSBL's command line. Pages are made a line at a
 * time, as the reader takes them, so a slow reader delays nothing else.
 */
#pragma once

#include "common/can_msg.h"
#include "common/settings/settings.h"
#include "firmware/core/decisions.h"
#include "firmware/core/modes/evcc_history.h"
#include "firmware/drivers/current/zero.h"

#define CONSOLE_LINE_MAX 384
#define CONSOLE_INPUT_MAX 128

struct controller;
struct console;

/* Says one step of a page, which may be nothing. False once the page has ended. */
typedef bool console_page(struct console *console, unsigned step);

struct console {
    struct controller *controller;
    bool attached;

    uint8_t view; /* enum view */
    uint8_t menu; /* which one, in VIEW_MENU */
    console_page *page;
    unsigned step;
    char output[CONSOLE_LINE_MAX];
    struct text out;
    size_t sent;
    uint32_t screen_ms;

    char input[CONSOLE_INPUT_MAX + 1];
    const char *filter; /* in `input`: the part of a key that the config command asked for */
    uint8_t input_length;
    bool input_overflowed, after_return;
    bool skipping;  /* what came with an unknown key was its value, and must not be taken for more keys */
    uint8_t escape; /* how far into a terminal's escape sequence */
    uint32_t asked_ms, key_ms;     /* when the question was put, and the last key came */
    uint8_t question;              /* enum question */
    const struct setting *editing; /* what QUESTION_VALUE is about */

    uint8_t debug; /* bits by enum debug */
    bool check_confirmed;
    uint8_t check_step;
    uint32_t check_ms;
    const struct setting *touched; /* last edited. If it is a calibration point, its gauge is held there */

    struct current_zero zero;
    uint32_t zero_ms; /* when it last stepped */
    struct evcc_history history;
};

void console_start(struct console *console, struct controller *controller);
/* Once a cycle. */
void console_step(struct console *console, struct controller *controller);
/* Once a cycle, between the core's step and the writing of outputs. It moves only the gauges' needles. */
void console_move_gauges(const struct console *console, struct decisions *decisions);
/* Each frame received, for the debug menu. */
void console_show_frame(struct console *console, const struct can_msg *msg);
