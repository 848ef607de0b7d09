#include "daemon/commissioning/starter.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "daemon/json_member.h"

#define UNKNOWN_IDS_SHOWN 16

static const cJSON *find_kind(const cJSON *device, const char *kind)
{
    while (device && strcmp(json_text(device, "kind"), kind) != 0)
        device = device->next;
    return device;
}

static void print_findings(const cJSON *survey, FILE *out)
{
    const cJSON *unknown = cJSON_GetObjectItem(survey, "unknown_ids");
    const int count = cJSON_GetArraySize(unknown);

    fprintf(out, "; packgatectl scan heard %.0f frames:\n", json_number(survey, "frames"));
    for (const cJSON *device = json_first(survey, "devices"); device; device = device->next)
        fprintf(out, ";   %s\n", json_text(device, "text"));
    if (!count)
        return;
    fputs(";   IDs that it does not know:", out);
    for (int i = 0; i < count && i < UNKNOWN_IDS_SHOWN; i++)
        fprintf(out, " %s", cJSON_GetArrayItem(unknown, i)->valuestring);
    fprintf(out, count > UNKNOWN_IDS_SHOWN ? " and %d more\n" : "\n", count - UNKNOWN_IDS_SHOWN);
}

static void print_pack(const cJSON *survey, const char *interface, FILE *out)
{
    const double bitrate = json_number(cJSON_GetObjectItem(survey, "bus"), "bitrate");
    const cJSON *devices = json_first(survey, "devices"), *port = find_kind(devices, "gateway");

    fprintf(out, "\n[pack.main]\ninterface = %s\n", interface);
    /* The kernel reports the rate that its clock could make. */
    if (bitrate >= 10000)
        fprintf(out, "; Brings the link up at each start. Leave it out on a GX.\nbitrate = %.0f\n",
                round(bitrate / 1000) * 1000);
    if (find_kind(devices, "battery") && !find_kind(devices, "inverter"))
        fputs("; No inverter was heard. Some batteries stop sending without one.\n;keep_alive = yes\n", out);
    if (port)
        fputs("; A gateway forgets these at each reset. Unless something else sets them, let the daemon.\n",
              out);
    for (; port; port = find_kind(port->next, "gateway"))
        fprintf(out, ";gateway_%s_modules = %.0f\n", json_text(port, "name"), json_number(port, "count"));
}

static void print_settings(const cJSON *devices, FILE *out)
{
    const cJSON *modules = find_kind(devices, "modules"), *sensor = find_kind(devices, "current_sensor");
    const cJSON *charger = find_kind(devices, "charger");

    if (find_kind(devices, "controller"))
        fputs("\n; Keys given here are enforced. For a controller that is set up, \"packgatectl dump\" "
              "prints them.\n"
              "[settings.main]\n",
              out);
    else if (modules)
        fputs("\n; The daemon does not read modules itself. They need a packgate controller, and then:\n"
              ";[settings.main]\n",
              out);
    else
        return;
    fprintf(out, ";modules = %s\n", json_text(modules, "name"));
    fprintf(out, modules ? ";module_count = %.0f\n" : ";module_count =\n", json_number(modules, "count"));
    fputs(";cells_in_series =\n;capacity_ah =\n;chemistry =\n;mode =\n", out);
    fprintf(out, ";current_sensor = %s\n", json_text(sensor, "name"));
    if (charger)
        fprintf(out, ";charger = %s\n", json_text(charger, "name"));
}

void starter_print(const cJSON *survey, const char *interface, FILE *out)
{
    print_findings(survey, out);
    print_pack(survey, interface, out);
    print_settings(json_first(survey, "devices"), out);
    fputs("\n[web]\nlisten = 127.0.0.1:8080\n\n;[mqtt]\n;host = localhost\n\n; On a GX:\n;[dbus]\n;bus = "
          "system\n",
          out);
}
