/* Reading one member of a JSON object. The object may be NULL, and the member absent or of another type. */
#pragma once

#include <cjson/cJSON.h>
#include <stdbool.h>

/* "" if it is no text. */
static inline const char *json_text(const cJSON *object, const char *key)
{
    const char *text = cJSON_GetStringValue(cJSON_GetObjectItem(object, key));

    return text ? text : "";
}

/* NaN if it is no number, which fails every comparison. */
static inline double json_number(const cJSON *object, const char *key)
{
    return cJSON_GetNumberValue(cJSON_GetObjectItem(object, key));
}

static inline bool json_is_true(const cJSON *object, const char *key)
{
    return cJSON_IsTrue(cJSON_GetObjectItem(object, key));
}

/* The first element of a list or member of an object, or NULL. */
static inline cJSON *json_first(const cJSON *object, const char *key)
{
    return cJSON_GetArrayItem(cJSON_GetObjectItem(object, key), 0);
}
