#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/fuzz/fuzz.h"

void fuzz_fail(const char *file, int line, const char *condition)
{
    dprintf(STDERR_FILENO, "%s%s:%d: broken property: %s\n", captured_errors(), file, line, condition);
    abort();
}

/* The length of a well-formed character, by the table in RFC 3629; otherwise 0. */
static size_t character_length(const uint8_t *bytes)
{
    const size_t length = bytes[0] < 0xE0 ? 2 : bytes[0] < 0xF0 ? 3 : 4;
    const uint8_t low = bytes[0] == 0xE0 ? 0xA0 : bytes[0] == 0xF0 ? 0x90 : 0x80;
    const uint8_t high = bytes[0] == 0xED ? 0x9F : bytes[0] == 0xF4 ? 0x8F : 0xBF;

    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xC2 || bytes[0] > 0xF4 || bytes[1] < low || bytes[1] > high)
        return 0;
    for (size_t i = 2; i < length; i++)
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
    return length;
}

bool is_clean_text(const char *text)
{
    for (const uint8_t *at = (const uint8_t *)text; *at; at += character_length(at))
        if (!character_length(at) || *at == 0x7F || (*at < ' ' && *at != '\n' && *at != '\t'))
            return false;
    return true;
}

static void require_values(const cJSON *json)
{
    REQUIRE(!cJSON_IsNumber(json) || isfinite(json->valuedouble));
    REQUIRE(!cJSON_IsString(json) || is_clean_text(json->valuestring));
    for (const cJSON *child = json->child; child; child = child->next)
        require_values(child);
}

void require_json_text(const char *text)
{
    cJSON *parsed = cJSON_ParseWithOpts(text, NULL, true);

    REQUIRE(parsed && is_clean_text(text));
    require_values(parsed);
    cJSON_Delete(parsed);
}

void require_json(cJSON *json)
{
    char *text = cJSON_PrintUnformatted(json);

    REQUIRE(text);
    require_values(json);
    require_json_text(text);
    free(text);
    cJSON_Delete(json);
}
