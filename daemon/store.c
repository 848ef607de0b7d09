#include "daemon/store.h"

#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "daemon/log.h"

#define STORE_BYTES_MAX ((size_t)128 * 1024)

cJSON *store_read(const char *state_dir, const char *name, int version)
{
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/%s", state_dir, name);
    FILE *file = fopen(path, "re");

    if (!file)
        return NULL;
    char *text = malloc(STORE_BYTES_MAX);
    cJSON *object = text ? cJSON_ParseWithLength(text, fread(text, 1, STORE_BYTES_MAX, file)) : NULL;

    free(text);
    fclose(file);
    if (cJSON_GetNumberValue(cJSON_GetObjectItem(object, "version")) == version)
        return object;
    cJSON_Delete(object);
    return NULL;
}

cJSON *store_read_or_set_aside(const char *state_dir, const char *name, int version)
{
    char path[PATH_MAX], aside[PATH_MAX];
    cJSON *object = store_read(state_dir, name, version);

    snprintf(path, sizeof path, "%s/%s", state_dir, name);
    snprintf(aside, sizeof aside, "%s/%s.unreadable", state_dir, name);
    if (!object && rename(path, aside) == 0)
        log_line(LOG_ERR, "%s is damaged or from a later release; it is now %s", path, aside);
    return object;
}

static int write_text(const char *path, const char *text)
{
    FILE *file = fopen(path, "we");

    if (!file)
        return -errno;
    bool written = fputs(text, file) >= 0;

    return fclose(file) == 0 && written ? 0 : -errno;
}

int store_write(const char *state_dir, const char *name, int version, cJSON *object)
{
    char path[PATH_MAX], temporary[PATH_MAX];
    char *text = cJSON_AddNumberToObject(object, "version", version) ? cJSON_Print(object) : NULL;

    if (!text)
        return -ENOMEM;
    snprintf(path, sizeof path, "%s/%s", state_dir, name);
    snprintf(temporary, sizeof temporary, "%s/%s.new", state_dir, name);
    int result = write_text(temporary, text);

    free(text);
    if (result == 0 && rename(temporary, path) < 0)
        result = -errno;
    if (result < 0)
        unlink(temporary);
    return result;
}
