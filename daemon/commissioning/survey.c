#include "daemon/commissioning/survey.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/gateway/command.h"
#include "common/link/protocol.h"
#include "daemon/pack/model.h"

#define IDS_MAX 1024
#define EXT CAN_MSG_EXTENDED

struct seen {
    uint32_t id;
    uint8_t length;
    bool claimed;  /* by a signature */
    bool modelled; /* by the pack model */
};

struct survey {
    struct pack_model *model;
    uint64_t frames, now_ms;
    size_t count;
    struct seen seen[IDS_MAX]; /* by rising ID */
    struct pack_modules modules;
};

/* A unit at address A is there if every one of `frames` is, with its ID raised by A times `stride`. Makers
 * share IDs, so the first row to match takes all that its device `owns`. */
static const struct signature {
    const char *kind, *name, *text;
    unsigned addresses, stride;
    struct {
        uint32_t id;
        uint8_t length; /* 0 for any */
    } frames[3];
    struct {
        uint32_t first, last;
    } owns[3];
} signatures[] = {
    /* clang-format off */
    { "modules", "bmw-i3", "BMW i3 modules", 15, 1, { { 0x120, 0 }, { 0x130, 0 }, { 0x140, 0 } },
      { { 0x080, 0x08E }, { 0x100, 0x17E }, { 0x1C0, 0x1DE } } },
    { "modules", "vw", "VW modules", 16, 4, { { 0x1B0, 8 }, { 0x1B1, 8 } },
      { { 0x0BA, 0x0BA }, { 0x1B0, 0x1EF }, { EXT | 0x1A555400, EXT | 0x1A5554FF } } },
    { "modules", "volt", "Chevrolet Volt module circuits", 15, 1, { { 0x460, 0 }, { 0x7E0, 0 } },
      { { 0x200, 0x200 }, { 0x460, 0x47E }, { 0x7E0, 0x7EE } } },
    { "charger", "brusa", "Brusa NLG5 charger", 2, 0x20, { { 0x610, 0 }, { 0x611, 8 } },
      { { 0x610, 0x618 }, { 0x630, 0x638 } } },
    { "modules", "outlander or imiev", "Mitsubishi modules", 12, 16, { { 0x611, 8 }, { 0x612, 8 } },
      { { 0x3C3, 0x3C3 }, { 0x611, 0x6C4 } } },
    { "charger", "eltek", "Eltek charger", 16, 16, { { 0x305, 8 }, { 0x306, 7 } }, { { 0x2FF, 0x308 } } },
    { "charger", "elcon", "Elcon or TC charger", 5, 1, { { EXT | 0x18FF50E5, 0 } },
      { { EXT | 0x1806E5F4, EXT | 0x1806E9F4 } } },
    { "charger", "volt", "Chevrolet Volt charger", 1, 0, { { 0x212, 0 } }, { { 0x266, 0x268 }, { 0x304, 0x30E } } },
    { "charger", "coda", "Commands for a Coda charger", 1, 0, { { 0x050, 8 } }, { { 0 } } },
    { "current_sensor", "cab300 or cab500", "LEM CAB current sensor", 3, 1, { { 0x3C0, 8 } }, { { 0 } } },
    { "current_sensor", "ivt-s", "Isabellenhütte IVT-S current sensor", 1, 0, { { 0x521, 6 } },
      { { 0x411, 0x411 }, { 0x511, 0x511 }, { 0x521, 0x528 } } },
    { "inverter", "low-voltage", "An inverter or a GX", 1, 0, { { 0x305, 0 } }, { { 0x305, 0x307 } } },
    { "inverter", "pylontech-hv", "An inverter that polls a Pylontech HV", 1, 0, { { EXT | 0x4200, 0 } }, { { 0 } } },
    /* clang-format on */
};

struct survey *survey_new(void)
{
    struct survey *survey = calloc(1, sizeof *survey);

    if (survey)
        survey->model = pack_model_new(&(struct pack_options){ 0 }, 0);
    if (survey && survey->model)
        return survey;
    free(survey);
    return NULL;
}

void survey_free(struct survey *survey)
{
    if (survey)
        pack_model_free(survey->model);
    free(survey);
}

/* Where this ID is, or belongs. */
static struct seen *locate(struct survey *survey, uint32_t id)
{
    struct seen *place = survey->seen;

    while (place < survey->seen + survey->count && place->id < id)
        place++;
    return place;
}

void survey_add(struct survey *survey, const struct can_msg *msg, uint64_t now_ms)
{
    const bool modelled = pack_model_receive(survey->model, msg, now_ms) != PACK_NEWS_NONE ||
                          (msg->id >= LINK_ID_COMMAND && msg->id <= LINK_ID_LAST);
    struct seen *place = locate(survey, msg->id), *end = survey->seen + survey->count;

    survey->frames++;
    survey->now_ms = now_ms;
    if (place == end || place->id != msg->id) {
        if (survey->count == IDS_MAX)
            return;
        memmove(place + 1, place, (size_t)(end - place) * sizeof *place);
        *place = (struct seen){ .id = msg->id };
        survey->count++;
    }
    place->length = msg->length;
    place->modelled |= modelled;
}

