#include "daemon/pack/controller_view.h"

bool controller_view_urgent(const struct controller_view *before, const struct controller_view *now)
{
    const struct pack_report *a = &before->status.report, *b = &now->status.report;

    return before->online != now->online || a->state != b->state || a->outputs != b->outputs ||
           a->faults != b->faults || a->latched != b->latched;
}

bool controller_decides_itself(const struct controller_view *view)
{
    return view->pages & PAGE_BIT(PAGE_STATE) && view->status.report.state != STATE_GATEWAY;
}

void fault_add_name(struct text *text, unsigned id, uint16_t place)
{
    if (id < FAULT_COUNT) {
        text_add(text, fault_table[id].name);
        fault_add_place(text, (enum fault_id)id, place);
    } else {
        text_add(text, "fault_");
        text_add_fixed(text, (int32_t)id, 0);
    }
}

void controller_add_faults(struct text *text, const struct controller_view *view)
{
    const char *separator = "";

    if (view->faults_known && !view->status.report.faults)
        text_add(text, "none");
    for (unsigned id = 0; id < CONTROLLER_FAULTS_MAX; id++) {
        if (!(view->status.report.faults & FAULT_BIT(id)))
            continue;
        text_add(text, separator);
        fault_add_name(text, id, view->places[id]);
        separator = ", ";
    }
}

void fault_add_json(cJSON *object, const char *key, unsigned id, uint16_t place)
{
    const uint8_t kind = id < FAULT_COUNT && place != PLACE_NONE ? fault_table[id].place : PLACE_PACK;
    char buffer[64];
    struct text name = text_in(buffer, sizeof buffer);

    fault_add_name(&name, id, PLACE_NONE);
    cJSON_AddStringToObject(object, key, buffer);
    if (kind != PLACE_PACK)
        cJSON_AddNumberToObject(object, "module", place_module(place) + 1);
    if (kind == PLACE_CELL || kind == PLACE_SENSOR)
        cJSON_AddNumberToObject(object, kind == PLACE_CELL ? "cell" : "sensor", place_position(place) + 1);
}

cJSON *controller_faults_json(const struct controller_view *view)
{
    if (!view->faults_known)
        return cJSON_CreateNull();
    cJSON *list = cJSON_CreateArray();

    for (unsigned id = 0; list && id < CONTROLLER_FAULTS_MAX; id++) {
        if (!(view->status.report.faults & FAULT_BIT(id)))
            continue;
        cJSON *fault = cJSON_CreateObject();

        fault_add_json(fault, "name", id, view->places[id]);
        cJSON_AddBoolToObject(fault, "warning", id < FAULT_COUNT && fault_table[id].reaction == REACT_WARN);
        cJSON_AddBoolToObject(fault, "latched", (view->status.report.latched & FAULT_BIT(id)) != 0);
        cJSON_AddItemToArray(list, fault);
    }
    return list;
}

static cJSON *roles_json(bool is_known, uint32_t roles, const char *names)
{
    if (!is_known)
        return cJSON_CreateNull();
    cJSON *list = cJSON_CreateArray();

    for (int32_t role = 0; list && choice_name(names, role); role++)
        if (roles & ROLE_BIT(role))
            cJSON_AddItemToArray(list, cJSON_CreateStringReference(choice_name(names, role)));
    return list;
}

cJSON *controller_outputs_json(const struct controller_view *view)
{
    return roles_json(view->online, view->status.report.outputs, output_role_names);
}

cJSON *controller_inputs_json(const struct controller_view *view)
{
    return roles_json(view->pages & PAGE_BIT(PAGE_INPUTS), view->status.report.inputs, input_role_names);
}

cJSON *cell_resistances_json(const struct cell_resistances *resistances, size_t module, size_t cell_count)
{
    cJSON *list = cJSON_CreateArray();

    for (size_t cell = 0; list && module < CONTROLLER_MODULES_MAX && cell < CONTROLLER_MODULE_CELLS; cell++) {
        const int32_t uohm = resistances->uohm[module][cell];

        if (cell < cell_count)
            cJSON_AddItemToArray(list, uohm ? cJSON_CreateNumber(uohm / 1000.0) : cJSON_CreateNull());
    }
    return list;
}
