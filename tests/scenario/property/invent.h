/* Makes up a pack, its settings and its misfortunes from a seed, as the files that packgate-sim reads. */
#pragma once

#include "common/settings/settings.h"

#define CHANGES_MAX 16

struct invention {
    char ini[8000], scenario[4000];
    uint32_t end_ms;
    /* The settings that the scenario asks for. */
    unsigned change_count;
    struct {
        const struct setting *setting;
        int32_t value;
    } changes[CHANGES_MAX];
};

void invent(uint64_t seed, struct invention *ret_invention);
