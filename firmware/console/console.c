/* Moves text to and from the port, and edits the line being typed. */
#include "firmware/console/parts.h"

#define SCREEN_MS 1000
#define STEPS_PER_CYCLE 4
#define KEYS_PER_CYCLE 32
#define BURST_MS 50 /* keys this close together were sent as one line, not typed */
#define SILENCE_MS 1000
#define ESCAPE '\033'
#define CONTROL_C '\003'
#define DELETE '\177'

void console_say(struct console *console, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    text_format_list(&console->out, format, arguments);
    va_end(arguments);
}

void console_show(struct console *console, console_page *page)
{
    console->page = page;
    console->step = 0;
}

static bool prompt_page(struct console *console, unsigned step)
{
    if (step == 0)
        console_say(console, "BMS> ");
    return false;
}

void console_enter(struct console *console, enum view view)
{
    static console_page *const pages[] = { screen_page, menu_page, prompt_page };

    console->view = (uint8_t)view;
    console->screen_ms = console->controller->now_ms;
    console_show(console, pages[view]);
}

void console_ask(struct console *console, enum question question)
{
    console->question = (uint8_t)question;
    console->asked_ms = console->controller->now_ms;
    if (question != QUESTION_VALUE)
        console_say(console, "\nType yes to go on: ");
}

static void clear_output(struct console *console)
{
    console->out = text_in(console->output, sizeof console->output);
    console->sent = 0;
}

/* True once all has gone. */
static bool flush(struct console *console)
{
    if (console->out.length == 0)
        return true;
    console->sent += hal_serial_write(SERIAL_CONSOLE, (const uint8_t *)console->output + console->sent,
                                      console->out.length - console->sent);
    if (console->sent < console->out.length)
        return false;
    clear_output(console);
    return true;
}

static void advance_page(struct console *console)
{
    console_page *page = console->page;

    if (page(console, console->step++))
        return;
    console_show(console, console->view == VIEW_COMMANDS && page != prompt_page ? prompt_page : NULL);
}

static void answer(struct console *console, enum question question, const char *word)
{
    if (question == QUESTION_VALUE && *word)
        action_set(console, console->editing, word);
    else if (!text_same_name(word, "yes"))
        console_say(console, "Nothing changed\n");
    else if (question == QUESTION_DEFAULTS)
        action_defaults(console);
    else
        output_check_toggle(console, true);
}

static void end_line(struct console *console)
{
    const enum question question = console->question;
    char *line = console->input;

    while (console->input_length > 0 && line[console->input_length - 1] == ' ')
        console->input_length--;
    line[console->input_length] = '\0';
    console->question = QUESTION_NONE;
    console_say(console, "\n");

    if (console->input_overflowed)
        console_say(console, "Line too long; nothing changed\n");
    else if (question)
        answer(console, question, line);
    else
        command_run(console, line);
    console->input_length = 0;
    console->input_overflowed = false;
    if (!console->page && !console->question)
        console_enter(console, console->view);
}

static bool came_with_question(const struct console *console)
{
    return console->question && console->key_ms - console->asked_ms <= BURST_MS;
}

static void edit_line(struct console *console, char key)
{
    if (key == '\r') {
        /* A terminal that sends whole lines ends the key that asked with a return, too. */
        if (console->input_length > 0 || !came_with_question(console))
            end_line(console);
    } else if (key == CONTROL_C) {
        console->input_length = 0;
        console->input_overflowed = false;
        end_line(console);
    } else if (key == '\b' || key == DELETE) {
        if (console->input_length > 0) {
            console->input_length--;
            console_say(console, "\b \b");
        }
    } else if (console->input_length == CONSOLE_INPUT_MAX) {
        console->input_overflowed = true;
    } else if (key != ' ' || console->input_length > 0) {
        /* Dropping a stray byte could join two digits into another number, so it spoils the word. */
        if (key < ' ' || key > '~')
            key = '?';
        console->input[console->input_length++] = key;
        text_add_char(&console->out, key);
    }
}

