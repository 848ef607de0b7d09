/* teslaBMSBL's command line, which also reaches every setting by its key. */
#include "firmware/console/calendar.h"
#include "firmware/console/parts.h"

/* Cuts the first word off the line. It is empty at the end. */
static const char *next_word(char **line)
{
    while (**line == ' ' || **line == '=')
        ++*line;

    const char *word = *line;

    while (**line && **line != ' ' && **line != '=')
        ++*line;
    if (**line)
        *(*line)++ = '\0';
    return word;
}

static void run_set(struct console *console, char *line)
{
    struct settings wanted = console->controller->stored;
    const char *key = next_word(&line);

    do {
        const struct setting *setting = setting_by_key(key);

        if (!setting) {
            console_say(console, "Refused: no setting is called \"%s\"; see config\n", key);
            return;
        }
        if (!action_parse(console, setting, next_word(&line), &wanted))
            return;
        key = next_word(&line);
    } while (*key);
    action_apply(console, &wanted);
}

static void run_time(struct console *console, const char *word)
{
    const struct clock *clock = &console->controller->clock;
    uint32_t local_s;

    if (*word && !calendar_parse(word, &local_s)) {
        console_say(console, "Refused: give a date and time as 2025-12-31T23:59:00\n");
        return;
    }
    if (*word)
        controller_set_clock(console->controller, local_s - (uint32_t)(clock->utc_offset_min * 60),
                             clock->utc_offset_min);
    if (clock_local_s(clock))
        calendar_add(&console->out, clock_local_s(clock));
    else
        console_say(console, "The clock is not set");
    console_say(console, "\n");
}

/* clang-format off */
#define COMMANDS(X)                                                                                          \
    X(COMMAND_HELP,        "help",        "h",  "")                                                          \
    X(COMMAND_CONFIG,      "config",      "c",  " [PART OF A KEY]")                                          \
    X(COMMAND_SET,         "set",         "s",  " KEY VALUE [KEY VALUE ...]")                                \
    X(COMMAND_DEFAULTS,    "reset",       "re", ": default limits")                                          \
    X(COMMAND_TIME,        "time",        "t",  " [yyyy-mm-ddThh:mm:ss]")                                    \
    X(COMMAND_STATUS,      "status",      "1",  "")                                                          \
    X(COMMAND_GRAPH,       "graph",       "2",  "")                                                          \
    X(COMMAND_CSV,         "CSV",         "3",  "")                                                          \
    X(COMMAND_RESET_FAULT, "reset-fault", "f",  "")                                                          \
    X(COMMAND_START,       "start",       " ",  ": ends a stop")                                             \
    X(COMMAND_MENU,        "menu",        "m",  "")                                                          \
    X(COMMAND_REBOOT,      "reboot",      " ",  "")

#define CONSTANT(constant, name, short_name, help) constant,
#define NAMES(constant, name, short_name, help) name "\0" short_name "\0"
#define HELP(constant, name, short_name, help) short_name "\t" name help "\n"
enum command { COMMANDS(CONSTANT) };
/* clang-format on */

void command_run(struct console *console, char *line)
{
    const char *name = next_word(&line);
    const int32_t found = choice_find(COMMANDS(NAMES), name);

    console->touched = NULL;
    if (found < 0) {
        if (*name)
            console_say(console, "No command is called \"%s\"; see help\n", name);
        return;
    }
    switch ((enum command)(found / 2)) {
    case COMMAND_HELP:
        console_say(console, COMMANDS(HELP));
        break;
    case COMMAND_CONFIG:
        console->filter = next_word(&line);
        console_show(console, config_page);
        break;
    case COMMAND_SET:
        run_set(console, line);
        break;
    case COMMAND_DEFAULTS:
        action_ask_defaults(console);
        break;
    case COMMAND_TIME:
        run_time(console, next_word(&line));
        break;
    case COMMAND_STATUS:
        console_show(console, status_page);
        break;
    case COMMAND_GRAPH:
        console_show(console, graph_page);
        break;
    case COMMAND_CSV:
        console_show(console, csv_page);
        break;
    case COMMAND_RESET_FAULT:
        action_reset_faults(console);
        break;
    case COMMAND_START:
        controller_request(console->controller, LINK_REQUEST_STOP, UNKNOWN, 0);
        console_say(console, "Accepted\n");
        break;
    case COMMAND_MENU:
        console->menu = 0;
        console_enter(console, VIEW_MENU);
        break;
    case COMMAND_REBOOT:
        action_restart(console);
        break;
    }
}
