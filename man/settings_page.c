/* Copies scdoc source from its input, with the controller's settings table in place of the line @SETTINGS@.
 */
#include <stdio.h>
#include <string.h>

#include "common/settings/settings.h"

static void print_escaped(const char *text)
{
    for (; *text; text++) {
        if (strchr("\\*_", *text))
            putchar('\\');
        putchar(*text);
    }
}

static void print_setting(const struct setting *setting)
{
    char buffer[1024];
    struct text text = text_in(buffer, sizeof buffer);

    text_add(&text, setting_help(setting));
    text_add(&text, ". Allowed: ");
    setting_add_allowed(&text, setting);
    if (setting->flags & SETTING_REQUIRED) {
        text_add(&text, ". Required");
    } else {
        text_add(&text, ". Default: ");
        setting_add_value(&text, setting, setting->initial);
    }
    text_add(&text, setting->flags & SETTING_LIVE ? ". Live." : ".");
    putchar('*');
    print_escaped(setting->key);
    fputs("*\n\t", stdout);
    print_escaped(buffer);
    fputs("\n\n", stdout);
}

int main(void)
{
    char line[1024];

    while (fgets(line, sizeof line, stdin)) {
        if (strcmp(line, "@SETTINGS@\n") != 0) {
            fputs(line, stdout);
            continue;
        }
        for (size_t i = 0; i < SETTING_COUNT; i++)
            print_setting(&setting_table[i]);
    }
    return fflush(stdout) == 0 ? 0 : 1;
}