static void claim(struct survey *survey, uint32_t first, uint32_t last)
{
    for (struct seen *seen = locate(survey, first); seen < survey->seen + survey->count; seen++)
        seen->claimed |= last && seen->id <= last;
}

static bool take_unit(struct survey *survey, const struct signature *signature, uint32_t shift)
{
    size_t count = 0;

    for (; count < ARRAY_SIZE(signature->frames) && signature->frames[count].id; count++) {
        const uint32_t id = signature->frames[count].id + shift;
        const uint8_t length = signature->frames[count].length;
        const struct seen *seen = locate(survey, id);

        if (seen == survey->seen + survey->count || seen->id != id || seen->claimed ||
            (length && seen->length != length))
            return false;
    }
    while (count-- > 0)
        claim(survey, signature->frames[count].id + shift, signature->frames[count].id + shift);
    return true;
}

__attribute__((format(printf, 5, 6))) static void
add_device(cJSON *devices, const char *kind, const char *name, unsigned count, const char *format, ...)
{
    cJSON *device = cJSON_CreateObject();
    char text[200];
    va_list list;

    va_start(list, format);
    vsnprintf(text, sizeof text, format, list);
    va_end(list);
    cJSON_AddStringToObject(device, "kind", kind);
    cJSON_AddStringToObject(device, "name", name);
    cJSON_AddNumberToObject(device, "count", count);
    cJSON_AddStringToObject(device, "text", text);
    if (!cJSON_AddItemToArray(devices, device))
        cJSON_Delete(device);
}

static void add_matches(struct survey *survey, const struct signature *signature, cJSON *devices)
{
    unsigned count = 0;

    for (unsigned address = 0; address < signature->addresses; address++)
        count += take_unit(survey, signature, address * signature->stride);
    if (!count)
        return;
    for (size_t i = 0; i < ARRAY_SIZE(signature->owns); i++)
        claim(survey, signature->owns[i].first, signature->owns[i].last);
    add_device(devices, signature->kind, signature->name, count, count > 1 ? "%s: %u" : "%s", signature->text,
               count);
}

static void add_gateway(const struct survey *survey, cJSON *devices)
{
    for (unsigned port = 0; port < GATEWAY_COMMAND_PORTS; port++) {
        const char *name = port ? "port2" : "port1";
        struct pack_port header;

        if (pack_model_port(survey->model, port, &header))
            add_device(devices, "gateway", name, header.module_count,
                       "Battery Gateway, port %u: %s, with %d modules", port + 1,
                       gateway_status_names[header.status], header.module_count);
    }
}

/* BMW and VW modules use some of the IDs of a high-voltage battery. */
static bool has_pack_frames(const struct survey *survey)
{
    for (size_t i = 0; i < survey->count; i++)
        if (survey->seen[i].modelled && !survey->seen[i].claimed)
            return true;
    return false;
}

static void add_pack(struct survey *survey, cJSON *devices)
{
    struct pack_snapshot state;
    const struct telemetry *values = &state.values;

    pack_model_read(survey->model, survey->now_ms, &state, &survey->modules);
    const char *dialect = telemetry_text(values, READING_DIALECT),
               *maker = telemetry_text(values, READING_MANUFACTURER);
    const char *board = telemetry_text(values, READING_PRODUCT);

    if (state.controller.heard) {
        add_device(devices, "controller", board, 1, "packgate controller%s%s, in the state %s",
                   *board ? " on " : "", board, telemetry_text(values, READING_STATE));
        return;
    }
    if (*dialect && has_pack_frames(survey))
        add_device(devices, "battery", dialect, 1, "Battery in the dialect %s%s%s", dialect,
                   *maker ? ", named " : "", maker);
    add_gateway(survey, devices);
}

cJSON *survey_conclude(struct survey *survey)
{
    cJSON *json = cJSON_CreateObject();

    cJSON_AddNumberToObject(json, "frames", (double)survey->frames);
    cJSON *devices = cJSON_AddArrayToObject(json, "devices");
    cJSON *unknown = cJSON_AddArrayToObject(json, "unknown_ids");

    for (size_t i = 0; i < ARRAY_SIZE(signatures); i++)
        add_matches(survey, &signatures[i], devices);
    add_pack(survey, devices);
    for (const struct seen *seen = survey->seen; unknown && seen < survey->seen + survey->count; seen++) {
        char id[12];

        snprintf(id, sizeof id, "%0*" PRIX32, seen->id & EXT ? 8 : 3, seen->id & ~EXT);
        if (!seen->claimed && !seen->modelled)
            cJSON_AddItemToArray(unknown, cJSON_CreateString(id));
    }
    return json;
}
