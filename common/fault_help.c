/* Apart from faults.c, because the linker keeps or drops a file's strings together. */
#include "common/faults.h"

static const struct {
    const char *meaning, *remedy;
} help[FAULT_COUNT] = {
#define FAULT(id, constant, name, reaction, clearing, debounce_ms, alarm, place, meaning, remedy)            \
    [id] = { meaning, remedy },
#include "common/faults.def"
#undef FAULT
};

const char *fault_meaning(enum fault_id id)
{
    return help[id].meaning;
}

const char *fault_remedy(enum fault_id id)
{
    return help[id].remedy;
}
