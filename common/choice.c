#include "common/choice.h"

#include <string.h>

#include "common/text.h"

const char *choice_name(const char *names, int32_t position)
{
    for (int32_t at = 0; *names; names += strlen(names) + 1, at++)
        if (at == position)
            return names;
    return NULL;
}

int32_t choice_find(const char *names, const char *name)
{
    for (int32_t position = 0; *names; names += strlen(names) + 1, position++)
        if (text_same_name(names, name))
            return position;
    return -1;
}
