#include "common/faults.h"

#include "common/telemetry.h"

_Static_assert(FAULT_COUNT <= 64, "sets of faults are 64 bits wide");

#define CONFIGURED DEBOUNCE_CONFIGURED
#define BMS_ALARM_NONE (-1)

const struct fault fault_table[FAULT_COUNT] = {
#define FAULT(id, constant, name, reaction, clearing, debounce_ms, alarm, place, meaning, remedy)            \
    [id] = { name, debounce_ms, REACT_##reaction, CLEAR_##clearing, PLACE_##place, BMS_ALARM_##alarm },
#include "common/faults.def"
#undef FAULT
};

void fault_add_place(struct text *text, enum fault_id id, uint16_t place)
{
    const uint8_t kind = fault_table[id].place;

    if (place == PLACE_NONE || kind == PLACE_PACK)
        return;
    text_add(text, " at module ");
    text_add_fixed(text, (int32_t)place_module(place) + 1, 0);
    if (kind == PLACE_MODULE)
        return;
    text_add(text, kind == PLACE_CELL ? " cell " : " sensor ");
    text_add_fixed(text, (int32_t)place_position(place) + 1, 0);
}

const char *cause_name(uint8_t cause)
{
    if (cause < CAUSE_COUNT)
        return choice_name(LIMIT_CAUSES(CHOICE_NAME), cause);
    if (cause >= CAUSE_FAULT(0) && cause < CAUSE_FAULT(FAULT_COUNT))
        return fault_table[cause - CAUSE_FAULT(0)].name;
    return "unknown";
}
