/* What the console's files share. */
#pragma once

#include "common/text_format.h"
#include "firmware/app/controller.h"
#include "firmware/console/console.h"

enum view {
    VIEW_SCREEN,
    VIEW_MENU,
    VIEW_COMMANDS
};

/* What the line being typed is an answer to. */
enum question {
    QUESTION_NONE,
    QUESTION_VALUE,
    QUESTION_DEFAULTS,
    QUESTION_OUTPUT_CHECK
};

enum debug {
    DEBUG_CAN,
    DEBUG_CURRENT,
    DEBUG_OUTPUTS,
    DEBUG_INPUTS,
    DEBUG_GAUGES
};

static inline bool debug_on(const struct console *console, enum debug debug)
{
    return console->debug >> debug & 1;
}

/* console.c */
/* Formats as text_format() does. */
void console_say(struct console *console, const char *format, ...);
void console_show(struct console *console, console_page *page);
/* Shows that view's menu or prompt. */
void console_enter(struct console *console, enum view view);
void console_ask(struct console *console, enum question question);

/* screen.c */
console_page screen_page, faults_page;

/* reports.c */
console_page status_page, graph_page, csv_page, config_page;

/* menus.c */
console_page menu_page;
void menu_key(struct console *console, char key);

/* commands.c */
void command_run(struct console *console, char *line);

/* actions.c: each says what came of it. */
void say_setting(struct console *console, const struct setting *setting);
void say_allowed(struct console *console, const struct setting *setting);
void say_refusal(struct console *console, const char *before, struct refusal refusal);
bool action_parse(struct console *console, const struct setting *setting, const char *word,
                  struct settings *wanted);
void action_apply(struct console *console, const struct settings *wanted);
void action_set(struct console *console, const struct setting *setting, const char *word);
void action_ask_defaults(struct console *console);
void action_defaults(struct console *console);
void action_reset_faults(struct console *console);
void action_restart(struct console *console);

/* checks.c */
console_page zero_current_page;
void output_check_toggle(struct console *console, bool confirmed);
void output_check_step(struct console *console);
