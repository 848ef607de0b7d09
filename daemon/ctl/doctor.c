/* packgatectl doctor: checks the chain from the ini file to each output, and says what to do where it breaks.
 */
#include <stdlib.h>
#include <string.h>

#include "daemon/commissioning/diagnosis.h"
#include "daemon/commissioning/listener.h"
#include "daemon/config/config.h"
#include "daemon/ctl/client.h"
#include "daemon/ctl/tables.h"
#include "daemon/json_member.h"

#define LISTEN_MS 2000

static const char *const verdict_names[] = { "ok", "warning", "problem" };

/* `pack` and `remedy` may be NULL. */
static void add(cJSON *checks, const char *pack, const char *subject, enum verdict verdict, const char *text,
                const char *remedy)
{
    cJSON *check = cJSON_CreateObject();

    cJSON_AddItemToObjectCS(check, "pack", pack ? cJSON_CreateString(pack) : cJSON_CreateNull());
    cJSON_AddStringToObject(check, "subject", subject);
    cJSON_AddStringToObject(check, "verdict", verdict_names[verdict]);
    cJSON_AddStringToObject(check, "text", pack ? without_pack_name(text, pack) : text);
    cJSON_AddItemToObjectCS(check, "remedy", remedy ? cJSON_CreateString(remedy) : cJSON_CreateNull());
    cJSON_AddItemToArray(checks, check);
}

/* The daemon filters its bus, and so cannot tell silence from other devices' frames. Returns whether any
 * came. */
static bool listen_and_check(cJSON *checks, const char *pack, const char *interface, const cJSON *daemons_bus)
{
    cJSON *survey = survey_bus(interface, LISTEN_MS);
    const bool traffic = json_number(survey, "frames") > 0;
    const struct diagnosis found =
        diagnose_bus(daemons_bus ? daemons_bus : cJSON_GetObjectItem(survey, "bus"), traffic, host_under(""));

    add(checks, pack, "bus", found.verdict, found.text, found.remedy);
    cJSON_Delete(survey);
    return traffic;
}

static void check_battery(cJSON *checks, const char *pack, const cJSON *state)
{
    const bool alarmed = cJSON_GetArraySize(cJSON_GetObjectItem(state, "alarms")) > 0;
    const int troubles = cJSON_GetArraySize(cJSON_GetObjectItem(state, "faults")) +
                         cJSON_GetArraySize(cJSON_GetObjectItem(state, "warnings"));

    if (strcmp(json_text(state, "state"), "unconfigured") == 0)
        add(checks, pack, "battery", VERDICT_PROBLEM, "the controller has no settings, and stays open",
            "Give it a [settings] section; the example ini files show the usual ones.");
    else if (alarmed || troubles)
        add(checks, pack, "battery", alarmed ? VERDICT_PROBLEM : VERDICT_WARNING,
            alarmed ? "online, with an alarm" : "online, with a warning", "\"packgatectl why\" explains it.");
    else
        add(checks, pack, "battery", VERDICT_OK, "online", NULL);
}

static void check_pack(cJSON *checks, const cJSON *pack)
{
    const cJSON *state = cJSON_GetObjectItem(pack, "state"), *bus = cJSON_GetObjectItem(pack, "bus");
    const char *name = json_text(pack, "name"), *interface = json_text(bus, "interface");

    if (json_is_true(state, "online")) {
        const struct diagnosis found = diagnose_bus(bus, json_number(bus, "received") > 0, host_under(""));

        if (*interface)
            add(checks, name, "bus", found.verdict, found.text, found.remedy);
        check_battery(checks, name, state);
    } else if (*interface && listen_and_check(checks, name, interface, bus)) {
        add(checks, name, "battery", VERDICT_PROBLEM, "the daemon hears no battery among the frames",
            "\"packgatectl scan INTERFACE\" names what is there. Modules need a controller to read them.");
    } else {
        add(checks, name, "battery", VERDICT_PROBLEM, "offline", NULL);
    }
    for (const cJSON *link = json_first(pack, "links"); link; link = link->next) {
        const struct diagnosis found = diagnose_link(link, host_under(""));

        add(checks, name, link->string, found.verdict, found.text, found.remedy);
    }
}

static void check_all(cJSON *checks, const struct ctl_options *options)
{
    const char *path = options->config_path ? options->config_path : PACKGATE_CONFIG_PATH;
    struct config *config = config_load(path, stderr);
    cJSON *status;

    add(checks, NULL, "ini file", config ? VERDICT_OK : VERDICT_PROBLEM, path,
        config ? NULL : "It cannot be used, for the reasons above. Reading it may need root.");
    if (ctl_ask(options, ctl_request("status", NULL), &status) == EXIT_SUCCESS) {
        add(checks, NULL, "daemon", VERDICT_OK, "running", NULL);
    } else {
        add(checks, NULL, "daemon", VERDICT_PROBLEM, "it does not answer, so its outputs cannot be checked",
            diagnosis_remedy("daemon", "", host_under("")));
        for (size_t i = 0; config && i < config->pack_count; i++)
            if (config->packs[i].bus.interface[0])
                listen_and_check(checks, config->packs[i].name, config->packs[i].bus.interface, NULL);
    }
    for (const cJSON *pack = json_first(status, "packs"); pack; pack = pack->next)
        check_pack(checks, pack);
    cJSON_Delete(status);
    free(config);
}

static void print_check(const cJSON *check)
{
    const char *pack = json_text(check, "pack"), *remedy = json_text(check, "remedy");

    printf("%-8s %s%s%s: %s\n", json_text(check, "verdict"), pack, *pack ? " " : "",
           json_text(check, "subject"), json_text(check, "text"));
    if (*remedy)
        printf("         -> %s\n", remedy);
}

int ctl_doctor(const struct ctl_options *options, int argc, char **argv)
{
    if (argc > 1) {
        fprintf(stderr, "Usage: packgatectl [-c FILE] [--json] %s\n", argv[0]);
        return EXIT_USAGE;
    }
    cJSON *report = cJSON_CreateObject(), *checks = cJSON_AddArrayToObject(report, "checks");
    bool healthy = checks != NULL;

    check_all(checks, options);
    for (const cJSON *check = cJSON_GetArrayItem(checks, 0); check; check = check->next) {
        healthy &= strcmp(json_text(check, "verdict"), verdict_names[VERDICT_PROBLEM]) != 0;
        if (!options->json)
            print_check(check);
    }
    if (options->json)
        healthy &= ctl_print_json(report) == EXIT_SUCCESS;
    cJSON_Delete(report);
    return healthy ? EXIT_SUCCESS : EXIT_FAILURE;
}
