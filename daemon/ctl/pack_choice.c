#include "daemon/ctl/pack_choice.h"

#include <stdlib.h>
#include <strings.h>

bool pack_choose(const char *config_path, const char *name, const char *how, struct pack_config *ret_pack)
{
    const char *path = config_path ? config_path : PACKGATE_CONFIG_PATH;
    struct config *config = config_load(path, stderr);
    size_t count = 0;
    bool found = false;

    if (!config)
        return false;
    while (count < config->pack_count && !config->packs[count].bank.member_count)
        count++;
    for (size_t i = 0; i < count; i++) {
        if (name ? strcasecmp(config->packs[i].name, name) == 0 : count == 1) {
            *ret_pack = config->packs[i];
            found = true;
        }
    }
    if (!found) {
        if (name)
            fprintf(stderr, "packgatectl: there is no pack \"%s\"; %s has:", name, path);
        else
            fprintf(stderr, "packgatectl: name one of the packs%s:", how);
        for (size_t i = 0; i < count; i++)
            fprintf(stderr, " %s", config->packs[i].name);
        fputc('\n', stderr);
    }
    free(config);
    return found;
}
