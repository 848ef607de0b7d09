#include "daemon/commissioning/host.h"

#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

static bool has(const char *root, const char *name)
{
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s%s", root, name);
    return access(path, F_OK) == 0;
}

enum host host_under(const char *root)
{
    /* First, since a Pi with systemd may hold a copy of Victron's libraries. */
    if (has(root, "/run/systemd/system"))
        return HOST_SYSTEMD;
    return has(root, "/opt/victronenergy") && has(root, "/service") ? HOST_VENUS : HOST_OTHER;
}
