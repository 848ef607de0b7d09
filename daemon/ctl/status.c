/* `packgatectl status` and `cells`: two views of one answer. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/ctl/client.h"
#include "daemon/ctl/tables.h"
#include "daemon/json_member.h"

static void print_heading(const cJSON *pack)
{
    const char *name = json_text(pack, "name"), *label = json_text(pack, "label");

    printf(strcmp(name, label) == 0 ? "%s: " : "%s (%s): ", name, label);
    if (json_is_true(cJSON_GetObjectItem(pack, "state"), "online"))
        puts("online");
    else if (cJSON_IsNumber(cJSON_GetObjectItem(pack, "age_s")))
        printf("OFFLINE, last heard %.0f s ago\n", json_number(pack, "age_s"));
    else
        puts("OFFLINE, never heard");
}

static void print_bus(const cJSON *bus)
{
    if (!*json_text(bus, "interface"))
        return; /* a bank with no inverter */
    print_row("bus", "%s", json_text(bus, "detail"));
    print_row("frames", "%.0f received, %.0f sent, %.0f lost, %.0f not sent", json_number(bus, "received"),
              json_number(bus, "sent"), json_number(bus, "receive_dropped") + json_number(bus, "malformed"),
              json_number(bus, "send_dropped"));
    if (*json_text(bus, "state"))
        print_row("controller", "%s at %.0f bit/s, bus-off %.0f times", json_text(bus, "state"),
                  json_number(bus, "bitrate"), json_number(bus, "bus_off"));
    if (cJSON_IsNumber(cJSON_GetObjectItem(bus, "tx_errors")))
        print_row("error counters", "%.0f sending, %.0f receiving", json_number(bus, "tx_errors"),
                  json_number(bus, "rx_errors"));
}

static void print_status(const cJSON *pack)
{
    const char *name = json_text(pack, "name");

    print_state_table(cJSON_GetObjectItem(pack, "state"));
    putchar('\n');
    print_bus(cJSON_GetObjectItem(pack, "bus"));
    for (const cJSON *link = json_first(pack, "links"); link; link = link->next)
        print_row(link->string, "%s", without_pack_name(json_text(link, "detail"), name));
}

static void print_cells(const cJSON *pack)
{
    print_modules_table(cJSON_GetObjectItem(pack, "modules"));
}

static int show(const struct ctl_options *options, int argc, char **argv, void (*print)(const cJSON *pack),
                const char *const *left_out)
{
    cJSON *answer;
    int status = ctl_ask_about_pack(options, "status", argc, argv, &answer);

    for (cJSON *pack = json_first(answer, "packs"); pack; pack = pack->next) {
        if (!options->json) {
            print_heading(pack);
            print(pack);
            fputs(pack->next ? "\n" : "", stdout);
        }
        for (const char *const *key = left_out; *key; key++)
            cJSON_DeleteItemFromObject(pack, *key);
    }
    if (status == EXIT_SUCCESS && options->json)
        status = ctl_print_json(answer);
    cJSON_Delete(answer);
    return status;
}

int ctl_status(const struct ctl_options *options, int argc, char **argv)
{
    return show(options, argc, argv, print_status, (const char *const[]){ "modules", NULL });
}

int ctl_cells(const struct ctl_options *options, int argc, char **argv)
{
    return show(options, argc, argv, print_cells, (const char *const[]){ "state", "bus", "links", NULL });
}
