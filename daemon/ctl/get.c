/* `packgatectl get`, `set` and `dump`: a controller's settings, as lines of an ini file. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/ctl/client.h"
#include "daemon/json_member.h"

static void print_setting(const cJSON *setting)
{
    const char *value = json_text(setting, "value"), *effective = json_text(setting, "effective");

    if (!*value)
        printf("; %s is not set\n", setting->string);
    else if (*effective && strcmp(value, effective) != 0)
        printf("%s = %s ; now %s\n", setting->string, value, effective);
    else
        printf("%s = %s\n", setting->string, value);
}

static int print_answer(const struct ctl_options *options, const cJSON *answer, bool as_section)
{
    if (*json_text(answer, "invalid")) {
        fprintf(stderr, "packgatectl: %s\n", json_text(answer, "invalid"));
        return EXIT_USAGE;
    }
    if (options->json)
        return ctl_print_json(answer);
    if (as_section)
        printf("[settings.%s]\n", json_text(answer, "pack"));
    for (const cJSON *setting = json_first(answer, "settings"); setting; setting = setting->next)
        print_setting(setting);
    return EXIT_SUCCESS;
}

static int ask_with_words(const struct ctl_options *options, int argc, char **argv)
{
    cJSON *request = ctl_request(argv[0], NULL), *answer;

    cJSON_AddItemToObjectCS(request, "words",
                            cJSON_CreateStringArray((const char *const *)argv + 1, argc - 1));
    int status = ctl_ask(options, request, &answer);

    if (status == EXIT_SUCCESS)
        status = print_answer(options, answer, false);
    cJSON_Delete(answer);
    return status;
}

int ctl_get(const struct ctl_options *options, int argc, char **argv)
{
    return ask_with_words(options, argc, argv);
}

int ctl_set(const struct ctl_options *options, int argc, char **argv)
{
    if (argc > 1)
        return ask_with_words(options, argc, argv);
    fputs("Usage: packgatectl [-c FILE] [--json] set [PACK] KEY VALUE [KEY VALUE...]\n", stderr);
    return EXIT_USAGE;
}

int ctl_dump(const struct ctl_options *options, int argc, char **argv)
{
    cJSON *answer;
    int status = ctl_ask_about_pack(options, "get", argc, argv, &answer);

    if (status == EXIT_SUCCESS)
        status = print_answer(options, answer, true);
    cJSON_Delete(answer);
    return status;
}
