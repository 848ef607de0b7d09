/* `packgatectl why`; and `reset-fault`, `stop` and `start`, which end by saying the same. */
#include <stdio.h>
#include <stdlib.h>

#include "daemon/ctl/client.h"
#include "daemon/json_member.h"

static void print_finding(const char *lead, const cJSON *finding)
{
    if (!*json_text(finding, "text"))
        return;
    printf("%s%s\n", lead, json_text(finding, "text"));
    if (*json_text(finding, "remedy"))
        printf("    %s\n", json_text(finding, "remedy"));
    if (json_is_true(finding, "latched"))
        puts("    It is latched: \"packgatectl reset-fault\" clears it once its cause has gone.");
}

static void print_why(const cJSON *answer)
{
    const cJSON *settings = cJSON_GetObjectItem(answer, "settings");

    printf("%s: %s\n", json_text(answer, "pack"), json_text(answer, "summary"));
    print_finding("", cJSON_GetObjectItem(answer, "charge"));
    print_finding("", cJSON_GetObjectItem(answer, "discharge"));
    for (const cJSON *fault = json_first(answer, "faults"); fault; fault = fault->next)
        print_finding(json_is_true(fault, "warning") ? "Warning " : "Fault ", fault);
    if (cJSON_GetArraySize(cJSON_GetObjectItem(settings, "refused")) > 0)
        printf("The ini file is not in force. %s\n", json_text(settings, "detail"));
}

static int ask(const struct ctl_options *options, int argc, char **argv, bool latches_must_be_gone)
{
    cJSON *answer;
    int status = ctl_ask_about_pack(options, argv[0], argc, argv, &answer);

    if (status == EXIT_SUCCESS && options->json)
        status = ctl_print_json(answer);
    else if (status == EXIT_SUCCESS)
        print_why(answer);
    for (const cJSON *fault = json_first(answer, "faults"); fault && latches_must_be_gone;
         fault = fault->next) {
        if (json_is_true(fault, "latched")) {
            fprintf(stderr, "packgatectl: %s stays: its cause has not gone\n", json_text(fault, "name"));
            status = EXIT_FAILURE;
        }
    }
    cJSON_Delete(answer);
    return status;
}

int ctl_why(const struct ctl_options *options, int argc, char **argv)
{
    return ask(options, argc, argv, false);
}

int ctl_reset_fault(const struct ctl_options *options, int argc, char **argv)
{
    return ask(options, argc, argv, true);
}
