/* What the menus and the command line both do. */
#include "firmware/console/parts.h"

void say_setting(struct console *console, const struct setting *setting)
{
    const struct controller *controller = console->controller;
    const int32_t stored = setting_get(&controller->stored, setting);
    const int32_t effective = controller->configured ? setting_get(&controller->effective, setting) : stored;

    console_say(console, "%s: ", setting->key);
    setting_add_value(&console->out, setting, known(stored) ? stored : effective);
    if (!known(stored) && known(effective))
        console_say(console, " (auto)");
}

void say_allowed(struct console *console, const struct setting *setting)
{
    console_say(console, " [");
    setting_add_allowed(&console->out, setting);
    console_say(console, "]");
}

void say_refusal(struct console *console, const char *before, struct refusal refusal)
{
    console_say(console, before);
    refusal_add_words(&console->out, refusal);
    console_say(console, "\n");
}

bool action_parse(struct console *console, const struct setting *setting, const char *word,
                  struct settings *wanted)
{
    int32_t value;

    if (setting_parse(setting, word, &value)) {
        console->touched = setting;
        return setting_put(wanted, setting, value);
    }
    console_say(console, "Refused: %s takes", setting->key);
    say_allowed(console, setting);
    console_say(console, "\n");
    return false;
}

void action_apply(struct console *console, const struct settings *wanted)
{
    struct controller *controller = console->controller;
    const struct refusal refusal = controller_apply(controller, wanted);

    if (!refusal.reason) {
        console_say(console, "Accepted\n");
    } else if (controller->configured) {
        say_refusal(console, "Refused: ", refusal);
    } else {
        /* A new controller gets its settings one by one, and they make no whole until the last. */
        controller_draft(controller, wanted, refusal);
        say_refusal(console, "Noted, but not yet stored: ", refusal);
    }
}

void action_set(struct console *console, const struct setting *setting, const char *word)
{
    struct settings wanted = console->controller->stored;

    if (action_parse(console, setting, word, &wanted))
        action_apply(console, &wanted);
}

void action_ask_defaults(struct console *console)
{
    console_say(console, "Limits and tuning go back to their defaults. Pack, devices and wiring stay.");
    console_ask(console, QUESTION_DEFAULTS);
}

void action_defaults(struct console *console)
{
    struct settings wanted = console->controller->stored;

    for (const struct setting *setting = setting_table; setting < setting_table + SETTING_COUNT; setting++)
        if (setting->flags & SETTING_LIVE)
            setting_put(&wanted, setting, setting->initial);
    action_apply(console, &wanted);
}

void action_reset_faults(struct console *console)
{
    controller_reset_faults(console->controller);
    console_say(console, "Faults whose cause has gone are reset\n");
}

void action_restart(struct console *console)
{
    console_say(console, controller_restart(console->controller, false) ? "Restarting\n"
                                                                        : "Refused: the pack is connected\n");
}