/* The arrow keys send ESC [ and a letter, which a menu must not take for a choice. */
static bool swallow_escape(struct console *console, char key)
{
    enum {
        OUTSIDE,
        AFTER_ESCAPE,
        IN_SEQUENCE
    };
    const uint8_t before = console->escape;

    if (key == ESCAPE)
        console->escape = AFTER_ESCAPE;
    else if (before == AFTER_ESCAPE)
        console->escape = key == '[' || key == 'O' ? IN_SEQUENCE : OUTSIDE;
    else if (key < '0' || key > '?')
        console->escape = OUTSIDE;
    return before == IN_SEQUENCE || console->escape != OUTSIDE;
}

static void take_key(struct console *console, char key)
{
    const bool second_of_pair = key == '\n' && console->after_return;

    console->after_return = key == '\r';
    console->key_ms = console->controller->now_ms;
    if (second_of_pair || swallow_escape(console, key))
        return;
    if (key == '\n')
        key = '\r';
    if (key == '\t')
        key = ' ';

    if (console->skipping) {
        console->skipping = key != '\r';
    } else if (console->question || console->view == VIEW_COMMANDS) {
        edit_line(console, key);
    } else if (console->view == VIEW_MENU) {
        menu_key(console, key);
    } else if (key == 's') {
        console->menu = 0;
        console_enter(console, VIEW_MENU);
    }
}

/* Keys wait in the port until the last answer has gone, so that no answer is cut short. */
static void take_keys(struct console *console)
{
    uint8_t key;

    for (unsigned i = 0; i < KEYS_PER_CYCLE; i++) {
        if ((console->page && console->view != VIEW_SCREEN) || !flush(console))
            return;
        if (hal_serial_read(SERIAL_CONSOLE, &key, 1) == 0) {
            console->skipping = false;
            break;
        }
        take_key(console, (char)key);
    }
    /* SimpBMS takes "1 4100" with no line ending. A value typed by hand waits for its return. */
    if (console->question == QUESTION_VALUE && console->input_length > 0 && came_with_question(console) &&
        console->controller->now_ms - console->key_ms >= SILENCE_MS)
        end_line(console);
}

/* Whoever comes next finds no half-typed line, and nothing runs unwatched. */
static void forget_session(struct console *console)
{
    if (debug_on(console, DEBUG_OUTPUTS))
        controller_end_output_check(console->controller);
    console->debug = console->input_length = console->escape = 0;
    console->question = QUESTION_NONE;
    console->input_overflowed = false;
    console->touched = NULL;
    clear_output(console);
}

static void greet(struct console *console)
{
    const struct controller *controller = console->controller;
    const bool commands = controller->board->id == BOARD_TESLABMSBL || controller->stored.mode == MODE_EVCC;

    console_say(console, "packgate " PACKGATE_VERSION " on %s. %s\n", controller->board->name,
                commands ? "Type help" : "Send s for the menu");
    console_enter(console, commands ? VIEW_COMMANDS : VIEW_SCREEN);
}

void console_start(struct console *console, struct controller *controller)
{
    *console = (struct console){ .controller = controller };
    clear_output(console);
    evcc_history_start(&console->history);
    hal_serial_start(SERIAL_CONSOLE, 115200, false);
}

void console_step(struct console *console, struct controller *controller)
{
    evcc_history_step(&console->history, &controller->decisions.report, controller->clock.uptime_s);
    if (hal_console_attached() != console->attached) {
        console->attached = !console->attached;
        forget_session(console);
        if (console->attached)
            greet(console);
    }
    if (!console->attached) {
        /* The rest of what was sent would be taken for menu keys when somebody next attaches. */
        hal_serial_read(SERIAL_CONSOLE, (uint8_t *)console->input, sizeof console->input);
        return;
    }

    output_check_step(console);
    take_keys(console);
    if (console->view == VIEW_SCREEN && !console->page &&
        period_due(&console->screen_ms, controller->now_ms, SCREEN_MS))
        console_show(console, screen_page);
    for (unsigned i = 0; flush(console) && console->page && i < STEPS_PER_CYCLE; i++)
        advance_page(console);
}
